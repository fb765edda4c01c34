"""Other starts for a spin system that leaves a misfit, and the order of its spins."""

import itertools
from collections.abc import Iterator

import numpy as np

from nmrwidgets.fitting.engine import ROUGH, Solution
from nmrwidgets.fitting.refinement._sharpening import sharpened
from nmrwidgets.fitting.refinement._stages import Stages
from nmrwidgets.fitting.starts import SIGNIFICANT
from nmrwidgets.models import Block
from nmrwidgets.models.forward import component_lines, visible_lines
from nmrwidgets.spectra import Array, Floats

_MOST_TRIALS = 40
_WORK = 1e7  # lines times points, summed over the trials for one system
_PATIENCE = 3  # fresh starts that end in the best minimum so far, after which it is believed
_GAIN = 0.2  # of the misfit; less may be a patch for the lineshape


def restarted(stages: Stages, solution: Solution) -> Solution:
    """The solution, or a better one from other starts for its spin systems."""
    for index in np.flatnonzero(stages.problem.quantities.systems).tolist():
        if stages.placer.region[index] >= 0:
            solution = _best(stages, solution, index)
            solution = _relabelled(stages, solution, stages.blocks[index])
            solution = _with_given_signs(stages, solution, stages.blocks[index])
    return solution


def _best(stages: Stages, solution: Solution, index: int) -> Solution:
    problem, block, rng = stages.problem, stages.blocks[index], np.random.default_rng(0)
    # A refit that is as good as real lineshapes allow is left alone, to stay quick.
    tolerated = 0.02 if stages.warm and not stages.doubted[index] else 1e-6
    misfit, power = _misfit(stages, solution, block)
    lines = len(component_lines(block, solution.values, problem.curves.mhz).hz)
    trials = int(np.clip(_WORK / (lines * len(problem.curves.hz)), 2, _MOST_TRIALS))
    if not stages.bounds.free[block.ppm : block.j.stop].any():
        return solution
    moving, best, confirmed = np.arange(len(stages.blocks)) == index, solution, 0
    starts = _starts(stages, index, best, rng)
    for _ in range(trials):
        if misfit <= tolerated * power or confirmed >= _PATIENCE + len(block.pattern.weights) - 3:
            break
        start, near = next(starts)
        anchor, resting = stages.anchor, stages.resting
        stages.resting = resting & ~moving
        values = sharpened(stages, start, moving, near=near)
        stages.moor(values, moving)
        trial = stages.settle(values, stages.resting, max(ROUGH, 1e-3 * len(problem.data)), 8)
        least = max(_GAIN * misfit, SIGNIFICANT**2 * stages.variance(best.residual))
        if trial.cost < best.cost - least:
            best, confirmed = trial, 0
            misfit, power = _misfit(stages, best, block)
            starts = _starts(stages, index, best, rng)
        else:
            confirmed += not near and abs(trial.cost - best.cost) < 0.02 * misfit
            stages.anchor, stages.resting = anchor, resting
    return solution if best is solution else stages.settle(best.values, stages.resting)


def _misfit(stages: Stages, solution: Solution, block: Block) -> tuple[float, float]:
    """The sums of squares near a system: of the residual beyond the noise, and of its signal."""
    problem, values = stages.problem, solution.values
    curves, noise = problem.curves, problem.noise
    hz = visible_lines(block, values, curves.mhz)[0] - curves.carrier * curves.mhz
    reach = 3 * (values[block.fwhm] + curves.resolution) + np.abs(values[block.j]).max(initial=0)
    if np.isnan(problem.quantities.given()[block.places]).any():
        reach = np.inf
    near = np.searchsorted(hz - reach, curves.hz) > np.searchsorted(hz + reach, curves.hz)
    left = problem.points(solution.residual)[near]
    signal = problem.points(problem.levelled(problem.data))[near]
    count = max(len(left) * (1 + problem.complex), 1)
    scatter = np.sqrt(2 * noise.spread / count + 2 / max(noise.freedom, 1))
    excess = np.vdot(left, left).real - count * noise.level**2 * (1 + 3 * scatter)
    return float(excess), float(np.vdot(signal, signal).real)


def _starts(
    stages: Stages, index: int, best: Solution, rng: np.random.Generator
) -> Iterator[tuple[Floats, bool]]:
    """Without end, each with whether it is near: exchanges in the best fit, and fresh starts."""
    block, bounds = stages.blocks[index], stages.bounds
    exchanges = (
        start
        for start in _exchanges(block, best.values, bounds.free)
        if np.array_equal(start, bounds.clipped(start))
    )
    for turn in itertools.count():
        if (start := next(exchanges, None)) is not None:
            yield stages.problem.quantities.tied(start), True
        if start is None or turn % 2:
            yield _scattered(stages, index, best, rng), False


