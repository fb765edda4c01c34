"""The phase of each line or multiplet that stands clear of its surroundings, with its error."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from nmrwidgets.spectra import Complexes, Floats

_SMOOTHING = 1.3  # points, as are the next three, at whichever level of detail
_REACH = 10  # of a line, to either side
_EDGE = 5  # where the spectrum's end looks like a line
_SURROUNDINGS = 32  # to either side
_CLEAR = 5  # times the surroundings' median, which noise does not reach
_ROUNDING = 1e-9  # of the tallest point, which is 1
_LINES_PER_LEVEL = 200
_MOST_LINES = 120
_LEAST_ERROR = np.radians(1)
_SHARP_TIME = 1.5 / np.sqrt(_SMOOTHING**2 + 0.65)  # the mean time in the transform of a sharp line


class PhasedLines(NamedTuple):
    position: Floats  # in points of the spectrum
    phase: Floats  # radians
    error: Floats  # of the phase


def find_lines(values: Complexes) -> PhasedLines:
    """Lines from the spectrum's curvature, to which no baseline or distant tail contributes.

    The spectrum is smoothed and halved again and again, so a line is seen at several levels of
    detail. Poor shimming and overlap skew it least at coarse levels, and noise at fine ones.
    """
    found = [np.empty((5, 0))]
    spacing = 1
    while len(values) > 2 * _REACH:
        at, *measured = _measure(_curvature(values))
        found.append(np.array([at * spacing, np.full(len(at), spacing), *measured]))
        values = ndimage.gaussian_filter1d(values, 1.2, mode="nearest")[::2]
        spacing *= 2
    table = np.hstack(found)
    position, width, phase, noise, error = table[:, np.argsort(table[-1])[: 4 * _MOST_LINES]]
    if not len(position):
        return PhasedLines(position, phase, error)
    same = abs(position - position[:, None]) < 2 * np.minimum(width, width[:, None])
    best = np.flatnonzero(~np.tril(same, -1).any(axis=1))[:_MOST_LINES]
    # A less noisy level is better still, if it shows no skew by differing from the best.
    agrees = same[best] & (abs(wrapped(phase - phase[best, None])) <= 2 * noise[best, None])
    quietest = np.where(agrees, noise, np.inf).argmin(axis=1)
    return PhasedLines(position[quietest], phase[quietest], np.hypot(error[best], _LEAST_ERROR))


def wrapped(angle: Floats | float) -> Floats:
    """Radians from -pi to pi."""
    return angle - 2 * np.pi * np.round(np.asarray(angle) / (2 * np.pi))


def _curvature(values: Complexes) -> Complexes:
    smooth = ndimage.gaussian_filter1d(values, _SMOOTHING, mode="nearest", truncate=6)
    return -np.pad(np.diff(smooth, 2), 1)


def _measure(curvature: Complexes) -> tuple[Floats, Floats, Floats, Floats]:
    """Each line's position and phase, and the phase's error from noise and in all."""
    size = abs(curvature)
    at = np.flatnonzero((size == ndimage.maximum_filter1d(size, 7)) & (size > _ROUNDING))
    at = at[(at > _EDGE) & (at < len(size) - 1 - _EDGE)]
    at = at[np.argsort(-size[at])[:_LINES_PER_LEVEL]]
    around = np.pad(size, _SURROUNDINGS, "reflect")[at[:, None] + np.arange(2 * _SURROUNDINGS + 1)]
    noise = np.median(around, axis=1) / size[at]
    at, noise = at[noise < 1 / _CLEAR], noise[noise < 1 / _CLEAR]

    offsets = np.arange(-_REACH, _REACH + 1)
    near = np.pad(curvature, _REACH)[at[:, None] + _REACH + offsets] / size[at, None]
    centre = np.zeros((len(at), 1))
    for _ in range(3):
        taper = np.exp(-(((offsets - centre) / (0.7 * _REACH)) ** 4))
        weight = abs(near * taper) ** 4
        centre = (weight @ offsets / weight.sum(axis=1))[:, None]
    near *= taper
    # The curvature c of a symmetric line is conjugate-symmetric about its centre. So the sum of
    # c |c|^2 has the line's phase, and the transform of c is real once that phase is taken out.
    phase = np.angle((near * abs(near) ** 2).sum(axis=1))
    time = np.linspace(-np.pi, np.pi, len(offsets), endpoint=False)
    signal = near @ np.exp(1j * np.outer(offsets, time))
    signal *= np.exp(-1j * (phase[:, None] + centre * time))
    asymmetry = np.linalg.norm(signal.imag, axis=1) / np.linalg.norm(signal, axis=1)
    # A skewed line passes for a symmetric one with another phase, unless it is too narrow to tell.
    power = abs(signal) ** 2
    breadth = 1 - power @ abs(time) / power.sum(axis=1) / _SHARP_TIME
    error = np.sqrt(asymmetry**2 + breadth**2 + (noise / 2) ** 2)
    return at + centre[:, 0], phase, noise, error
