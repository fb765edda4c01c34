"""A model's curves as its values stand, without a fit: quick enough to follow a drag."""

import numpy as np
import xarray as xr

from nmrwidgets.fitting._record import Record
from nmrwidgets.fitting.engine import Problem, bounds_of
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.fitting.starts import Placer, with_linear_values
from nmrwidgets.models import Model


def preview(spectrum: xr.DataArray, model: Model) -> FitResult:
    """Values that are None are made up roughly, and all errors are NaN."""
    problem = Problem.of(spectrum, model)
    model, quantities = problem.model, problem.quantities
    problem.require_solvable(0)
    values = quantities.given()
    if not model.components:
        values = np.nan_to_num(values)
    elif np.isnan(values).any():
        bounds, widths = bounds_of(problem), values[quantities.widths]
        known = widths[~np.isnan(widths)]
        width = np.median(known) if len(known) else 6 * problem.curves.resolution
        values = Placer(problem, bounds).filled(values, float(width))
        unphased = bool(np.isnan(values[quantities.phases]).any())
        solved, _ = with_linear_values(problem, bounds, values, phase=unphased)
        values = np.where(np.isnan(values), solved, values)
    record = Record(
        start=model,
        model=quantities.model_at(model, values),
        keys=tuple(quantities.keys),
        values=values,
        covariance=np.full((len(values), len(values)), np.nan),
        converged=False,
        reduced_chi2=np.nan,
        aic=np.nan,
        bic=np.nan,
        noise=np.nan,
        warnings=(),
    )
    return FitResult(problem.spectrum, record)
