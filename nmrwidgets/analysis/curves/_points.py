"""The points of a curve, from a series, from fits or from plain numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nmrwidgets.analysis._report import listed
from nmrwidgets.fitting import Doubt
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.spectra import Floats, InputError, choice, shown

PLAIN = "y"  # the name of numbers that have none
_SCALING = ("scans", "receiver_gain")


@dataclass
class Points:
    """Tables with a row for each run and a column for each curve."""

    values: pd.DataFrame
    stderr: pd.DataFrame
    quantity: str = PLAIN
    from_fits: bool = False
    coords: dict[str, xr.DataArray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scaling: dict[str, Floats] = field(default_factory=dict)  # settings that areas grow with


def points_of(data: Any, quantity: str, stderr: Any) -> Points:
    if isinstance(data, FitResult):
        data = [data]
    fits = isinstance(data, list | tuple) and data and all(isinstance(d, FitResult) for d in data)
    if not (fits or isinstance(data, xr.Dataset)):
        return _from_numbers(data, stderr)
    if stderr is not None:
        raise InputError("stderr goes with plain numbers. Fits have their own, so leave it out.")
    return _from_series(_as_series(data) if fits else data, quantity)


def scaling_warnings(*points: Points) -> list[str]:
    sentences: list[str] = []
    for name in _SCALING:
        values = np.concatenate([each.scaling.get(name, []) for each in points])
        if len(different := np.unique(values[np.isfinite(values)])) > 1:
            sentences.append(Doubt("scaling", setting=name, least=different[0], most=different[-1]))
    return sentences


def x_of(points: Points, x: Any) -> tuple[Floats, str]:
    """The values of x, and their label."""
    if x is None and "delay" not in points.coords:
        named = f", or one of the coordinates {listed(points.coords)}" * bool(points.coords)
        raise InputError(f"The data has no delays. Give x: a value for each run{named}.")
    if x is None or isinstance(x, str):
        if not points.coords:
            raise InputError(f"The data has no coordinate {shown(x)}. Give x as numbers.")
        x = points.coords[choice(x or "delay", "coordinate", points.coords)]
    name, unit = getattr(x, "name", None) or "x", getattr(x, "attrs", {}).get("units")
    values = _array(x, "x")
    if values.dtype.kind == "M":
        values = values - pd.Series(values.ravel()).min().to_datetime64()
    if values.dtype.kind == "m":
        values, unit = values / np.timedelta64(1, "s"), "s"
    values = _numbers(values, "x")
    if len(values) != len(points.values):
        raise InputError(
            f"x needs a value for each of the {len(points.values)} runs, but has {len(values)}."
        )
    return values, f"{name} ({unit})" if unit else str(name)


def _as_series(fits: list[FitResult]) -> xr.Dataset:
    tables = pd.concat([fit.table.select_dtypes("number") for fit in fits], keys=range(len(fits)))
    series = tables.rename_axis(["run", "component"]).to_xarray()
    series = series.sel(component=list(tables.index.unique(1)))
    series["converged"] = ("run", [fit.converged for fit in fits])
    for name in (*_SCALING, "delay"):
        found = [fit.spectrum.coords.get(name, fit.spectrum.attrs.get(name)) for fit in fits]
        if all(value is not None for value in found):
            units = {"units": "s"} if name == "delay" else {}
            series.coords[name] = ("run", np.array(found, float), units)
    return series


def _from_series(series: xr.Dataset, quantity: str) -> Points:
    along = "fit" if "fit" in series.dims else "run"  # a session's dataset is over its fits
    if along not in series.dims:
        series = series.expand_dims(along)
    offered = [str(name) for name in series if f"{name}_stderr" in series]
    if not offered:
        raise InputError(
            f"The dataset has no values with errors, only {listed(series) or 'nothing'}. Give the "
            "result of fit_series or quantify."
        )
    quantity = choice(quantity, "quantity", offered)
    across = "substance" if "substance" in series.coords else "component"
    tables = []
    for name in (quantity, f"{quantity}_stderr"):
        array = series[name]
        if across not in array.dims:
            array = array.expand_dims(across if across in array.coords else {across: [quantity]})
        if set(array.dims) != {along, across}:
            raise InputError(f"{name} must be over {along} and {across}, but has {array.dims}.")
        tables.append(array.transpose(along, across).to_pandas().astype(float))
    each_run = {str(k): series[k] for k in series.variables if series[k].dims == (along,)}
    coords = {name: values for name, values in each_run.items() if name in series.coords}
    points = Points(tables[0], tables[1], quantity, True, coords)
    for name in _SCALING if quantity == "area" else ():
        if (values := each_run.get(name, series.attrs.get(name))) is not None:
            points.scaling[name] = np.array(values, float).ravel()
    good = np.array(each_run.get("converged", [True] * len(points.values)), bool)
    if not good.all():
        points.values.loc[~good] = np.nan
        points.warnings.append(Doubt("runs_left_out", runs=points.values.index[~good].tolist()))
    return points


def _from_numbers(data: Any, stderr: Any) -> Points:
    values = _numbers(_array(data, "The data"), "The data")
    errors = np.full(len(values), np.nan)
    if stderr is not None:
        errors = _numbers(_array(stderr, "stderr"), "stderr")
        if len(errors) not in (1, len(values)) or (errors <= 0).any():
            raise InputError(
                f"stderr must be above zero: one number, or one for each of the {len(values)} "
                f"values. Got {shown(stderr)}."
            )
    name = pd.Index([PLAIN], name="component")
    tables = (pd.DataFrame(np.resize(a, len(values)), columns=name) for a in (values, errors))
    points = Points(next(tables), next(tables))
    if isinstance(data, xr.DataArray):
        points.coords = {str(k): v for k, v in data.coords.items() if v.ndim}
    return points


def _array(values: Any, name: str) -> Any:
    try:
        array = np.atleast_1d(np.asarray(values))
        if array.dtype == object and array.ndim == 1:
            array = pd.Series(array).infer_objects().to_numpy()
    except (ValueError, TypeError):
        raise InputError(f"{name} must be one row of numbers, but got {shown(values)}.") from None
    return array


def _numbers(array: Any, name: str) -> Floats:
    if array.dtype.kind not in "iuf" or array.ndim != 1 or not array.size or np.isinf(array).any():
        raise InputError(
            f"{name} must be one row of real, finite numbers, but got {shown(array)}. Spectra are "
            "fitted first, with fit_series."
        )
    return np.array(array, float)
