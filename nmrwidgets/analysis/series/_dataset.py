"""The outcomes of a series as one Dataset."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from nmrwidgets._version import __version__
from nmrwidgets.analysis.series._outcome import Outcome
from nmrwidgets.analysis.series._runs import Runs
from nmrwidgets.fitting.result import errors_of, in_column_order, table_rows
from nmrwidgets.models import SHAPE_TERMS, Model
from nmrwidgets.models.components import WHOLE_MODEL
from nmrwidgets.spectra import Array

MAX_COVARIANCES = 2**24
_COVARIANCES: dict[str, dict[str, bool]] = {
    "area_covariance": {},
    "whole_area_covariance": {"whole": True},
    "integral_covariance": {"whole": True, "of_integrals": True},
}


def dataset_of(runs: Runs, model: Model, outcomes: Iterable[Outcome]) -> xr.Dataset:
    """Outcomes may come in any order, and are let go of one by one."""
    names = [component.name for component in model.components]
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
    for outcome in outcomes:
        run, record = outcome.run, outcome.record
        facts[run] = outcome.facts
        own["error"][run] = outcome.reason
        if record is None:
            continue
        own["warnings"][run] = "\n".join(record.warnings)
        for name in ("converged", "reduced_chi2", "noise"):
            own[name][run] = getattr(record, name)
        for place, row in enumerate(table_rows(record)):
            for name in row.keys() - {"component", "pattern"}:
                _column(columns, name, shape)[run, place] = row[name]
        errors = errors_of(record)
        for index, (owner, name) in enumerate(record.keys):
            if owner == WHOLE_MODEL and not name.startswith(SHAPE_TERMS):
                _column(own, name, (count,))[run] = record.values[index]
                _column(own, f"{name}_stderr", (count,))[run] = errors[index]
        if covariances is not None:
            covariances[:, run] = [record.area_covariance(**each) for each in _COVARIANCES.values()]
    variables = {
        "pattern": xr.Variable(
            "component", np.array([c.pattern for c in model.components], object)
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
    return xr.Dataset(
        variables, _beside(runs.coords_with(facts), {*variables, *coords}) | coords, attrs
    )


def _column(columns: dict[str, Array], name: str, shape: tuple[int, ...]) -> Array:
    if name not in columns:
        columns[name] = np.full(shape, np.nan)
    return columns[name]


def _beside(coords: Mapping[str, xr.Variable], taken: set[str]) -> dict[str, xr.Variable]:
    """The series' coordinates; one named as a result is, such as ``tau``, gets a prefix."""
    return {f"run_{name}" if name in taken else name: coord for name, coord in coords.items()}
