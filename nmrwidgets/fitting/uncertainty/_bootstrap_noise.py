"""The wild bootstrap's noise: the residual in time, each point times a normal random number.

Windows and zero filling tie a spectrum's points together, but leave the noise independent in time.
A line rests on only a dozen or so of those times, too few to show the noise's size by themselves.
So where the residual agrees with the noise of the whole spectrum, that size is used instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft

from nmrwidgets.fitting.engine import Problem
from nmrwidgets.fitting.uncertainty._covariance import pooled_variance
from nmrwidgets.spectra import Floats

_TRIALS, _AT_ONCE = 128, 16  # simulated residuals, which show what the fit takes out of noise
_FIRST_STRETCH = 8  # independent times; each later stretch is twice as long
_DISAGREES = 3.5  # standard deviations


@dataclass(frozen=True)
class WildNoise:
    sizes: tuple[Floats, ...]  # of the noise at each time, for each region
    regions: tuple[slice, ...]
    complex: bool

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Rows of noise, laid out like the problem's data."""
        points = np.empty((count, self.regions[-1].stop), complex)
        for sizes, region in zip(self.sizes, self.regions, strict=True):
            in_time = rng.standard_normal((count, 2 * len(sizes))).view(complex) * sizes
            points[:, region] = scipy.fft.fft(in_time)[:, : region.stop - region.start]
        return points.view(float) if self.complex else np.ascontiguousarray(points.real)

    def powers(self, rows: Floats) -> list[Floats]:
        """For each region, the rows' mean power at each time."""
        points = rows.view(complex) if self.complex else rows
        return [
            (np.abs(scipy.fft.ifft(points[:, region], len(sizes))) ** 2).mean(axis=0)
            for sizes, region in zip(self.sizes, self.regions, strict=True)
        ]


def wild_noise(
    problem: Problem, residual: Floats, left_by_fit: Callable[[Floats], Floats]
) -> WildNoise:
    """`left_by_fit` gives the residuals that the fit would leave of rows of noise."""
    profile, regions = problem.noise.profile, tuple(problem.curves.regions)
    unit = WildNoise((np.sqrt(profile / len(profile)),) * len(regions), regions, problem.complex)
    rng, rounds = np.random.default_rng(0), _TRIALS // _AT_ONCE
    before, after = np.zeros((2, len(regions), len(profile)))
    for _ in range(rounds):
        trials = unit.draw(rng, _AT_ONCE)
        before += np.divide(unit.powers(trials), rounds)
        after += np.divide(unit.powers(left_by_fit(trials)), rounds)
    left = len(residual) * max(after.sum() / before.sum(), 1e-3)
    squares = float(residual @ residual)
    variance, *_ = pooled_variance(problem, squares / left, left / problem.noise.spread)
    # Dividing by this gives back what the fit absorbed: most at the times that matter most.
    expected = variance * np.maximum(after, 0.05 * before) + 1e-300
    sizes = []
    for region, seen, usual in zip(regions, unit.powers(residual[None]), expected, strict=True):
        factors = _own_factors(seen, usual, region.stop - region.start, problem.complex)
        sizes.append(unit.sizes[0] * np.sqrt(variance * factors))
    return replace(unit, sizes=tuple(sizes))


def _own_factors(seen: Floats, expected: Floats, points: int, both_parts: bool) -> Floats:
    """The residual's power over the expected one, in stretches where they disagree; else one."""
    times, share = np.arange(len(seen)), points / len(seen)
    from_start = np.minimum(times, len(seen) - times) * share
    stretch = np.log2(1 + from_start / _FIRST_STRETCH).astype(int)
    stretches, factors = np.unique(stretch), np.ones(len(seen))
    # Together with all before it, a stretch can show what is too faint in each alone.
    for inside in [*(stretch == k for k in stretches), *(stretch <= k for k in stretches)]:
        weights = expected[inside] / expected[inside].sum()
        freedom = max((1 + both_parts) * share / (weights @ weights), 1)
        ratio = seen[inside].sum() / expected[inside].sum()
        # The cube root of a chi-square is close to normal.
        if abs(np.cbrt(ratio) - 1) > _DISAGREES * np.sqrt(2 / (9 * freedom)):
            factors[inside] = seen[inside] / expected[inside]
    return factors
