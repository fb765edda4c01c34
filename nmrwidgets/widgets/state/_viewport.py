"""The range of ppm on screen, and the few points that are enough to draw it."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from nmrwidgets.models import Model
from nmrwidgets.spectra import Floats, Region

_LEAST_POINTS = 8  # on screen
_WIDE_HZ = 1000.0  # a view of many signals, not of one multiplet
_REGION_HZ = 60.0  # holds most multiplets with some baseline on each side
_GAINS = (2.0**-10, 2.0**20)


def whole(spectrum: xr.DataArray) -> Region:
    ppm = spectrum["ppm"].values
    return float(ppm[0]), float(ppm[-1])


def around(spectrum: xr.DataArray, model: Model) -> Region:
    return spanning(spectrum, model.regions)


def spanning(spectrum: xr.DataArray, regions: Sequence[Region]) -> Region:
    """The regions, with a margin."""
    if not regions:
        return whole(spectrum)
    low, high = min(region[0] for region in regions), max(region[1] for region in regions)
    return _inside(spectrum, low - 0.1 * (high - low), 1.2 * (high - low))


def within(spectrum: xr.DataArray, view: Region) -> Region:
    """The nearest view that the spectrum fills, and that holds a few points."""
    low, high = view
    lacking = max(least_width(spectrum) - (high - low), 0)
    return _inside(spectrum, low - lacking / 2, high - low + lacking)


def least_width(spectrum: xr.DataArray) -> float:
    return _LEAST_POINTS * _spacing(spectrum)


def rounded(ppm: float, view: Region) -> float:
    """To about a tenth of a pixel, so that it reads well in a model or a script."""
    return round(ppm, 4 - math.floor(math.log10(view[1] - view[0])))


def region_around(spectrum: xr.DataArray, view: Region, ppm: float) -> Region:
    """A region for a signal at `ppm`: the view, unless that is far wider than a multiplet."""
    width = max(_REGION_HZ / spectrum.attrs["mhz"], 64 * _spacing(spectrum))
    if view[1] - view[0] <= 4 * width:
        return _inside(spectrum, view[0], view[1] - view[0])
    return _inside(spectrum, ppm - width / 2, width)


def visible(ppm: Floats, view: Region) -> slice:
    """The points in view and one more on each side, so that the trace reaches the edges."""
    start, stop = np.searchsorted(ppm, view)
    return slice(max(start - 1, 0), stop + 1)


def summit(spectrum: xr.DataArray, ppm: float, reach: float) -> float:
    """The tallest point within `reach` of `ppm`: zoomed out, one pixel covers several lines."""
    axis = spectrum["ppm"].values
    start, stop = np.searchsorted(axis, (ppm - reach, ppm + reach))
    if stop - start < 3:
        return ppm
    return float(axis[start + np.abs(spectrum.values[start:stop].real).argmax()])


def beside_solvent(ppm: Floats, values: Floats, mhz: float, regions: Sequence[Region]) -> Floats:
    """The values that set the vertical scale.

    That is all of them, but for a signal in a wide view that dwarfs the others and is not fitted.
    """
    sizes = np.abs(values - np.median(values))
    top, width = ppm[sizes.argmax()], ppm[-1] - ppm[0]
    if width * mhz < _WIDE_HZ or any(low <= top <= high for low, high in regions):
        return values
    below, above = ppm < top - 0.03 * width, ppm > top + 0.03 * width
    # Going outwards the signal's own tails only fall, so whatever rises is something else.
    sides = (sizes[below][::-1], sizes[above])
    other = max((side - np.minimum.accumulate(side)).max(initial=0) for side in sides)
    noise = np.median(np.abs(np.diff(values)))
    dwarfed = max(10 * noise, 1e-4 * sizes.max()) < other < sizes.max() / 10
    return values[below | above] if dwarfed else values


def decimated(ppm: Floats, values: Floats, bins: int) -> tuple[Floats, Floats]:
    """The least and the greatest of `values` in each of `bins` bins, so that no peak is lost.

    `values` may hold several curves as rows.
    """
    size = -(-len(ppm) // bins)
    if size <= 2:
        return ppm, values
    starts = np.arange(0, len(ppm), size)
    ends = np.minimum(starts + size, len(ppm)) - 1
    least = np.minimum.reduceat(values, starts, axis=-1)
    greatest = np.maximum.reduceat(values, starts, axis=-1)
    rising = values[..., starts] <= values[..., ends]  # keeps a slope from turning into a saw
    pairs = np.stack([np.where(rising, least, greatest), np.where(rising, greatest, least)], -1)
    return np.column_stack([ppm[starts], ppm[ends]]).ravel(), pairs.reshape(*values.shape[:-1], -1)


def simplified(ppm: Floats, values: Floats, error: float, bins: int) -> tuple[Floats, Floats]:
    """Few points of a smooth curve, such that straight lines between them miss by about `error`.

    A browser takes as long over the flat stretches of a curve as over its peaks.
    """
    if len(ppm) < 3 or not error > 0:
        return decimated(ppm, values, bins)
    # A chord over n steps misses by n² / 8 times the second difference.
    effort = np.cumsum(np.sqrt(np.abs(np.diff(values, 2)) / (4 * error)))
    kept = np.r_[True, np.diff(np.floor(effort), prepend=0) > 0, True]
    if kept.sum() > 2 * bins:
        return decimated(ppm, values, bins)
    return ppm[kept], values[kept]


def heights(
    low: float, high: float, gain: float, floor: float = 0.03, top: float = 0.8
) -> tuple[float, float]:
    """The vertical range for values from `low` to `high`, magnified about the baseline.

    Unmagnified, they reach from `floor` to `top`, in shares of the plot's height.
    """
    span = (high - low) / (top - floor)
    base = min(max(0.0, low), high)
    share = (base - low) / span + floor
    span /= gain
    # Magnified noise needs room below the baseline too.
    below = min(base - low + floor * span, max(share, 0.25) * span) if gain > 1 else share * span
    return base - below, base - below + span


def magnified(gain: float, factor: float) -> float:
    return min(max(gain * factor, _GAINS[0]), _GAINS[1])


def _spacing(spectrum: xr.DataArray) -> float:
    low, high = whole(spectrum)
    return (high - low) / (spectrum.sizes["ppm"] - 1)


def _inside(spectrum: xr.DataArray, low: float, width: float) -> Region:
    first, last = whole(spectrum)
    if width >= last - first:
        return first, last
    low = min(max(low, first), last - width)
    return low, low + width
