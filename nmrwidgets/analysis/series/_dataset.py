"""The outcomes of a series as one Dataset."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets._version import __version__
from nmrwidgets.analysis.series._outcome import Outcome
from nmrwidgets.analysis.series._rescaling import as_compared, rescaled
from nmrwidgets.analysis.series._runs import ACQUISITION, Runs, acquisition_of
from nmrwidgets.fitting.result import errors_of, in_column_order, table_rows
from nmrwidgets.messages import WarningText
from nmrwidgets.models import SHAPE_TERMS, Model
from nmrwidgets.models.components import WHOLE_MODEL, Component, Measured
from nmrwidgets.spectra import Array, Scale

MAX_COVARIANCES = 2**24
_COVARIANCES: dict[str, dict[str, bool]] = {
    "area_covariance": {},
    "whole_area_covariance": {"whole": True},
    "integral_covariance": {"whole": True, "of_integrals": True},
}


def dataset_of(
    runs: Runs, model: Model, outcomes: Iterable[Outcome], others: Sequence[Model] = ()
) -> xr.Dataset:
    """Outcomes may come in any order, and are let go of one by one.

    `others` are the models of further runs, which may add components.
    """
    components: dict[str, Component] = {}
    for component in (c for each in (model, *others) for c in each.components):
        components.setdefault(component.name, component)
    names = list(components)
    place_of = {name: place for place, name in enumerate(names)}
    count, shape = len(runs), (len(runs), len(names))
    always = (name + end for name in ("ppm", "j1", "fwhm", "area") for end in ("", "_stderr"))
    columns = {name: np.full(shape, np.nan) for name in always}
    own: dict[str, Array] = {
        "converged": np.zeros(count, bool),
        "error": np.full(count, "Not fitted.", object),
        "warnings": np.full(count, "", object),
        **{name: np.full(count, np.nan) for name in ("reduced_chi2", "noise")},
    }
    small = count * len(names) ** 2 <= MAX_COVARIANCES
    covariances = np.full((len(_COVARIANCES), *shape, len(names)), np.nan) if small else None
    facts = np.full((count, 2), np.nan)
    acquisitions: list[dict[str, Any]] = [{}] * count
    for outcome in outcomes:
        run, record = outcome.run, outcome.record
        facts[run] = outcome.facts
        own["error"][run] = outcome.reason
        if record is None:
            continue
        acquisitions[run] = outcome.acquisition or _looked_up(runs, run)
        own["warnings"][run] = "\n".join(record.warnings)
        for name in ("converged", "reduced_chi2", "noise"):
            own[name][run] = getattr(record, name)
        places = [place_of[component.name] for component in record.model.components]
        for place, row in zip(places, table_rows(record), strict=True):
            for name in row.keys() - {"component", "pattern"}:
                _column(columns, name, shape)[run, place] = row[name]
        errors = errors_of(record)
        for index, (owner, name) in enumerate(record.keys):
            if owner == WHOLE_MODEL and not name.startswith(SHAPE_TERMS):
                _column(own, name, (count,))[run] = record.values[index]
                _column(own, f"{name}_stderr", (count,))[run] = errors[index]
        if covariances is not None:
            for covariance, kind in zip(covariances, _COVARIANCES.values(), strict=True):
                covariance[run][np.ix_(places, places)] = record.area_covariance(**kind)
    variables = {
        "pattern": xr.Variable(
            "component", np.array([c.pattern for c in components.values()], object)
        ),
        **{
            name: xr.Variable(("run", "component"), columns[name])
            for name in in_column_order(columns)
        },
        # A user's own quantity may be called phase or tau too.
        **{"model_" * (k in columns) + k: xr.Variable("run", values) for k, values in own.items()},
    }
    coords = {"component": xr.Variable("component", np.array(names, object))}
    if covariances is not None:
        for name, covariance in zip(_COVARIANCES, covariances, strict=True):
            variables[name] = xr.Variable(("run", "component", "other"), covariance)
        coords["other"] = xr.Variable("other", np.array(names, object))
    attrs = {"model": model.to_json(), "nmrwidgets_version": __version__}
    coords = _beside(runs.coords_with(facts), {*variables, *coords}) | coords
    taken = {*variables, *coords}
    stated = {k: v for k, v in _acquisition_variables(acquisitions).items() if k not in taken}
    fits = xr.Dataset(variables | stated, coords, attrs)
    scales = [Scale.from_json(each.get("scale", "")) for each in acquisitions]
    return _on_first_scale(fits, list(components.values()), scales)


def _looked_up(runs: Runs, run: int) -> dict[str, Any]:
    """For an outcome that was rebuilt from a stored fit."""
    source = runs[run]
    return acquisition_of(source) if isinstance(source, xr.DataArray) else {}


def _acquisition_variables(acquisitions: Sequence[Mapping[str, Any]]) -> dict[str, xr.Variable]:
    variables = {}
    for name, none in ACQUISITION.items():
        if any(name in each for each in acquisitions):
            values = [each.get(name, none) for each in acquisitions]
            variables[name] = xr.Variable("run", np.array(values, object if none == "" else float))
    return variables


def _on_first_scale(
    fits: xr.Dataset, components: Sequence[Component], scales: Sequence[Scale]
) -> xr.Dataset:
    first = next((scale for scale in scales if scale.is_stated), Scale())
    fits = rescaled(fits, "run", scales, [first] * len(scales))
    if "area_factor" not in fits:
        return fits
    warnings = fits["warnings"].values.copy()
    for run in np.flatnonzero(fits["area_factor"].isnull()).tolist():
        refusal = WarningText("scale_unknown", cause=scales[run].refusal(first))
        warnings[run] = f"{refusal}\n{warnings[run]}".strip()
    fits = fits.assign(warnings=("run", warnings))
    is_measured = xr.Variable("component", [isinstance(c, Measured) for c in components])
    if is_measured.any():
        # The factor on a pure spectrum follows the area, in the proportion of the first run.
        in_first = (fits["scale"] / as_compared(fits, "area")).variable[scales.index(first)]
        for end in ("", "_stderr"):
            following = fits.variables[f"area{end}"] * in_first
            fits[f"scale{end}"] = following.where(is_measured, fits.variables[f"scale{end}"])
    return fits


def _column(columns: dict[str, Array], name: str, shape: tuple[int, ...]) -> Array:
    if name not in columns:
        columns[name] = np.full(shape, np.nan)
    return columns[name]


def _beside(coords: Mapping[str, xr.Variable], taken: set[str]) -> dict[str, xr.Variable]:
    """The series' coordinates; one named as a result is, such as ``tau``, gets a prefix."""
    return {f"run_{name}" if name in taken else name: coord for name, coord in coords.items()}
