"""Finding a multiplet near a rough position: its centre, couplings and width."""

import bisect
import itertools
import math
from dataclasses import dataclass

import numpy as np

from nmrwidgets.fitting.starts._scan import Peaks, Scan
from nmrwidgets.models.components import Pattern
from nmrwidgets.spectra import Array, Floats

SIGNIFICANT = 4.5  # standard deviations; noise alone seldom reaches this anywhere in a search
_ANCHORS = 3
_BUDGET = 60_000  # lines looked up in one round, for each filter


@dataclass(frozen=True)
class Guess:
    """What is known of a multiplet beforehand, in Hz."""

    pattern: Pattern
    centre: float  # or the place of any one line
    reach: tuple[float, float]  # the stretch that is nearer to it than to any other component
    hemmed_in: bool  # by components on both sides
    centre_range: tuple[float, float]
    j: Floats  # NaN where unknown
    j_range: Floats  # (2, couplings)
    usual_j: float = np.inf


@dataclass(frozen=True)
class Match:
    centre: float
    j: Floats
    width: float  # as it appears, with the window's
    scale: int

    def lines(self, pattern: Pattern) -> Floats:
        return self.centre + self.j @ pattern.steps


def search(scan: Scan, guess: Guess) -> list[Match]:
    """The best multiplet near the guess, if there is any."""
    steps = guess.pattern.steps
    half = float(np.nan_to_num(guess.j, nan=scan.span) @ steps.max(axis=1))
    threshold = SIGNIFICANT * (0.8 if len(steps) else 1)
    peaks = scan.peaks(guess.reach[0] - 2.5 * half, guess.reach[1] + 2.5 * half, threshold)
    if not len(peaks.hz):
        return []
    widths = scan.widths[peaks.scale]
    expected = guess.centre + np.append(np.nan_to_num(guess.j) @ steps, 0)
    apart = np.abs(peaks.hz[:, None] - expected).min(axis=1)
    # One yardstick for all filters, or the coarse ones would always seem nearer.
    tolerance = 2 * float(widths[peaks.height.argmax()]) + scan.span / 50
    merit = (peaks.height - 3) * _nearness(apart, tolerance)
    if not len(steps):
        return _singlet(scan, guess, peaks, merit)
    distinct = _distinct(peaks, merit, widths)
    trials = _Trials(scan, guess, int(peaks.scale[distinct[:_ANCHORS]].max()), tolerance)
    trials.on_peaks(peaks.hz[distinct], float(widths[distinct[: 2 * _ANCHORS]].min()))
    if np.isnan(guess.j).any():
        trials.refine()
    return trials.best()


def _nearness(apart: Floats, tolerance: float) -> Floats:
    """How much less a peak counts for being this far from where it was expected."""
    return 1 / (1 + (apart / tolerance) ** 2)


def _singlet(scan: Scan, guess: Guess, peaks: Peaks, merit: Floats) -> list[Match]:
    inside = (peaks.hz >= guess.reach[0]) & (peaks.hz <= guess.reach[1])
    if guess.hemmed_in:  # a filter as wide as the gap shows the neighbours, not this line
        inside &= (scan.widths[peaks.scale] < np.ptp(guess.reach) / 2) | (peaks.scale == 0)
    if not inside.any():
        return []
    best = np.flatnonzero(inside)[merit[inside].argmax()]
    # Neighbours disturb a finer filter less, so use one if it shows the same line clearly.
    for _ in range(2):
        clear = (peaks.scale == peaks.scale[best] - 1) & (
            peaks.height > max(peaks.height[best] / 2, 15)
        )
        apart = np.where(clear & inside, np.abs(peaks.hz - peaks.hz[best]), np.inf)
        if apart.min() < scan.widths[peaks.scale[best]]:
            best = apart.argmin()
    hz, scale = float(peaks.hz[best]), int(peaks.scale[best])
    width = scan.width_at(np.array([hz]), np.ones(1), scale)
    return [Match(float(np.clip(hz, *guess.centre_range)), np.zeros(0), width, scale)]


