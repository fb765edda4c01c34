"""The first solution: straight from a warm start, or from a search and rougher stages."""

import numpy as np

from nmrwidgets.fitting.engine import Problem, area_signs, solve
from nmrwidgets.fitting.refinement._placement import EVIDENT, Placement, Solved
from nmrwidgets.fitting.refinement._sharpening import sharpened
from nmrwidgets.fitting.starts import WARM, Placer, unexplained, warm_start, with_linear_values
from nmrwidgets.spectra import Floats

_FEW = 12  # more components than this are a crowd, which is started with more care


def first_fit(problem: Problem, placer: Placer) -> Solved:
    bounds = placer.bounds
    given = problem.quantities.tied(bounds.clipped(problem.quantities.given()))
    if (values := warm_start(problem, bounds, given)) is None:
        return _newcomer(problem, placer, given) or _cold(problem, placer, given)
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
    if not (fit.problem.quantities.first_order | fit.absent).all():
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
    reach = 2 * apparent[quantities.place_owners] / problem.curves.mhz
    bounds.low[positions] = np.maximum(bounds.low[positions], values[positions] - reach)
    bounds.high[positions] = np.minimum(bounds.high[positions], values[positions] + reach)
    bounds.high[widths] = np.minimum(bounds.high[widths], 4 * apparent)
    return fit.upright(solve(problem, values, bounds, len(problem.data), 6).values)
