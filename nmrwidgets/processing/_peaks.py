"""The tops of a spectrum's peaks, with no fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.spectra import (
    Array,
    Floats,
    InputError,
    number,
    points_in,
    ppm_range,
    require_finite,
    require_spectrum,
)

CLEAR = 7  # noise levels by which a peak stands out; noise alone reaches about 6 from dip to top
_SEARCH = 4097  # points around a top in which its foot is sought
_RIPPLE = 0.02  # of its height, by which a top must rise from the flank that it stands on


class Tops(NamedTuple):
    at: Array  # the points
    hz: Floats
    heights: Floats  # above the dips beside them
    widths: Floats  # Hz, at half of that

    def only(self, chosen: Array) -> "Tops":
        return Tops(*(column[chosen] for column in self))


def tops_of(hz: Floats, values: Floats, least: float) -> Tops:
    """Those that stand out by `least`."""
    index, found = scipy.signal.find_peaks(
        values, height=least / 2, prominence=least, width=0, wlen=_SEARCH
    )
    left, right = (np.interp(found[k], np.arange(len(hz)), hz) for k in ("left_ips", "right_ips"))
    return Tops(index, hz[index], found["prominences"], right - left)


def usual_width(hz: Floats, real: Floats, noise: float) -> float:
    """That of the lines that stand free, in Hz; NaN if there are none."""
    size = abs(real - np.median(real))
    tops = tops_of(hz, size, max(CLEAR * noise, 1e-4 * size.max()))
    tops = tops.only(np.argsort(-tops.heights)[:40])
    free = tops.heights > 0.6 * size[tops.at]
    return (
        float(np.median(tops.widths[free] if free.any() else tops.widths)) if len(free) else np.nan
    )


def between_points(curve: Floats, index: Array) -> tuple[Floats, Floats]:
    """The places and heights of these tops, from three points each; exact for a Lorentzian."""
    three = curve[np.clip(index + np.arange(-1, 2)[:, None], 0, len(curve) - 1)]
    # Across a coarse top the reciprocal is too steep to trust.
    smooth = three.min(axis=0) > 0.2 * abs(three[1])
    left, middle, right = np.where(smooth, -1 / np.where(smooth, three, 1), three)
    bend = left - 2 * middle + right
    offset = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=bend < 0)
    offset = offset.clip(-0.5, 0.5)
    top = middle - (left - right) * offset / 4
    return index + offset, np.where(smooth, -1 / np.where(smooth, top, 1), top)


def peaks(
    spectrum: xr.DataArray,
    region: Sequence[float] | None = None,
    *,
    height: float | None = None,
    snr: float = 5,
) -> pd.DataFrame:
    spectrum = require_spectrum(spectrum, "peaks", single=True)
    ppm, real = spectrum["ppm"].values, spectrum.values.real.astype(float)
    require_finite(real, "The spectrum")
    if (snr := number(snr, "snr")) <= 0:
        raise InputError(f"snr must be above zero, but got {snr:g}.")
    noise, hz, places = (
        spectrum_noise(spectrum).level,
        ppm * spectrum.attrs["mhz"],
        np.arange(len(ppm)),
    )
    real = real - (level := baseline_level(real))
    least, rows = max(snr * noise, 1e-5 * abs(real).max()), []
    for sign in (1, -1):
        upright = sign * real
        tops = tops_of(hz, upright, max(least, CLEAR * noise * min(snr / 5, 1)))
        tall = upright[tops.at]
        # The dip beside a tall line of the other sign is that line's phase, or its ripple.
        beside = np.maximum(_reach_of(-upright, tops, hz), 0)
        tops = tops.only((tall > least) & (tops.heights > _RIPPLE * tall) & (tall > 0.2 * beside))
        index, heights = between_points(upright, tops.at)
        rows.append([np.interp(index, places, ppm), sign * heights, tops.widths])
    shifts, heights, widths = np.hstack(rows)
    table = pd.DataFrame(
        {"ppm": shifts, "hz": shifts * spectrum.attrs["mhz"], "height": heights, "fwhm": widths}
    )
    table["snr"] = abs(table["height"]) / (noise or np.nan)
    table["height"] += level
    if region is not None:
        points_in(ppm, (region := ppm_range(region)))
        table = table[table["ppm"].between(*region)]
    if height is not None:
        table = table[abs(table["height"]) >= abs(number(height, "height"))]
    return table.sort_values("ppm", ascending=False, ignore_index=True)


def baseline_level(real: Floats) -> float:
    """The baseline's, or zero where the peaks leave too little of it to tell."""
    low, middle, high = np.quantile(real[:: len(real) // 8192 + 1], [0.25, 0.5, 0.75])
    return float(middle) if high - low < 0.02 * np.ptp(real) else 0.0


def _reach_of(values: Floats, tops: Tops, hz: Floats) -> Floats:
    """The greatest of these values within two widths of each top."""
    first, last = (np.searchsorted(hz, tops.hz + side * 2 * tops.widths) for side in (-1, 1))
    edges = np.column_stack([first - 2, last + 2]).clip(0, len(hz) - 1).ravel()
    return np.maximum.reduceat(values, edges)[::2] if len(edges) else np.empty(0)
