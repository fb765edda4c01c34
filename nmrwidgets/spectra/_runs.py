"""The coordinates of a series' runs, and those that follow from what each run states."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from nmrwidgets.spectra._nuclei import XI
from nmrwidgets.spectra._types import Floats

RUN_UNITS = {
    "delay": "s",
    "elapsed": "s",
    "gradient": "T/m",
    "b": "s/m²",
    "temperature": "K",
    "pulse": "s",
}
_PROTON = 267.52218744e6  # rad/(s T)


def along_runs(name: str, values: ArrayLike) -> xr.Variable:
    units = {"units": RUN_UNITS[name]} if name in RUN_UNITS else {}
    return xr.Variable("run", np.array(values, float), units)


def time_and_temperature(attrs: Mapping[Any, Any]) -> tuple[float, float]:
    """Seconds since 1970, and kelvin; NaN where the data does not say."""
    try:
        when = datetime.fromisoformat(attrs["acquired"])
        seconds = when.replace(tzinfo=when.tzinfo or UTC).timestamp()
    except (LookupError, TypeError, ValueError):
        seconds = math.nan
    kelvin = attrs.get("temperature")
    return seconds, float(kelvin) if isinstance(kelvin, int | float | np.number) else math.nan


def coords_of_runs(facts: Sequence[Sequence[float]]) -> dict[str, xr.Variable]:
    """From each run's `time_and_temperature`. Runs of one experiment all state the same time."""
    seconds, kelvin = np.array(facts, float).reshape(-1, 2).T
    coords = {}
    if len(np.unique(known := seconds[np.isfinite(seconds)])) > 1:
        coords["elapsed"] = along_runs("elapsed", seconds - known.min())
    if np.isfinite(kelvin).sum() > 1:
        coords["temperature"] = along_runs("temperature", kelvin)
    return coords


def b_values(
    gradient: ArrayLike, nucleus: str, delta: float, big_delta: float, tau: float = 0
) -> Floats | None:
    """Stejskal and Tanner's, in SI units. `tau` parts the two halves of a bipolar pulse."""
    time = big_delta - delta / 3 - tau / 2
    if nucleus not in XI or not (delta > 0 and big_delta >= delta and time > 0):
        return None
    return (_PROTON * XI[nucleus] / 100 * np.asarray(gradient, float) * delta) ** 2 * time
