"""The first solution: straight from a warm start, or from a search and rougher stages."""

import numpy as np
import scipy

from nmrwidgets.fitting.engine import Bounds, Problem, area_signs, inverse_of, solve, upright
from nmrwidgets.fitting.refinement._placement import EVIDENT, Placement, Solved
from nmrwidgets.fitting.refinement._sharpening import sharpened
from nmrwidgets.fitting.refinement._spin_systems import is_searched, with_spins_found
from nmrwidgets.fitting.refinement._weak import weak_components
from nmrwidgets.fitting.starts import WARM, Placer, unexplained, warm_start, with_linear_values
from nmrwidgets.models import indices
from nmrwidgets.spectra import Floats

_NEAR = 0.2  # of the signal's power: least squares finds its way from a start that leaves less
_FEW = 12  # more components than this are a crowd, which is started with more care


def first_fit(problem: Problem, placer: Placer) -> Solved:
    bounds = placer.bounds
    given = problem.quantities.tied(bounds.clipped(problem.quantities.given()))
    if (values := warm_start(problem, bounds, given)) is None:
        return (
            _newcomer(problem, placer, given)
            or _as_clicked(problem, placer, given)
            or _cold(problem, placer, given)
        )
    fit = Placement.at(problem, bounds, values, warm=True)
    absent = fit.evidence(values, problem.residual(values)) < EVIDENT
    return fit.replace(absent=absent).solved(values)


def _newcomer(problem: Problem, placer: Placer, given: Floats) -> Solved | None:
    """Search only for the one component that was added or moved among fitted ones."""
    quantities, bounds = problem.quantities, placer.bounds
    new = np.array([np.isnan(given[block.span]).any() for block in quantities.blocks])
    if new.sum() != 1 or len(new) < 2 or not quantities.first_order[new].all():
        return None
    others = placer.filled(given, float(np.nanmedian(given[quantities.widths])))
    others, _ = with_linear_values(problem, bounds, others)
    others[quantities.areas[new]] = 0
    placed, start, absent = placer.place_all(given, problem.residual(others), new)
    values, _ = with_linear_values(problem, bounds, placed)
    residual = problem.residual(values)
    # The others are on their signals if they keep about their areas.
    old, now = (each[quantities.areas[~new]] for each in (given, values))
    if absent.any() or (
        unexplained(problem, residual) > WARM and (abs(now - old) > abs(old) / 2).any()
    ):
        return None
    fit = Placement.at(problem, bounds, start, warm=True).trusting(values)
    return fit.replace(doubted=new, absent=fit.evidence(values, residual) < EVIDENT).solved(values)


def _as_clicked(problem: Problem, placer: Placer, given: Floats) -> Solved | None:
    """Start at the user's shifts and couplings, if with one linewidth they are near the data."""
    quantities, bounds = problem.quantities, placer.bounds
    sought = any(np.isnan(given[block.own]).any() for block in quantities.blocks)
    if sought or not quantities.first_order.all() or (placer.region < 0).any():
        return None
    start = given.copy()
    widths = [placer.own_width(placer.line_width(region)) for region in placer.region.tolist()]
    start[quantities.widths] = np.where(
        np.isnan(given[quantities.widths]), widths, given[quantities.widths]
    )
    start = placer.filled(start, min(widths))
    values, squares = with_linear_values(problem.as_lorentzians(), bounds, start)
    crowded = len(quantities.blocks) > _FEW
    if crowded:
        values, squares = _moved_together(problem.as_lorentzians(), bounds, values)
    signal = problem.levelled(problem.data)
    # A weak signal has too small a part in that to tell, but in a crowd a search goes astray.
    unsure = weak_components(problem, values).any() and not crowded
    if unsure or squares > _NEAR * (signal @ signal):
        return None
    return _staged(Placement.at(problem, bounds, start), values)


