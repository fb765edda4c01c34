"""Other starts for a signal that is not first order, and the choice among equivalent values."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from nmrwidgets.fitting.engine import ROUGH
from nmrwidgets.fitting.refinement._placement import Solved
from nmrwidgets.fitting.refinement._sharpening import blurring, sharpened
from nmrwidgets.fitting.refinement._spin_systems import is_searched, with_spins_found
from nmrwidgets.fitting.starts import SIGNIFICANT, Placer
from nmrwidgets.models import Block, start_of
from nmrwidgets.spectra import Array, Floats

_MOST_TRIALS = 40
_WORK = 1e7  # lines times points, summed over the trials for one system
_PATIENCE = 3  # fresh starts that end in the best minimum so far, after which it is believed
_TOLERATED = 0.02  # of the signal's power: a refit as good as real lines allow is left alone
_GAIN = 0.2  # of the misfit; less may be a patch for the lineshape


def restarted(fit: Solved, placer: Placer) -> Solved:
    """The fit, or a better one from other starts."""
    for index in np.flatnonzero(
        ~fit.problem.quantities.first_order & (placer.region >= 0)
    ).tolist():
        if is_searched(fit, block := fit.blocks[index]):
            fit = _with_spins_again(fit, block)
        else:
            fit = _relabelled(_best(fit, placer, index), block)
    return fit


def _with_spins_again(fit: Solved, block: Block) -> Solved:
    """A system alone has had its search. Beside others it has one now, with those taken off."""
    misfit, power = _misfit(fit, block)
    was_fitted = not np.isnan(fit.problem.quantities.given()[block.span]).any()
    if (len(fit.blocks) == 1 and not fit.warm) or (was_fitted and misfit < _TOLERATED * power):
        return fit
    placement, values = with_spins_found(fit, block, fit.solution.values)
    fit = fit.replace(rivals=placement.rivals)
    absent = fit.absent & np.array([other is not block for other in fit.blocks])
    trial = placement.replace(absent=absent).trusting(values).solved(values)
    allowed = max(0.05 * misfit, 9 * fit.variance(fit.solution.residual))
    return trial if trial.solution.cost < fit.solution.cost + allowed else fit


def _best(fit: Solved, placer: Placer, index: int) -> Solved:
    problem, block, rng = fit.problem, fit.blocks[index], np.random.default_rng(0)
    if not fit.bounds.free[block.own].any():
        return fit
    tolerated = _TOLERATED if fit.warm and not fit.doubted[index] else 1e-6
    if block.structure.continuous:  # no real powder is as exact as a solution's lines
        tolerated = max(tolerated, 3e-3)
    misfit, power = _misfit(fit, block)
    lines = len(block.lines(fit.solution.values, problem.curves.mhz).hz)
    trials = int(np.clip(_WORK / (lines * len(problem.curves.hz)), 2, _MOST_TRIALS))
    moving, best, confirmed = np.arange(len(fit.blocks)) == index, fit, 0
    starts, blurred = _starts(best, placer, index, rng), blurring(problem)
    patience = _PATIENCE + len(block.pattern.weights) - 3 + len(fit.start[block.others])
    for _ in range(trials):
        if misfit <= tolerated * power or confirmed >= patience:
            break
        start, near = next(starts)
        present = best.replace(absent=best.absent & ~moving)
        values = sharpened(present, start, moving, near=near, blurred=blurred)
        trial = present.trusting(values, moving).solved(
            values, max(ROUGH, 1e-3 * len(problem.data)), 8
        )
        gain = best.solution.cost - trial.solution.cost
        if gain > max(_GAIN * misfit, SIGNIFICANT**2 * fit.variance(best.solution.residual)):
            best, confirmed = trial, 0
            misfit, power = _misfit(best, block)
            starts = _starts(best, placer, index, rng)
        else:
            confirmed += not near and abs(gain) < 0.02 * misfit
    return fit if best is fit else best.solved(best.solution.values)


def _misfit(fit: Solved, block: Block) -> tuple[float, float]:
    """The sums of squares near a component: of the residual beyond the noise, and of its signal."""
    problem, values, curves = fit.problem, fit.solution.values, fit.problem.curves
    hz = block.visible(values, curves.mhz)[0] - curves.carrier * curves.mhz
    reach = 3 * (values[block.fwhm] + curves.resolution)
    reach += block.structure.splitting(values[block.own], curves.mhz)
    if np.isnan(problem.quantities.given()[block.places]).any():
        reach = np.inf
    near = np.searchsorted(hz - reach, curves.hz) > np.searchsorted(hz + reach, curves.hz)
    left = problem.points(fit.solution.residual)[near]
    signal = problem.points(problem.levelled(problem.data))[near]
    count = max(len(left) * (1 + problem.complex), 1)
    return problem.noise.excess(np.vdot(left, left).real, count), float(
        np.vdot(signal, signal).real
    )


def _starts(
    fit: Solved, placer: Placer, index: int, rng: np.random.Generator
) -> Iterator[tuple[Floats, bool]]:
    """Without end, each with whether it is near: rivals of the best fit, and fresh starts."""
    block, bounds, values = fit.blocks[index], fit.bounds, fit.solution.values
    others = block.structure.rivals(values[block.own], bounds.free[block.own])
    rivals = (s for s in _each_in(values, block, others) if np.array_equal(s, bounds.clipped(s)))
    for turn in itertools.count():
        if (start := next(rivals, None)) is not None:
            yield fit.problem.quantities.tied(start), True
        if start is None or turn % 2:
            yield _scattered(fit, placer, index, rng), False


def _each_in(values: Floats, block: Block, others: Iterable[Floats]) -> Iterator[Floats]:
    return (np.r_[values[: block.own.start], own, values[block.own.stop :]] for own in others)


def _scattered(fit: Solved, placer: Placer, index: int, rng: np.random.Generator) -> Floats:
    """The user's start, moved at random by about as much as a rough one is off."""
    problem, block, home = fit.problem, fit.blocks[index], fit.start
    best = fit.solution
    start = best.values.copy()
    start[block.nonlinear] = home[block.nonlinear]
    if np.isnan(problem.quantities.given()[block.places]).any():
        alone = best.values.copy()
        alone[block.area] = 0
        start[block.places] = placer.spread(index, problem.residual(alone), rng)
    start[block.j] = j = home[block.j] * np.exp(rng.normal(0, 0.2, len(home[block.j])))
    unknown = [start_of(item.given) is None for item in problem.quantities.items[block.others]]
    start[block.others] *= np.exp(
        rng.normal(0, np.where(unknown, 2 / 0.3, 1) * block.structure.doubt)
    )
    own = np.r_[home[block.places], j, home[block.others]]
    hz = 0.3 * block.structure.splitting(own, problem.curves.mhz) + home[block.fwhm]
    start[block.places] += rng.normal(0, hz / problem.curves.mhz, len(start[block.places]))
    start = np.where(fit.bounds.free, fit.bounds.clipped(start), best.values)
    return problem.quantities.tied(start)


