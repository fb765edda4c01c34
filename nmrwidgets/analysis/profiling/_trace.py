"""The real spectrum on the even grid that profiling works on.

Each point is a smooth bin of the data: the FID is tapered to the time that the grid can hold. The
model gets the same taper, so binning biases nothing, and a cut-off FID leaves no ripple.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from nmrwidgets.spectra import Array, Floats, Region, noise_level

_INDEPENDENT = np.append(np.ones(6), np.zeros(10))  # noise this many bins apart is unrelated
_QUIETEST = 2e-5  # of the tallest point: the noise that a noiseless spectrum is given
_MOST_POINTS = 2**22


@dataclass(frozen=True)
class ProfileGrid:
    start: float  # Hz
    step: float
    size: int

    @property
    def hz(self) -> Floats:
        return self.start + self.step * np.arange(self.size)


@dataclass(frozen=True, eq=False)
class Trace:
    grid: ProfileGrid
    values: Floats
    used: Array
    noise: float


def taper(times: Floats, step: float) -> Floats:
    return np.cos(np.pi * times * step) ** 2


def binned(hz: Floats, values: Floats, step: float, excluded: Sequence[Region] = ()) -> Trace:
    """Bins about `step` Hz apart, and none in use within `excluded` Hz or a gap in the axis."""
    gaps, span = np.diff(hz), hz[-1] - hz[0]
    usual = max(float(np.median(gaps)), span / _MOST_POINTS)
    even = np.interp(np.linspace(hz[0], hz[-1], round(span / usual) + 1), hz, values)
    size = min(max(round(span / step), 1) + 1, len(even))
    grid = ProfileGrid(float(hz[0]), float(span / (size - 1)), size)
    signal = scipy.fft.dct(even, 1)[:size] * taper(np.arange(size) / (2 * span), grid.step)
    bins = scipy.fft.idct(signal, 1) * (size - 1) / (len(even) - 1)
    holes = [(hz[k], hz[k + 1]) for k in np.flatnonzero(gaps > 4 * max(usual, grid.step))]
    used = outside(grid.hz, [*excluded, *holes])
    noise = max(noise_level(bins[used], _INDEPENDENT)[0], _QUIETEST * bins[used].max(initial=0))
    return Trace(grid, bins, used, noise)


def outside(axis: Floats, regions: Sequence[Region]) -> Array:
    kept = np.ones(len(axis), bool)
    for low, high in regions:
        kept[np.searchsorted(axis, low) : np.searchsorted(axis, high, side="right")] = False
    return kept


def stretches(used: Array) -> list[slice]:
    edges = np.flatnonzero(np.diff(used, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