def _exchanges(block: Block, values: Floats, free: Array) -> Iterator[Floats]:
    """Values that give about the same outline, most alike first."""
    assert block.spins
    shifts, couplings = (np.arange(part.start, part.stop) for part in (block.places, block.j))
    pairs = dict(zip(couplings.tolist(), map(set, block.spins.pairs), strict=True))
    swaps = [pair for pair in itertools.combinations(shifts, 2) if len(shifts) > 2]
    swaps.sort(key=lambda pair: np.ptp(values[list(pair)]))
    splittings = [(a, b) for a, b in itertools.combinations(pairs, 2) if pairs[a] & pairs[b]]
    splittings.sort(key=lambda pair: np.ptp(np.abs(values[list(pair)])))
    signs = sorted(couplings[free[couplings]], key=lambda k: -abs(values[k])) * (len(pairs) > 2)
    for swap, splitting, sign in itertools.zip_longest(swaps[: len(shifts) - 1], splittings, signs):
        for pair in (swap, splitting):
            if pair and free[own := list(pair)].all():
                start = values.copy()
                start[own] = values[own[::-1]]
                if pair is splitting:
                    start[own] = np.copysign(start[own], values[own])
                yield start
        if sign is not None:
            yield np.where(np.arange(len(values)) == sign, -values, values)


def _scattered(stages: Stages, index: int, best: Solution, rng: np.random.Generator) -> Floats:
    """The user's start, moved at random by about as much as a rough one is off."""
    problem, block, home = stages.problem, stages.blocks[index], stages.placer.home
    given, start = problem.quantities.given(), best.values.copy()
    start[block.ppm : block.stop] = home[block.ppm : block.stop]
    if blind := np.isnan(given[block.places]).any():
        alone = best.values.copy()
        alone[block.area] = 0
        start[block.places] = stages.placer.spread(index, problem.residual(alone), rng)
    j = home[block.j] * np.exp(rng.normal(0, 0.2, len(home[block.j])))
    anything = np.isnan(given[block.j]) | (blind and rng.random() < 0.5)
    start[block.j] = np.where(anything, np.copysign(rng.uniform(1, 18, len(j)), j), j)
    hz = 0.3 * np.abs(j).max(initial=0) + home[block.fwhm]
    start[block.places] += rng.normal(0, hz / problem.curves.mhz, len(start[block.places]))
    start = np.where(stages.bounds.free, stages.bounds.clipped(start), best.values)
    return problem.quantities.tied(start)


def _with_given_signs(stages: Stages, solution: Solution, block: Block) -> Solution:
    """Many signs barely show, so the user's stay unless the data speaks against them."""
    turned = reversed_signs(stages, solution.values)[block.j]
    if not turned.any():
        return solution
    anchor, values = stages.anchor, solution.values.copy()
    values[block.j] *= np.where(turned, -1, 1)
    stages.moor(values := stages.problem.quantities.tied(values))
    trial = stages.settle(values, stages.resting)
    misfit, _ = _misfit(stages, trial, block)
    if trial.cost - solution.cost < max(_GAIN * misfit, 9 * stages.variance(solution.residual)):
        return trial
    stages.anchor = anchor
    return solution


def reversed_signs(stages: Stages, values: Floats) -> Array:
    """The couplings of spin systems that have not the sign they were given."""
    given, turned = stages.problem.quantities.given(), np.zeros(len(values), bool)
    for block in stages.blocks:
        if block.spins:
            turned[block.j] = given[block.j] * values[block.j] < 0
    return turned & stages.bounds.free


def _relabelled(stages: Stages, solution: Solution, block: Block) -> Solution:
    """Of the values that give the very same spectrum, those nearest to the user's start."""
    quantities, bounds = stages.problem.quantities, stages.bounds
    start, values = quantities.given(), solution.values
    if np.isnan(start[block.places]).all():
        start[block.places] = stages.placer.home[block.places]
    own = slice(block.ppm, block.j.stop)

    def distance(trial: Floats) -> float:
        moves = trial - start
        moves[block.places] *= stages.problem.curves.mhz
        return float(np.nansum(moves[own] ** 2))

    def allowed(trial: Floats) -> bool:
        kept = np.where(solution.bounds.free, bounds.clipped(trial), values)
        return np.allclose(quantities.tied(kept), trial, rtol=1e-12, atol=0)

    while True:
        nearest = min(filter(allowed, _equivalents(block, values)), key=distance, default=values)
        if distance(nearest) >= distance(values) - 1e-9:
            break
        values = nearest
    if values is solution.values:
        return solution
    stages.moor(values)
    return stages.settle(values, stages.resting)


def _equivalents(block: Block, values: Floats) -> Iterator[Floats]:
    """All signs reversed, and two like spins exchanged."""
    assert block.spins
    counts, pairs = block.spins.counts, block.spins.pairs
    negated = values.copy()
    negated[block.j] *= -1
    yield negated
    for first, second in itertools.combinations(range(len(counts)), 2):
        order = list(range(len(counts)))
        order[first], order[second] = second, first
        renamed = [(min(order[a], order[b]), max(order[a], order[b])) for a, b in pairs]
        if counts[first] == counts[second] and set(renamed) == set(pairs):
            swapped = values.copy()
            swapped[block.places] = values[block.places][order]
            swapped[block.j] = values[block.j][[pairs.index(pair) for pair in renamed]]
            yield swapped