def reversed_signs(fit: Solved) -> Array:
    """The couplings that have not the sign they were given."""
    quantities = fit.problem.quantities
    couplings = np.array([item.role == "coupling" for item in quantities.items])
    return couplings & (quantities.given() * fit.solution.values < 0) & fit.bounds.free


def _relabelled(fit: Solved, block: Block) -> Solved:
    """Of the values that give the very same spectrum, those nearest to the user's start."""
    quantities, bounds, solution = fit.problem.quantities, fit.bounds, fit.solution
    start, values = quantities.given(), solution.values
    if np.isnan(start[block.places]).all():
        start[block.places] = fit.start[block.places]

    def distance(trial: Floats) -> float:
        moves = trial - start
        moves[block.places] *= fit.problem.curves.mhz
        return float(np.nansum(moves[block.own] ** 2))

    def allowed(trial: Floats) -> bool:
        kept = np.where(solution.bounds.free, bounds.clipped(trial), values)
        return np.allclose(quantities.tied(kept), trial, rtol=1e-12, atol=0)

    while True:
        same = _each_in(values, block, block.structure.equivalents(values[block.own]))
        nearest = min(filter(allowed, same), key=distance, default=values)
        if distance(nearest) >= distance(values) - 1e-9:
            break
        values = nearest
    return fit if values is solution.values else fit.trusting(values).solved(values)
