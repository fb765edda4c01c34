"""First guesses at the lines, from Savitzky-Golay second derivatives.

The second derivative has nothing of a smooth baseline, and its peaks are a third as wide as the
lines. It is the resolution enhancement as well as the detector.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy import ndimage

from nmrwidgets.spectra import Array, Complexes, Floats

_THRESHOLD = 4.5  # standard deviations
_CLEAR = 20.0  # the finest window is used that shows the tallest line this well
_NARROWING = 0.77  # the width of the second derivative's size, over the line's
_DIP = 0.02  # of the tallest line; a shallower one is an error of phase
_RIPPLE = 0.06  # a peak below this share of a close neighbour may be its ripple


@dataclass(frozen=True)
class DetectedPeaks:
    places: Array  # indices of points, the clearest first
    signs: Floats
    width: float  # of the tallest line, in points
    phase: float  # degrees, within 90 of zero


def detect(
    points: Array, raw: Array, noise: float, finest: float, phase: float | None = None
) -> list[DetectedPeaks]:
    """One reading, or two where the phase is in doubt.

    `raw` is `points` before they were levelled, and `finest` the width in points below which
    nothing is resolved.
    """
    points, raw = _analytic(points), _analytic(raw)
    window = max(5, int(2 * finest) | 1)
    if window > len(points) // 2:
        return [DetectedPeaks(np.zeros(0, int), np.zeros(0), finest, 0.0)]
    bend, best = _curvature(points, window, noise), window
    while np.abs(bend).max() < _CLEAR and (window := int(1.4 * window) | 1) < len(points) // 3:
        coarser = _curvature(points, window, noise)
        if np.abs(coarser).max() < 1.05 * np.abs(bend).max() > 1.5 * _THRESHOLD:
            break  # what comes next is the outline of a multiplet
        if np.abs(coarser).max() > np.abs(bend).max():
            bend, best = coarser, window
    width = _half_width(np.abs(bend)) / _NARROWING
    if best < width / 2:  # as sharp, and less noisy
        best = int(width / 2) | 1
        bend = _curvature(points, best, noise)
    reach = int(3 * max(width, best)) | 1
    width = max(float(np.sqrt(max(width**2 - (best / 2) ** 2, (width / 2) ** 2))), finest)
    if phase is not None:
        return [_peaks(raw, bend, np.radians(phase), reach, width)]
    # A baseline can mislead the one, and the side lobes of a multiplet the other.
    turns = [
        np.sum(z * np.maximum(np.abs(z) ** 2 - floor, 0)) for z, floor in ((bend, 4), (points, 0))
    ]
    phases = [np.angle(turn) for turn in turns]
    agree = abs(np.angle(turns[0] * np.conj(turns[1]))) < np.radians(25)
    return [_peaks(raw, bend, angle, reach, width) for angle in phases[: 2 - bool(agree)]]


def _peaks(
    raw: Complexes, bend: Complexes, phase: float, reach: int, width: float
) -> DetectedPeaks:
    """Those that stand upright at this phase, and any that are clearly inverted."""
    heights = (bend * np.exp(-1j * phase)).real
    tallest, opposed = (ndimage.maximum_filter1d(sign * heights, reach) for sign in (1, -1))
    # A line's side lobes have the other sign, and half its height where two lines' lobes meet.
    upright, _ = scipy.signal.find_peaks(heights, height=_THRESHOLD, prominence=_THRESHOLD)
    upright = upright[heights[upright] > np.maximum(_RIPPLE * tallest, 0.3 * opposed)[upright]]
    inverted, _ = scipy.signal.find_peaks(-heights, height=2 * _THRESHOLD)
    wide = ndimage.maximum_filter1d(heights, 3 * reach)
    inverted = inverted[-heights[inverted] > np.maximum(1.8 * wide, _RIPPLE * opposed)[inverted]]
    # A broad line's flanks bend the other way too, but they do not reach below the baseline.
    signal = (raw * np.exp(-1j * phase)).real
    signal = signal - np.linspace(signal[0], signal[-1], len(signal))
    inverted = inverted[signal[inverted] < -_DIP * signal.max()]
    places = np.concatenate([upright, inverted])
    places = places[np.argsort(-np.abs(heights[places]), kind="stable")]
    half_turns = round(phase / np.pi)
    signs = np.sign(heights[places]) * (-1) ** half_turns
    return DetectedPeaks(places, signs, width, float(np.degrees(phase)) - 180 * half_turns)


def _analytic(points: Array) -> Array:
    """A real spectrum with the imaginary part that goes with it."""
    if np.iscomplexobj(points):
        return points
    ends = max(len(points) // 50, 1)
    level = np.linspace(points[:ends].mean(), points[-ends:].mean(), len(points))
    return scipy.signal.hilbert(points - level, 2 * len(points))[: len(points)].conj()


def _curvature(points: Array, window: int, noise: float) -> Complexes:
    """Minus the second derivative, in standard deviations of its noise."""
    taps = scipy.signal.savgol_coeffs(window, 3, deriv=2)
    bend = -scipy.signal.convolve(points, taps, mode="valid")
    bend /= max(noise * np.linalg.norm(taps), 1e-4 * np.abs(bend).max(), 1e-300)
    return np.pad(bend, window // 2, mode="edge")


def _half_width(size: Floats) -> float:
    """Twice the nearer of the two distances at which the tallest peak has fallen to half."""
    top = int(size.argmax())
    reaches = []
    for side in (size[top:], size[top::-1]):
        if (below := side < size[top] / 2).any():
            k = int(below.argmax())
            reaches.append(k - (size[top] / 2 - side[k]) / (side[k - 1] - side[k]))
    return 2 * float(min(reaches, default=len(size) / 8))
