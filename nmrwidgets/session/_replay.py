"""A processed spectrum, stored as the steps that make it from the raw data.

Only steps whose formula is fixed for good are replayed. A baseline was estimated by a method that
may improve, so what it removed is stored instead, at a thousand points.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.interpolate import make_interp_spline

from nmrwidgets.processing import fft, phase, truncate, window_values, zero_fill
from nmrwidgets.spectra import Array, InputError, Step, history

_NODES = 1024
_TOLERANCE = 1e-12  # of the tallest point


def shortcut(spectrum: xr.DataArray, raw: xr.DataArray) -> tuple[list[Step], Array] | None:
    """The steps and the smooth remainder that give `spectrum` back, if there are any."""
    try:
        steps = history(spectrum)[len(history(raw)) :]
        values, ppm = replayed(raw, steps, np.empty(0))
    except (InputError, KeyError):
        return None
    if values.dtype != spectrum.dtype or not np.array_equal(ppm, spectrum["ppm"].values):
        return None
    if not (left := spectrum.values - values).any():
        return steps, np.empty(0)
    if len(left) < 4 * _NODES or not np.isfinite(left).all():
        return None
    smooth = left[_nodes(len(left), _NODES)]
    miss = np.abs(left - _filled(smooth, len(left))).max()
    return (steps, smooth) if miss <= _TOLERANCE * np.abs(spectrum.values).max() else None


def replayed(raw: xr.DataArray, steps: Sequence[Step], smooth: Array) -> tuple[Array, Array]:
    """The points and their shifts."""
    data = raw
    for step in steps:
        data = _after(data, step)
    values = data.values + _filled(smooth, data.size) if len(smooth) else data.values
    return values, data["ppm"].values


def _after(data: xr.DataArray, step: Step) -> xr.DataArray:
    match step["step"]:
        case "truncate":
            return truncate(data, step["points"])
        case "apodize":
            return data.copy(data=data.values * window_values(step, data["time"].values))
        case "zero_fill":
            return zero_fill(data, step["factor"])
        case "fft":
            return fft(data)
        case "phase":
            return phase(data, step["p0"], step["p1"], step["pivot"])
        case "reference":
            moved = data.assign_coords(ppm=data["ppm"].variable + step["shift"])
            if "carrier_ppm" in moved.attrs:
                return moved.assign_attrs(carrier_ppm=moved.attrs["carrier_ppm"] + step["shift"])
            return moved
    return data  # what any other step did must be smooth, or the spectrum is stored whole


def _nodes(size: int, count: int) -> Array:
    return np.arange(count) * (size - 1) // (count - 1)


def _filled(smooth: Array, size: int) -> Array:
    return make_interp_spline(_nodes(size, len(smooth)), smooth, k=5)(np.arange(size))
