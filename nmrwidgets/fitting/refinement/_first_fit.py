"""The first solution: straight from a warm start, or from a search and rougher stages."""

import numpy as np

from nmrwidgets.fitting.engine import ROUGH, Solution, area_signs, solve
from nmrwidgets.fitting.refinement._sharpening import sharpened
from nmrwidgets.fitting.refinement._stages import EVIDENT, Stages
from nmrwidgets.fitting.refinement._weak import lies_on_another
from nmrwidgets.fitting.starts import WARM, unexplained, warm_start, with_linear_values
from nmrwidgets.spectra import Floats

_FEW = 12  # with more components than this, fits from further starts cost too much


def first_fit(stages: Stages) -> Solution:
    problem = stages.problem
    given = problem.quantities.tied(stages.bounds.clipped(problem.quantities.given()))
    if (values := warm_start(problem, stages.bounds, given)) is None:
        return _newcomer(stages, given) or _cold(stages, given)
    stages.warm, stages.placer.home = True, values
    stages.doubted[:] = False
    stages.moor(values)
    stages.resting = stages.evidence(values, problem.residual(values)) < EVIDENT
    return stages.settle(values, stages.resting)


def _newcomer(stages: Stages, given: Floats) -> Solution | None:
    """Search only for the one component that was added or moved among fitted ones."""
    problem, quantities = stages.problem, stages.problem.quantities
    new = np.array([np.isnan(given[block.area : block.stop]).any() for block in stages.blocks])
    if new.sum() != 1 or len(new) < 3 or quantities.systems[new].any():
        return None
    others = stages.placer.filled(given, float(np.nanmedian(given[quantities.widths])))
    others, _ = with_linear_values(problem, stages.bounds, others)
    others[quantities.areas[new]] = 0
    placed, absent = stages.placer.place_all(given, problem.residual(others), new)
    values, _ = with_linear_values(problem, stages.bounds, placed)
    residual = problem.residual(values)
    # Where lines overlap, the others may have taken some of its signal.
    if (
        absent.any()
        or unexplained(problem, residual) > WARM
        or (lies_on_another(problem, values, int(new.argmax())))
    ):
        return None
    stages.warm, stages.doubted = True, new
    stages.moor(values)
    stages.resting = stages.evidence(values, residual) < EVIDENT
    return stages.settle(values, stages.resting)


def _cold(stages: Stages, given: Floats) -> Solution:
    """Start from a search, and among overlapping lines also from where the user began."""
    problem, placer = stages.problem, stages.placer
    placed, stages.resting = placer.place_all(
        given, problem.levelled(problem.data), np.ones(len(stages.blocks), bool)
    )
    problem.curves.lorentzian = True
    starts = [placed]
    couplings = np.concatenate([given[block.j] for block in stages.blocks])
    if len(stages.blocks) > 1 and not np.isnan(couplings).any():
        starts.append(placer.home if len(stages.blocks) <= _FEW else _cautious(stages, placed))
    linear = [(*with_linear_values(problem, stages.bounds, start), start) for start in starts]
    values, _, first = min(linear, key=lambda candidate: candidate[1])
    solution = _staged(stages, values)
    if len(starts) == 1 or len(stages.blocks) > _FEW:
        return solution
    broad = placer.home.copy()
    widths = problem.quantities.widths
    broad[widths[stages.bounds.free[widths]]] *= 2.5
    for start in (placer.home, placed, broad):
        explained = unexplained(problem, solution.residual) < 1e-4
        if explained and stages.strayed(solution.values).max() < 3:
            break
        if start is not first:
            values, _ = with_linear_values(problem, stages.bounds, stages.bounds.clipped(start))
            anchor, trial = stages.anchor, _staged(stages, values, solution.cost)
            # Of two equally good answers, take the one that keeps the user's assignment.
            nearer = stages.strayed(trial.values).sum() < stages.strayed(solution.values).sum()
            if trial.cost < solution.cost * (1.001 if nearer else 0.99):
                solution = trial
            else:
                stages.anchor = anchor
    return solution


def _cautious(stages: Stages, placed: Floats) -> Floats:
    """`placed` with only its small moves: in a crowd, a large one is often a mistake."""
    values = placed.copy()
    for index in np.flatnonzero(stages.strayed(placed) > 0.8):
        block = stages.blocks[index]
        values[block.ppm : block.stop] = stages.placer.home[block.ppm : block.stop]
    return stages.problem.quantities.tied(values)


def _staged(stages: Stages, values: Floats, rival: float = np.inf) -> Solution:
    """Lorentzians first, as they are quicker and surer. Gives up early against a rival cost."""
    if (stages.problem.quantities.systems & ~stages.resting).any():
        values = sharpened(stages, values, ~stages.resting)
    stages.moor(values)
    if any(block.envelope for block in stages.blocks) or len(stages.blocks) > _FEW:
        stages.problem.curves.lorentzian = True
        values = _short_steps(stages, values)
    stages.problem.curves.lorentzian = False
    if np.isfinite(rival):
        rough = stages.settle(values, stages.resting, ROUGH, 20)
        if rough.cost > 1.05 * rival:
            return rough
        values = rough.values
    return stages.settle(values, stages.resting)


def _short_steps(stages: Stages, values: Floats) -> Floats:
    """A few steps in which no line can run off, or turn over to patch a neighbour's misfit."""
    problem, quantities = stages.problem, stages.problem.quantities
    areas, positions, widths = values[quantities.areas], quantities.places, quantities.widths
    signs = area_signs(problem, values)
    unbounded = (np.isinf(stages.bounds.low) & np.isinf(stages.bounds.high))[quantities.areas]
    if abs(areas.sum()) > 0.9 * np.abs(areas).sum() and not problem.model.mixed_signs:
        signs[unbounded] = np.sign(areas.sum())
    bounds = stages.bounds_for(stages.resting, signs)
    apparent = values[widths] + problem.curves.resolution
    reach = 2 * apparent[quantities.place_owners] / problem.curves.mhz
    bounds.low[positions] = np.maximum(bounds.low[positions], values[positions] - reach)
    bounds.high[positions] = np.minimum(bounds.high[positions], values[positions] + reach)
    bounds.high[widths] = np.minimum(bounds.high[widths], 4 * apparent)
    return stages.upright(solve(problem, values, bounds, len(problem.data), 6).values)