def _distinct(peaks: Peaks, merit: Floats, widths: Floats) -> list[int]:
    """The best peaks, each counted once though several filters show it."""
    kept: list[int] = []
    hz, width = peaks.hz.tolist(), widths.tolist()
    # Finer filters are favoured, since a coarse one also shows a multiplet's outline.
    for index in np.argsort(-merit / np.sqrt(widths))[:120].tolist():
        if all(abs(hz[index] - hz[k]) > 0.6 * min(width[index], width[k]) for k in kept):
            kept.append(index)
            if len(kept) == 16:
                break
    return kept


class _Trials:
    """Trial multiplets and their merits. A trial is a row: its centre, then its couplings."""

    def __init__(self, scan: Scan, guess: Guess, coarsest: int, tolerance: float) -> None:
        self._scan, self._guess, self._tolerance = scan, guess, tolerance
        self._scales = range(min(coarsest + 2, len(scan.widths)))
        self._nearest = 0.0  # a line closer to the guess than the best peaks is no virtue
        self._trials = np.zeros((0, 1 + len(guess.j)))
        self._merits = np.zeros((0, len(self._scales)))

    def on_peaks(self, peaks: Floats, width: float) -> None:
        """Try the centre and each taller line on the best peaks, with likely couplings."""
        guess, anchors = self._guess, peaks[:_ANCHORS]
        self._nearest = float(np.abs(anchors - guess.centre).min())
        couplings = self._likely_couplings(anchors, peaks, width)
        tallest = np.argsort(-guess.pattern.weights, kind="stable")[:8]
        held = np.pad(couplings @ guess.pattern.steps[:, tallest], ((0, 0), (0, 1)))
        centres = (anchors - held[:, :, None]).reshape(len(couplings), -1)
        self._add(couplings, np.pad(centres, ((0, 0), (0, 1)), constant_values=guess.centre))

    def refine(self) -> None:
        """Vary the best trials: peak positions are rough, and lines may hide one another."""
        rng, guess = np.random.default_rng(0), self._guess
        count = int(np.clip(_BUDGET / len(guess.pattern.weights) ** 2, 8, 120 * len(guess.j)))
        if len(guess.j) > 1:
            self._regroup(rng, 2 * count)
        for size in (1.5, 1.0, 0.5, 0.25):
            best = np.argsort(-self._merits.max(axis=1))[: max(count // 6, 1)]
            best = rng.choice(best, count)
            widths = self._scan.widths[self._merits[best].argmax(axis=1), None]
            trials = self._trials[best]
            couplings = np.where(
                rng.random((count, 1)) < 0.3, rng.permuted(trials[:, 1:], axis=1), trials[:, 1:]
            )
            couplings = np.abs(couplings + size * widths * rng.normal(0, 0.5, couplings.shape))
            jumps = np.hstack([trials[:, 1:], -trials[:, 1:]]) / 2
            shifts = np.hstack([np.array([-0.3, 0, 0.3]) * size * widths, jumps])
            self._add(couplings.clip(*guess.j_range), trials[:, :1] + shifts)

    def _regroup(self, rng: np.random.Generator, count: int) -> None:
        """Try any couplings with about the spread of the best trials, whose outline is right."""
        pattern = self._guess.pattern
        trials = self._trials[rng.choice(np.argsort(-self._merits.max(axis=1))[:4], count)]
        shares = rng.uniform(0.1, 1, trials[:, 1:].shape)
        wanted, drawn = (
            ((j @ pattern.steps) ** 2) @ pattern.weights for j in (trials[:, 1:], shares)
        )
        couplings = shares * (np.sqrt(wanted / drawn) * rng.uniform(0.95, 1.35, count))[:, None]
        self._add(couplings.clip(*self._guess.j_range), trials[:, :1])

    def best(self) -> list[Match]:
        merits, pattern = self._merits.max(axis=1), self._guess.pattern
        if not merits[index := merits.argmax()] > 0:
            return []
        scale = max(int(self._merits[index].argmax()) - 1, 0)
        centre, j = self._trials[index, 0], self._trials[index, 1:]
        width = self._scan.width_at(centre + j @ pattern.steps, pattern.weights, scale)
        return [Match(float(centre), in_given_order(self._guess, j), width, scale)]

    def _likely_couplings(self, anchors: Floats, peaks: Floats, width: float) -> Floats:
        """Sets of couplings: those given, and the distances between peaks."""
        guess = self._guess
        distances: list[float] = []
        ordered = [-np.inf, np.inf]
        for distance in np.abs(peaks[:, None] - anchors).ravel().tolist():
            place = bisect.bisect(ordered, distance)
            if (
                distance > 0
                and min(distance - ordered[place - 1], ordered[place] - distance) > 0.4 * width
            ):
                distances.append(distance)
                ordered.insert(place, distance)
        lines = len(guess.pattern.weights)
        most = max(int((_BUDGET / (lines * (lines + 1) * _ANCHORS)) ** (1 / len(guess.j))), 1)
        options = []
        for given, (low, high) in zip(guess.j, guess.j_range.T, strict=True):
            if np.isnan(given):  # with an unresolved coupling among the choices
                choices = [*distances[: max(most - 1, 1)], 0.7 * width]
            else:
                near = sorted(
                    distances, key=lambda distance: abs(math.log(distance / (given + 1e-9)))
                )
                choices = [given, *(d for d in near[:2] if given / 2.2 < d < given * 2.2)]
            options.append(np.unique(np.clip(choices[:most], low, high)))
        return np.array(list(itertools.product(*options)))

    def _add(self, couplings: Floats, centres: Floats) -> None:
        """Score each set of couplings at each of its centres, with each filter."""
        scan, guess = self._scan, self._guess
        weights, offsets = guess.pattern.weights, couplings @ guess.pattern.steps
        centres = centres.clip(*guess.centre_range)
        lines = centres[:, :, None] + offsets[:, None, :]
        moves = np.concatenate([lines, centres[:, :, None]], axis=2) - guess.centre
        move = np.take_along_axis(moves, np.abs(moves).argmin(axis=2)[..., None], 2)[..., 0]
        allowed = (move + guess.centre >= guess.reach[0]) & (move + guess.centre <= guess.reach[1])
        known, off_centre = guess.j > 0, np.abs(centres - guess.centre)
        strayed = (np.log((couplings[:, known] + 1e-9) / guess.j[known]) ** 2).sum(axis=1)
        prior = allowed / (1 + strayed[:, None] + (2 * off_centre / scan.span) ** 2)
        unusual = couplings[:, ~known].max(axis=1, initial=0) > guess.usual_j
        prior /= 1 + 3 * unusual[:, None]
        prior *= 1 - 0.05 * off_centre / (off_centre + scan.span / 50)
        prior *= _nearness(np.abs(move).clip(self._nearest), self._tolerance)
        index, seen = scan.index(lines), (lines >= scan.hz[0]) & (lines <= scan.hz[-1])
        gaps = offsets[:, :, None] - offsets[:, None, :]
        merits = np.zeros((*centres.shape, len(self._scales)))
        for scale in self._scales:
            expected = scan.shape(gaps, scan.widths[scale], scale) @ weights
            found = scan.response[scale, index] * seen
            strength = np.abs(found @ weights) / np.sqrt(expected.real @ weights)[:, None]
            merit = (strength - 3) * _likeness(found, expected) ** 2
            merit *= prior
            merits[..., scale] = merit * (strength > SIGNIFICANT)
        trials = np.column_stack([centres.ravel(), np.repeat(couplings, centres.shape[1], axis=0)])
        self._trials = np.vstack([self._trials, trials])
        self._merits = np.vstack([self._merits, merits.reshape(len(trials), -1)])


def _likeness(found: Array, expected: Array) -> Floats:
    """Near one where the lines have the expected proportions, and small where they do not."""
    inner = np.abs(found @ expected.conj()[:, :, None])[..., 0] ** 2
    power = np.einsum("spl,spl->sp", *[found.view(np.float32)] * 2)
    sizes = (np.abs(expected) ** 2).sum(axis=1)[:, None]
    allowance = 2 * found.shape[2]  # for the noise
    return (inner / sizes + allowance) / (power + allowance)


def in_given_order(guess: Guess, j: Floats) -> Floats:
    """Couplings of like splittings in the order given; largest first where none was."""
    j = j.copy()
    kinds = list(zip(guess.pattern.steps.max(axis=1), *guess.j_range, strict=True))
    for kind in set(kinds):
        alike = np.flatnonzero([other == kind for other in kinds])
        if np.isnan(guess.j[alike]).all() or not np.isnan(guess.j[alike]).any():
            rank = np.argsort(-np.nan_to_num(guess.j[alike]), kind="stable")
            j[alike[rank]] = -np.sort(-j[alike])
    return j
