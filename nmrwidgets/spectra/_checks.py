"""Checks that an array is the FID or spectrum that a call needs."""

import numpy as np
import xarray as xr

from nmrwidgets.spectra._errors import InputError, positive
from nmrwidgets.spectra._history import unstacked
from nmrwidgets.spectra._types import Array

MAX_POINTS = 2**24  # in one FID or spectrum
MAX_SERIES_POINTS = 2**27  # in all runs together: 2 GiB of complex numbers
_NO_POINTS = (
    " If it is a sum or a difference, xarray has kept only the shifts that both axes hold: use "
    "a.nmr.add(b) or a.nmr.subtract(b). If it is a slice, ppm ascends, so slice from low to high."
)


def require_size(points: float, runs: float, what: str) -> None:
    """Refuse a size past the limits. Call it before taking the memory."""
    if points > MAX_POINTS or points * runs > MAX_SERIES_POINTS:
        size = f"{points:,.0f} points" + (f" in each of {runs:,.0f} runs" if runs > 1 else "")
        raise InputError(
            f"{what} has {size}; the limit is {MAX_POINTS:,} in one run and "
            f"{MAX_SERIES_POINTS:,} in a series. Use fewer points or runs."
        )


def require_finite(values: Array, what: str) -> None:
    good = np.isfinite(values)
    if not good.all():
        first = np.argwhere(~good)[0][-1]
        raise InputError(
            f"{what} holds {good.size - good.sum()} NaN or infinite values, the first at point "
            f"{first}. Remove or replace them."
            + " xr.concat leaves such gaps where axes differ: use nw.stack."
            * bool(good.mean() < 0.9)
        )


def require_fid(data: object, action: str) -> xr.DataArray:
    """`data` as a FID or a series of them, with time last."""
    if isinstance(data, xr.DataArray) and "ppm" in data.dims:
        raise InputError(
            f"{action} needs a FID, but got a spectrum. Start from nw.read_fid or nw.make_fid."
        )
    fid = _require(data, "time", action, "a FID", "nw.read_fid or nw.make_fid")
    steps = np.diff(fid["time"].values)
    if steps[0] <= 0 or np.ptp(steps) > 1e-6 * steps[0]:
        raise InputError(f"{action} needs evenly spaced, rising times. Slice the FID without gaps.")
    return fid


def require_spectrum(data: object, action: str, *, single: bool = False) -> xr.DataArray:
    """`data` as a spectrum with ppm last and ascending; `single` refuses a series."""
    if isinstance(data, xr.DataArray) and "time" in data.dims and "ppm" not in data.dims:
        raise InputError(
            f"{action} needs a spectrum, but got a FID. Transform it first with fid.nmr.fft()."
        )
    spectrum = _require(data, "ppm", action, "a spectrum", "nw.read_spectrum or nw.make_spectrum")
    if single and spectrum.ndim > 1:
        other = spectrum.dims[0]
        if spectrum.size > spectrum.sizes["ppm"]:
            raise InputError(
                f"{action} needs one spectrum, but got a series of {spectrum.sizes[other]}. "
                f"Pick one with .isel({other}=0)."
            )
        spectrum = unstacked(spectrum.squeeze())
    index = spectrum.indexes["ppm"]
    return spectrum if index.is_monotonic_increasing else spectrum.sortby("ppm")


def require_complex(spectrum: xr.DataArray, action: str) -> None:
    if not np.iscomplexobj(spectrum.values):
        raise InputError(
            f"{action} needs the imaginary part, but this spectrum is real. "
            "Process the FID instead, or let the fit find the phase."
        )


def _require(data: object, dim: str, action: str, kind: str, makers: str) -> xr.DataArray:
    if not isinstance(data, xr.DataArray) or dim not in data.dims or dim not in data.coords:
        raise InputError(
            f"{action} needs {kind} (a DataArray over {dim!r}), but got "
            f"{type(data).__name__}. Make one with {makers}."
        )
    if "mhz" not in data.attrs:
        raise InputError(
            f"{action} needs the attribute 'mhz', which this array lacks. "
            f"Make it with {makers}, or copy the attributes with .assign_attrs(original.attrs). "
            "Arithmetic drops it where two arrays differ in it: use a.nmr.add(b) or "
            "a.nmr.subtract(b)."
        )
    positive(data.attrs["mhz"], "The attribute 'mhz'")
    if data.sizes[dim] < 2:
        hint = _NO_POINTS if dim == "ppm" else ""
        raise InputError(f"{action} needs at least two points, but got {data.sizes[dim]}.{hint}")
    data = unstacked(data)
    return data if data.dims[-1] == dim else data.transpose(..., dim)
