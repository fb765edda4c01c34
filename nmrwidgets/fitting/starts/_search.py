"""A first reading of a multiplet near a rough position, from the distances between peaks.

It needs no phase and no baseline. Couplings that it misses are searched for on a `LineGrid`.
"""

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
_BUDGET = 60_000  # lines looked up for each filter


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
    anchors = peaks.hz[distinct[:_ANCHORS]]
    width = float(widths[distinct[: 2 * _ANCHORS]].min())
    couplings = _likely_couplings(guess, anchors, peaks.hz[distinct], width)
    centres = _centres(guess, couplings, anchors)
    scales = min(int(peaks.scale[distinct[:_ANCHORS]].max()) + 2, len(scan.widths))
    odds = _odds(scan, guess, couplings, centres, anchors, tolerance)
    merits = _merits(scan, guess.pattern, couplings, centres, scales) * odds[..., None]
    if not merits.max() > 0:
        return []
    row, column, best = np.unravel_index(merits.argmax(), merits.shape)
    centre, j, scale = float(centres[row, column]), couplings[row], max(int(best) - 1, 0)
    width = scan.width_at(centre + j @ steps, guess.pattern.weights, scale)
    return [Match(centre, in_given_order(guess, j), width, scale)]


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


def _likely_couplings(guess: Guess, anchors: Floats, peaks: Floats, width: float) -> Floats:
    """Sets of couplings: those given, and the distances between peaks."""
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
            near = sorted(distances, key=lambda distance: abs(math.log(distance / (given + 1e-9))))
            choices = [given, *(d for d in near[:2] if given / 2.2 < d < given * 2.2)]
        options.append(np.unique(np.clip(choices[:most], low, high)))
    return np.array(list(itertools.product(*options)))


def _centres(guess: Guess, couplings: Floats, anchors: Floats) -> Floats:
    """For each set of couplings: with the centre or a taller line on an anchor, and as guessed."""
    tallest = np.argsort(-guess.pattern.weights, kind="stable")[:8]
    held = np.pad(couplings @ guess.pattern.steps[:, tallest], ((0, 0), (0, 1)))
    centres = (anchors - held[:, :, None]).reshape(len(couplings), -1)
    return np.pad(centres, ((0, 0), (0, 1)), constant_values=guess.centre).clip(*guess.centre_range)


def _odds(
    scan: Scan, guess: Guess, couplings: Floats, centres: Floats, anchors: Floats, tolerance: float
) -> Floats:
    """How well each set of couplings at each of its centres agrees with the guess."""
    lines = centres[:, :, None] + (couplings @ guess.pattern.steps)[:, None, :]
    moves = np.concatenate([lines, centres[:, :, None]], axis=2) - guess.centre
    move = np.take_along_axis(moves, np.abs(moves).argmin(axis=2)[..., None], 2)[..., 0]
    allowed = (move + guess.centre >= guess.reach[0]) & (move + guess.centre <= guess.reach[1])
    known, off_centre = guess.j > 0, np.abs(centres - guess.centre)
    strayed = (np.log((couplings[:, known] + 1e-9) / guess.j[known]) ** 2).sum(axis=1)
    odds = allowed / (1 + strayed[:, None] + (2 * off_centre / scan.span) ** 2)
    unusual = couplings[:, ~known].max(axis=1, initial=0) > guess.usual_j
    odds /= 1 + 3 * unusual[:, None]
    odds *= 1 - 0.05 * off_centre / (off_centre + scan.span / 50)
    # A line closer to the guess than the best peaks is no virtue.
    return odds * _nearness(np.abs(move).clip(np.abs(anchors - guess.centre).min()), tolerance)


def _merits(
    scan: Scan, pattern: Pattern, couplings: Floats, centres: Floats, scales: int
) -> Floats:
    """How clearly each set of couplings shows at each of its centres, in the finest filters."""
    weights, offsets = pattern.weights, couplings @ pattern.steps
    lines = centres[:, :, None] + offsets[:, None, :]
    index, seen = scan.index(lines), (lines >= scan.hz[0]) & (lines <= scan.hz[-1])
    gaps = offsets[:, :, None] - offsets[:, None, :]
    merits = np.zeros((*centres.shape, scales))
    for scale in range(scales):
        expected = scan.shape(gaps, scan.widths[scale], scale) @ weights
        found = scan.response[scale, index] * seen
        strength = np.abs(found @ weights) / np.sqrt(expected.real @ weights)[:, None]
        merit = (strength - 3) * _likeness(found, expected) ** 2
        merits[..., scale] = merit * (strength > SIGNIFICANT)
    return merits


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
