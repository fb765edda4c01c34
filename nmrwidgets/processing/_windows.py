"""Apodization: the window functions, and the step that applies and records one."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.spectra import (
    Floats,
    InputError,
    Step,
    choice,
    dwell_time,
    number,
    require_fid,
    with_step,
)

# A window takes the seconds since its first point and the seconds from its first to its last.


def _exponential(time: Floats, length: float, *, lb: float) -> Floats:
    return np.exp(-np.pi * lb * time)


def _gaussian(time: Floats, length: float, *, gb: float) -> Floats:
    return np.exp(-((np.pi * gb * time) ** 2) / (4 * np.log(2)))


def _lorentz_to_gauss(time: Floats, length: float, *, lb: float, gb: float) -> Floats:
    return np.exp(np.pi * lb * time - (np.pi * gb * time) ** 2 / (4 * np.log(2)))


def _sine(time: Floats, length: float, *, offset: float = 0, power: float = 1) -> Floats:
    return np.sin(np.pi * (offset + (1 - offset) * time / length)).clip(0) ** power


def _squared_sine(time: Floats, length: float, *, offset: float = 0) -> Floats:
    return _sine(time, length, offset=offset, power=2)


WINDOWS: dict[str, Callable[..., Floats]] = {
    "exponential": _exponential,
    "gaussian": _gaussian,
    "lorentz-to-gauss": _lorentz_to_gauss,
    "sine": _sine,
    "squared-sine": _squared_sine,
}
_RANGES = {"gb": (0, np.inf), "offset": (0, 0.999), "power": (0, np.inf)}
_LARGEST_GAIN = 1e12


def apodize(fid: xr.DataArray, kind: str, **settings: float) -> xr.DataArray:
    fid = require_fid(fid, "apodize")
    time = fid["time"].values
    step = window_step(kind, settings, float(time[0]), float(time[-1] - time[0]))
    with np.errstate(over="ignore"):
        window = window_values(step, time)
    if not window.max() < _LARGEST_GAIN:
        raise InputError(
            f"The {kind} window with {settings} grows past {_LARGEST_GAIN:g} within the FID's "
            f"{len(time) * dwell_time(fid):.3g} s. Use less resolution enhancement."
        )
    return with_step(fid.copy(data=fid.values * window), "apodize", **step)


def window_step(kind: str, settings: dict[str, Any], start: float, length: float) -> Step:
    """The history's record of a window that begins at `start` and spans `length` seconds."""
    kind = choice(kind, "window", WINDOWS)
    wanted = window_settings(kind)
    values = {**{k: v for k, v in wanted.items() if v is not None}, **settings}
    if set(values) != set(wanted):
        raise InputError(
            f"The {kind} window takes {' and '.join(wanted)}, but got "
            f"{', '.join(settings) or 'no setting'}."
        )
    for name, value in values.items():
        values[name] = number(value, name)
        low, high = _RANGES.get(name, (-np.inf, np.inf))
        if not low <= values[name] <= high:
            raise InputError(f"{name} must lie between {low:g} and {high:g}, but got {value}.")
    return {"kind": kind, **values, "start": start, "length": length}


def window_settings(kind: str) -> dict[str, float | None]:
    """The settings of a window with their defaults; None where one must be given."""
    return {
        name: None if p.default is p.empty else p.default
        for name, p in inspect.signature(WINDOWS[kind]).parameters.items()
        if p.kind is p.KEYWORD_ONLY
    }


def window_values(step: Step, time: Floats) -> Floats:
    """A recorded window at the given times."""
    kind = choice(step["kind"], "window", WINDOWS)
    settings = {name: step[name] for name in window_settings(kind)}
    return WINDOWS[kind](time - step["start"], step["length"], **settings)
