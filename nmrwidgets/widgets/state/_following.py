"""The curve through the fits of all runs."""

import weakref
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.analysis.curves import CurveFit, fit_curve, in_fixed_unit, unit_named
from nmrwidgets.spectra import RUN_UNITS, InputError, b_values
from nmrwidgets.widgets.state._display import CurveChoice, SeriesFit
from nmrwidgets.widgets.state._pasted import read_axis, read_values
from nmrwidgets.widgets.state._runs import axes_of
from nmrwidgets.widgets.state._series import new_names, table_of
from nmrwidgets.widgets.state._state import State

NO_CURVE, TYPED = "none", "typed"
_COMMON = {
    "inversion-recovery": ["t1"],
    "diffusion": ["diffusion"],
    "binding": ["kd"],
    "biexponential": ["rate_1", "rate_2"],
    "stretched": ["rate", "beta"],
    "line": ["slope"],
    "eyring": ["enthalpy", "entropy"],
    "arrhenius": ["activation_energy", "prefactor"],
}
_SECONDS, _MILLISECONDS = unit_named("s"), unit_named("ms")


@dataclass(frozen=True, eq=False)
class Followed:
    table: xr.Dataset  # with any typed axis as a coordinate
    choice: CurveChoice  # with nothing left open
    quantities: list[str]
    axes: list[str]
    fit: CurveFit | None = None
    problem: str = ""  # why there is none

    @property
    def arguments(self) -> dict[str, Any]:
        """Those of `fit_curve` after the data."""
        choice = self.choice
        more = {
            "unit": choice.axis_unit if choice.against == TYPED else None,
            "host": choice.host if choice.curve == "binding" else None,
            "shared": _COMMON.get(choice.curve, ["rate"]) * choice.common,
            "leave_out": list(choice.left_out),
        }
        x = list(choice.axis) if choice.against == TYPED else choice.against
        plain = {"curve": choice.curve, "x": x, "quantity": choice.quantity}
        return plain | {name: value for name, value in more.items() if value}


_latest: weakref.WeakKeyDictionary[SeriesFit, tuple[object, Followed]] = weakref.WeakKeyDictionary()


def followed(state: State) -> Followed | None:
    """Also of fits from before the processing changed, which `series_fit` passes over."""
    series, document = state.display.series, state.document
    if series is None or series.source.key != document.key:
        return None
    choice = replace(state.display.curve, left_out=document.left_out)
    return followed_in(series, choice, new_names(series, document))


def followed_in(series: SeriesFit, choice: CurveChoice, names: dict[str, str]) -> Followed:
    if series not in _latest or _latest[series][0] != (choice, names):
        _latest[series] = (choice, names), _fitted(_resolved(series, choice, names))
    return _latest[series][1]


def choose(state: State, **changes: Any) -> None:
    state.adjust(curve=replace(state.display.curve, **changes))


def switch_run(state: State, run: int) -> None:
    """Leave it out of the curve or take it back, as a step that can be undone."""
    left_out = tuple(sorted({run} ^ set(state.document.left_out)))
    state.commit(replace(state.document, left_out=left_out))
    state.tell(f"Run {run} is {'left out of' if run in left_out else 'back in'} the curve.")


def type_axis(state: State, text: str) -> None:
    """A value for each run, or "0 to 5.5", and any unit."""
    assert state.document.source is not None
    if not text.strip():
        choose(state, axis=(), axis_unit="", against="")
        return
    values, unit = read_axis(text, state.document.source.runs)
    choose(state, axis=tuple(values.tolist()), axis_unit=unit.symbol, against=TYPED)


def type_timing(state: State, text: str) -> None:
    """δ, Δ and any τ in ms, which make b values of the gradients."""
    assert state.document.source is not None
    data = state.document.source.raw
    wanted = "δ and Δ in ms, as in '2, 50', and for bipolar pulses their gap τ too"
    times, unit = read_values(text, (2, 3), wanted)
    seconds = (unit if unit.symbol else _MILLISECONDS).converted(times, _SECONDS)
    b = b_values(data["gradient"].values, data.attrs.get("nucleus", ""), *seconds)
    if b is None:
        raise InputError(f"Give {wanted}.")
    choose(state, axis=tuple(b.tolist()), axis_unit=RUN_UNITS["b"], against=TYPED, curve="")


def _resolved(series: SeriesFit, choice: CurveChoice, names: dict[str, str]) -> Followed:
    table = table_of(series, names)
    axis, unit = in_fixed_unit(choice.axis, unit_named(choice.axis_unit))
    choice = replace(choice, axis=tuple(axis.tolist()), axis_unit=unit.symbol)
    if len(choice.axis) == table.sizes["run"]:
        table.coords[TYPED] = ("run", list(choice.axis), {"units": choice.axis_unit})
    quantities = [
        str(name)
        for name, column in table.items()
        if column.dtype.kind == "f" and not str(name).endswith(("_stderr", "_uncertainty"))
        if column.notnull().any()
    ]
    quantities.sort(key=lambda name: (name != "area", name != "integral"))
    axes = axes_of(table)
    against = choice.against if choice.against in axes else axes[0]
    in_kelvin = table[against].attrs.get("units") == "K"
    quantity = choice.quantity or ("ppm" if choice.curve == "binding" else "rate" * in_kelvin)
    quantity = quantity if quantity in quantities else [*quantities, "area"][0]
    component = choice.component if choice.component in table["component"] else ""
    choice = replace(choice, against=against, quantity=quantity, component=component)
    if not choice.curve:
        choice = replace(choice, curve=_suiting(table, choice, series.source.raw.attrs))
    return Followed(table, choice, quantities or ["area"], axes)


def _suiting(table: xr.Dataset, choice: CurveChoice, attrs: dict[Any, Any]) -> str:
    x = table[choice.against]
    unit = unit_named(x.attrs.get("units") or RUN_UNITS.get(choice.against, ""))
    if choice.quantity == "rate" and unit.measures == "temperature":
        return "eyring"
    if choice.quantity not in ("area", "integral"):
        return NO_CURVE
    if unit.measures == "b value":
        return "diffusion"
    if unit.measures != "time":
        return NO_CURVE
    y = np.nan_to_num(table[choice.quantity].transpose("run", "component").values)
    first, last = y[np.argsort(x.values)[[0, -1]]].sum(axis=1)
    if first * last < -0.1 * last**2 or "t1ir" in str(attrs.get("pulse_program", "")).lower():
        return "inversion-recovery"
    return "growth" if abs(last) > abs(first) else "decay"


def _fitted(found: Followed) -> Followed:
    choice, table = found.choice, found.table
    if choice.curve == NO_CURVE:
        return found
    if choice.curve == "binding" and not choice.host:
        return replace(
            found, problem="Type the concentration of the host, in the unit of the axis."
        )
    if f"{choice.quantity}_stderr" not in table and choice.quantity != "integral":
        return replace(found, problem=f"{choice.quantity} has no errors to weigh its points by.")
    table = table.sel(component=[choice.component]) if choice.component else table
    table = table.assign({choice.quantity: table[choice.quantity].where(table["converged"])})
    x = table[choice.against].rename("x" if choice.against == TYPED else choice.against)
    arguments: dict[str, Any] = found.arguments | {"x": x}
    try:
        return replace(found, fit=fit_curve(table, **arguments))
    except InputError as error:
        return replace(found, problem=str(error))
