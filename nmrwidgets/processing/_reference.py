"""Shifting the ppm axis so that a standard, a solvent or any peak lies where it should."""

import numpy as np
import xarray as xr

from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.processing._peaks import CLEAR, between_points, tops_of, usual_width
from nmrwidgets.processing._solvent import solvent_scores
from nmrwidgets.processing._standards import Resonance, Standard, standard_named
from nmrwidgets.processing._unified import unified_shift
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

_NEAR_HZ = 10.0


def reference(
    spectrum: xr.DataArray,
    standard: str | float | None = None,
    *,
    peak: float | None = None,
    within: float | None = None,
    by: xr.DataArray | None = None,
) -> xr.DataArray:
    spectrum = require_spectrum(spectrum, "reference")
    if by is not None and (standard, peak, within) == (None, None, None):
        scale, shift, doubt = unified_shift(spectrum, by)
        spectrum = with_step(spectrum, "warning", text=doubt) if doubt else spectrum
        return shifted(spectrum, shift, standard=scale, peak=-shift)
    if by is not None or standard is None:
        raise InputError(
            "reference takes either a standard, as in reference('TMS'), or the same sample's 1H "
            "spectrum, as in reference(by=protons)."
        )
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
    found = locate(spectrum, centre, reach, known if peak is None else None) if reach else centre
    return shifted(
        spectrum, target - found, standard=known.names[0] if known else target, peak=found
    )


def shifted(spectrum: xr.DataArray, shift: float, **settings: object) -> xr.DataArray:
    moved = spectrum.assign_coords(ppm=spectrum["ppm"].variable + shift)
    if "carrier_ppm" in moved.attrs:
        moved = moved.assign_attrs(carrier_ppm=moved.attrs["carrier_ppm"] + shift)
    return with_step(moved, "reference", **settings, shift=shift)


def locate(spectrum: xr.DataArray, centre: float, reach: float, known: Standard | None) -> float:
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
    hz, nucleus = ppm * spectrum.attrs["mhz"], spectrum.attrs.get("nucleus", "1H")
    signal = known.signal(nucleus) if known and known.water and nucleus != "2H" else None
    # In magnitude a neighbour's tail hides a small line.
    whole = np.nan_to_num(runs[run]) / (abs(points).max() or 1)
    is_phased = signal is not None and (whole.real**4).sum() > 1.5 * (whole.imag**4).sum()
    size = abs(points.real if is_phased else points)
    tops = tops_of(hz, size, CLEAR * max(level, 1e-5 * size.max()))
    inside = abs(ppm[tops.at] - centre) <= reach
    span = f"between {centre - reach:.4g} and {centre + reach:.4g} ppm"
    remedy = "Say where it is with peak=, or search further with within=."
    if not inside.any():
        name = known.names[0] + " " if known else ""
        raise InputError(f"There is no {name}peak clear of the noise {span}. {remedy}")
    heights = tops.heights * inside
    if known and known.silyl:
        # Grease and other silanes lie above the standard; only its own satellites lie below.
        sharp = heights / tops.widths
        best = np.flatnonzero((heights > 0.15 * heights.max()) & (sharp > 0.1 * sharp.max()))[0]
        return _top(ppm, points, int(tops.at[best]))
    if known and signal and known.water != signal.ppm:  # water may have any width
        curve = runs[run].real if is_phased else abs(runs[run])
        usual = usual_width(axis * spectrum.attrs["mhz"], np.nan_to_num(curve), level)
        usual = usual if usual > 0 else float(np.median(tops.widths))
        scores = solvent_scores(hz, points.real, tops, signal, usual, level)
        if not (heights := size[tops.at] * scores * inside).any():
            raise InputError(
                f"There is no {known.names[0]} signal {span}: no peak there is "
                f"{_described(signal)}. Check the solvent. {remedy}"
            )
    best = (heights / (1 + (2.5 * (ppm[tops.at] - centre) / reach) ** 2)).argmax()
    return _top(ppm, points, int(tops.at[best]))


def _described(signal: Resonance) -> str:
    if not signal.deuterons:
        return "a sharp singlet"
    return f"the middle of {2 * signal.deuterons + 1} lines that are {signal.j:g} Hz apart"


def _top(ppm: Floats, points: Array, index: int) -> float:
    """A peak's position between the points: in absorption if it is phased, else in magnitude."""
    near = slice(max(index - 3, 0), index + 4)
    top = points[near].sum()
    phased = abs(top.imag) < 0.15 * abs(top.real)
    curve = points.real * np.sign(top.real) if phased else np.abs(points) ** 2
    while 0 < index < len(curve) - 1 and (step := int(curve[index - 1 : index + 2].argmax()) - 1):
        index += step
    place = between_points(curve, np.array([index]))[0][0]
    return float(np.interp(place, np.arange(len(ppm)), ppm))
