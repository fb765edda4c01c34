"""Shifting the ppm axis so that a standard, a solvent or any peak lies where it should."""

import numpy as np
import scipy
import xarray as xr

from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.processing._standards import Standard, standard_named
from nmrwidgets.spectra import (
    Array,
    Floats,
    InputError,
    number,
    points_in,
    require_finite,
    require_spectrum,
    with_step,
)

_CLEAR = 7  # noise levels by which a peak stands out; noise alone reaches about 6 from dip to top
_NEAR_HZ = 10.0


def reference(
    spectrum: xr.DataArray,
    standard: str | float,
    *,
    peak: float | None = None,
    within: float | None = None,
) -> xr.DataArray:
    spectrum = require_spectrum(spectrum, "reference")
    nucleus, known = spectrum.attrs.get("nucleus", "1H"), None
    if isinstance(standard, str):
        known = standard_named(standard)
        if (target := known.shift(nucleus)) is None:
            raise InputError(
                f"{known.names[0]} has no listed {nucleus} shift. Give a peak's true and present "
                "shift, as in reference(0, peak=0.4)."
            )
    else:
        target = number(standard, "The true shift")
    centre = target if peak is None else number(peak, "peak")
    if within is not None:
        reach = abs(number(within, "within"))
    elif peak is not None:
        reach = _NEAR_HZ / spectrum.attrs["mhz"]
    else:
        reach = (0.5 if known and known.silyl else 0.25) * (1 if nucleus in ("1H", "2H") else 10)
    found = _locate(spectrum, centre, reach, known if peak is None else None) if reach else centre
    shift = target - found
    moved = spectrum.assign_coords(ppm=spectrum["ppm"].variable + shift)
    if "carrier_ppm" in moved.attrs:
        moved = moved.assign_attrs(carrier_ppm=moved.attrs["carrier_ppm"] + shift)
    name = known.names[0] if known else target
    return with_step(moved, "reference", standard=name, peak=found, shift=shift)


def _locate(spectrum: xr.DataArray, centre: float, reach: float, known: Standard | None) -> float:
    """The present shift of the peak that is meant."""
    axis = spectrum["ppm"].values
    reach = max(reach, 2 * float(np.median(np.diff(axis))))
    points_in(axis, (centre - reach, centre + reach))
    around = points_in(axis, (centre - 2 * reach, centre + 2 * reach))
    # A series moves as one, by the run in which this stretch is strongest.
    runs = spectrum.values.reshape(-1, len(axis))
    require_finite(runs[:, around], "The spectrum")
    run = int(np.argmax(runs[:, around].std(axis=1)))
    ppm, points = axis[around], runs[run, around]
    points = points - np.median(points.real)
    if np.iscomplexobj(points):
        points = points - 1j * np.median(points.imag)
    level = spectrum_noise(spectrum.isel(dict.fromkeys(spectrum.dims[:-1], run))).level
    least = _CLEAR * max(level, 1e-5 * np.abs(points).max())
    tops, found = scipy.signal.find_peaks(np.abs(points), prominence=least, width=0)
    inside = np.abs(ppm[tops] - centre) <= reach
    if not inside.any():
        raise InputError(
            f"There is no {known.names[0] + ' ' if known else ''}peak clear of the noise between "
            f"{centre - reach:.4g} and {centre + reach:.4g} ppm. Say where it is with peak=, or "
            "search further with within=."
        )
    tops, heights = tops[inside], found["prominences"][inside]
    if known and known.silyl:
        # Grease and other silanes lie above the standard; only its own satellites lie below.
        sharp = heights / found["widths"][inside]
        best = np.flatnonzero((heights > 0.15 * heights.max()) & (sharp > 0.1 * sharp.max()))[0]
    else:
        if known and known.one_deuteron and spectrum.attrs.get("nucleus") == "13C":
            heights = _as_triplet_centres(ppm[tops] * spectrum.attrs["mhz"], heights)
        best = (heights / (1 + (2.5 * (ppm[tops] - centre) / reach) ** 2)).argmax()
    return _top(ppm, points, int(tops[best]))


def _as_triplet_centres(hz: Floats, heights: Floats) -> Floats:
    """Each peak's height as the middle of three like lines, one C-D coupling apart."""
    kept = np.argsort(-heights)[:40]
    scores = 0.01 * heights
    for middle in kept:
        above, below = hz[kept] - hz[middle], hz[middle] - hz[kept, None]
        fits = (np.abs(above - below) < 4) & (above > 20) & (above < 36)
        outer = np.minimum(heights[kept], heights[kept, None])[fits].max(initial=0)
        scores[middle] += min(outer, heights[middle])
    return scores


def _top(ppm: Floats, points: Array, index: int) -> float:
    """A peak's position between the points: in absorption if it is phased, else in magnitude."""
    near = slice(max(index - 3, 0), index + 4)
    top = points[near].sum()
    phased = abs(top.imag) < 0.15 * abs(top.real)
    curve = points.real * np.sign(top.real) if phased else np.abs(points) ** 2
    while 0 < index < len(curve) - 1 and (step := int(curve[index - 1 : index + 2].argmax()) - 1):
        index += step
    three = curve[max(index - 1, 0) : index + 2]
    if len(three) < 3:
        return float(ppm[index])
    left, middle, right = -1 / three if three.min() > 0 else three  # exact for a Lorentzian
    offset = (left - right) / (2 * (left - 2 * middle + right))
    return float(np.interp(index + offset, np.arange(len(ppm)), ppm))
