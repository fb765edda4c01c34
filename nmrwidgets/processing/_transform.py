"""Truncation, zero filling and the Fourier transform."""

from typing import Any

import numpy as np
import scipy.fft
import xarray as xr

from nmrwidgets.spectra import (
    Array,
    Floats,
    InputError,
    doubted,
    dwell_time,
    number,
    positive,
    require_fid,
    require_finite,
    require_size,
    whole,
    with_step,
)


def truncate(
    fid: xr.DataArray, points: int | None = None, *, seconds: float | None = None
) -> xr.DataArray:
    fid = require_fid(fid, "truncate")
    if (points is None) == (seconds is None):
        raise InputError("truncate takes either points or seconds, as in truncate(seconds=1.5).")
    if seconds is not None:
        points = round(positive(seconds, "seconds") / dwell_time(fid))
    points = whole(points, "The points to keep", 2, fid.sizes["time"])
    return with_step(fid.isel(time=slice(points)).copy(), "truncate", points=points)


def zero_fill(fid: xr.DataArray, factor: float = 2) -> xr.DataArray:
    fid = _complex(require_fid(fid, "zero_fill"))
    factor = number(factor, "The zero-filling factor")
    if factor < 1:
        raise InputError(f"The zero-filling factor must be at least 1, but got {factor:g}.")
    time = fid["time"].values
    require_size(len(time) * factor, fid.size // len(time), "The zero-filled FID")
    values = np.zeros((*fid.shape[:-1], round(len(time) * factor)), complex)
    values[..., : len(time)] = fid.values
    longer = time[0] + dwell_time(fid) * np.arange(values.shape[-1])
    filled = _on_axis(fid, values, "time", longer, {"units": "s"})
    return with_step(filled, "zero_fill", factor=factor, end=float(time[-1]))


def fft(fid: xr.DataArray) -> xr.DataArray:
    fid = _complex(require_fid(fid, "fft"))
    require_finite(fid.values, "The FID")
    dwell, points = dwell_time(fid), fid.sizes["time"]
    values = np.multiply(fid.values, 2 * dwell, dtype=complex)
    values[..., 0] /= 2
    values = scipy.fft.fftshift(scipy.fft.fft(values, overwrite_x=True), axes=-1)
    carrier = fid.attrs.get("carrier_ppm", 0.0)
    ppm = carrier + (np.arange(points) - points // 2) / (points * dwell * fid.attrs["mhz"])
    spectrum = _on_axis(fid, values, "ppm", ppm, {})
    if not np.isclose(spectrum.attrs.get("sw_hz", 0) * dwell, 1, rtol=1e-9):
        spectrum.attrs["sw_hz"] = 1 / dwell  # a strided slice has a narrower sweep
    return with_step(spectrum, "fft", start=float(fid["time"][0]), dwell=dwell, points=points)


def _complex(fid: xr.DataArray) -> xr.DataArray:
    if np.iscomplexobj(fid.values):
        return fid
    return doubted(
        fid,
        "The FID has no imaginary part, so each line has half of its area, and a mirror image has "
        "the other half. Transform the complex FID, and take .real of the spectrum.",
    )


def _on_axis(
    fid: xr.DataArray, values: Array, dim: str, axis: Floats, axis_attrs: dict[str, Any]
) -> xr.DataArray:
    """`values` with the labels of `fid`, and a new last axis."""
    coords: dict[Any, Any] = {k: c for k, c in fid.coords.items() if "time" not in c.dims}
    coords[dim] = (dim, axis, axis_attrs)
    dims = (*fid.dims[:-1], dim)
    return xr.DataArray(values, dims=dims, coords=coords, attrs=dict(fid.attrs), name=fid.name)
