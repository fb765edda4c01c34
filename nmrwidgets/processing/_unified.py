"""Referencing any nucleus by the same sample's protons, on IUPAC's unified scale."""

import xarray as xr

from nmrwidgets.spectra import XI, XI_DSS, InputError, history, require_spectrum

_SAME_MAGNET = 2000  # ppm
_USUAL = 5  # ppm by which a spectrometer's own scale is off


def unified_shift(spectrum: xr.DataArray, protons: xr.DataArray) -> tuple[str, float, str]:
    """The scale's name, what to add to the axis, and any warning."""
    protons = require_spectrum(protons, "reference(by=)", single=True)
    nucleus, other = (data.attrs.get("nucleus", "1H") for data in (spectrum, protons))
    if other != "1H":
        raise InputError(
            f"by= must be the sample's referenced 1H spectrum, but got one of {other}."
        )
    if nucleus not in XI:
        raise InputError(
            f"The unified scale has no frequency for {nucleus!r}. Give a peak's true and present "
            "shift, as in reference(0, peak=0.4)."
        )
    named = [step.get("standard") for step in history(protons) if step["step"] == "reference"]
    in_water = nucleus in XI_DSS and named[-1:] in (["DSS"], ["TSP"])
    zero = _zero_mhz(protons) * (XI_DSS if in_water else XI)[nucleus] / 100
    shift = (_zero_mhz(spectrum) / zero - 1) * 1e6
    if abs(shift) > _SAME_MAGNET:
        raise InputError(
            f"By these protons, {nucleus} is at {zero:.6f} MHz, but the spectrum has "
            f"{spectrum.attrs['mhz']:.6f}. Use a 1H spectrum from the same spectrometer and sample."
        )
    doubt = (
        f"The unified scale moved the axis by {shift:.4g} ppm. That is right only if both spectra "
        "were measured in the same field, and both state their frequency to the Hz."
    )
    return "unified (DSS)" if in_water else "unified", shift, doubt * (abs(shift) > _USUAL)


def _zero_mhz(spectrum: xr.DataArray) -> float:
    """The frequency that is now at 0 ppm."""
    moved = sum(step.get("shift", 0) for step in history(spectrum) if step["step"] == "reference")
    return float(spectrum.attrs.get("zero_mhz", spectrum.attrs["mhz"]) * (1 - moved / 1e6))