def _moved_together(problem: Problem, bounds: Bounds, values: Floats) -> tuple[Floats, float]:
    """Steps with one change for all shifts and one for all widths, and the sum of squares left.

    Until those are about right, a weak line's own step would take it onto a neighbour.
    """
    quantities, free = problem.quantities, np.flatnonzero(bounds.free)
    alone = np.isin(free, quantities.areas) | np.isin(free, indices(quantities.phases))
    together = [np.isin(free, each) for each in (quantities.positions, quantities.widths)]
    mixing = scipy.sparse.csr_array(np.vstack([np.eye(len(free))[alone], *together]))
    for _ in range(2):
        residual, rows = problem.linearised(values, bounds.free)
        rows = mixing @ rows
        step = inverse_of(problem.gram(rows)[0], ridge=1e-6).matrix @ (rows @ residual)
        moved, widths = values.copy(), values[quantities.widths]
        moved[free] += step @ mixing
        moved[quantities.widths] = moved[quantities.widths].clip(widths / 2, 2 * widths)
        values = quantities.tied(bounds.clipped(moved))
    return with_linear_values(problem, bounds, values, phase=False)


def _cold(problem: Problem, placer: Placer, given: Floats) -> Solved:
    """Start from a search, or from where the user began if that is nearer."""
    blocks, bounds = problem.quantities.blocks, placer.bounds
    everything = np.ones(len(blocks), bool)
    placed, own, absent = placer.place_all(given, problem.levelled(problem.data), everything)
    cold = Placement.at(problem, bounds, own).replace(absent=absent)
    rough, signal = problem.as_lorentzians(), problem.levelled(problem.data)
    best = with_linear_values(rough, bounds, placed)
    known = not any(np.isnan(given[block.j]).any() for block in blocks)
    doubtful = len(blocks) > _FEW or best[1] > WARM * (signal @ signal)
    if len(blocks) > 1 and known and doubtful:
        other = with_linear_values(
            rough, bounds, own if len(blocks) <= _FEW else _cautious(cold, placed)
        )
        best = min(best, other, key=lambda candidate: candidate[1])
    return _staged(cold, best[0])


def _cautious(fit: Placement, placed: Floats) -> Floats:
    """`placed` with only its small moves: in a crowd, a large one is often a mistake."""
    values = placed.copy()
    for index in np.flatnonzero(fit.strayed(placed) > 0.8):
        block = fit.blocks[index]
        values[block.nonlinear] = fit.start[block.nonlinear]
    return fit.problem.quantities.tied(values)


def _staged(fit: Placement, values: Floats) -> Solved:
    """Lorentzians first, as they are quicker and surer."""
    if len(fit.blocks) == 1 and is_searched(fit, fit.blocks[0]):
        fit, values = with_spins_found(fit, fit.blocks[0], values)
    elif not (fit.problem.quantities.first_order | fit.absent).all():
        values = sharpened(fit, values, ~fit.absent)
    fit = fit.trusting(values)
    if any(block.envelope for block in fit.blocks) or len(fit.blocks) > _FEW:
        values = _short_steps(fit.replace(problem=fit.problem.as_lorentzians()), values)
    return fit.solved(values)


def _short_steps(fit: Placement, values: Floats) -> Floats:
    """A few steps in which no line can run off, or turn over to patch a neighbour's misfit."""
    problem, quantities = fit.problem, fit.problem.quantities
    areas, positions, widths = values[quantities.areas], quantities.places, quantities.widths
    signs = area_signs(problem, values)
    unbounded = (np.isinf(fit.bounds.low) & np.isinf(fit.bounds.high))[quantities.areas]
    if abs(areas.sum()) > 0.9 * np.abs(areas).sum() and not problem.model.mixed_signs:
        signs[unbounded] = np.sign(areas.sum())
    bounds = fit.bounds_for(fit.absent, signs)
    apparent = values[widths] + problem.curves.resolution
    gaps = np.abs(values[positions, None] - values[positions])
    gaps = np.where(gaps > 0, gaps, np.inf).min(axis=1)
    reach = np.minimum(2 * apparent[quantities.place_owners] / problem.curves.mhz, gaps / 5)
    bounds.low[positions] = np.maximum(bounds.low[positions], values[positions] - reach)
    bounds.high[positions] = np.minimum(bounds.high[positions], values[positions] + reach)
    bounds.high[widths] = np.minimum(bounds.high[widths], 4 * apparent)
    return upright(quantities, solve(problem, values, bounds, len(problem.data), 6).values)
