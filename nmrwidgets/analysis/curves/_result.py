"""The result of fitting curves."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from nmrwidgets.analysis._report import Report, listed
from nmrwidgets.analysis.curves._points import PLAIN, Points, points_of, scaling_warnings
from nmrwidgets.analysis.curves._shapes import Curve
from nmrwidgets.analysis.curves._solve import CurveSolution
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.spectra import Floats, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CurveFit(Report):
    """What `fit_curve` found. `table` has a row for each component."""

    __module__ = "nmrwidgets"

    def __init__(
        self,
        curve: Curve,
        solutions: dict[str, CurveSolution | None],
        points: Points,
        x_label: str,
        warnings: Iterable[str],
    ) -> None:
        self._kind, self._points, self._x_label = curve.kind, points, x_label
        self._solutions = {name: each for name, each in solutions.items() if each}
        names = [name + end for name in curve.named(np.ones(3)) for end in ("", "_stderr")]
        rows = [_row(solution) if solution else {"points": 0} for solution in solutions.values()]
        table = pd.DataFrame(rows, points.values.columns, [*names, "reduced_chi2", "points"])
        super().__init__(table, warnings)

    def predict(self, x: ArrayLike) -> pd.DataFrame:
        """The curves at `x`: a row for each value, and a column for each component."""
        places = points_of(x, "", None).values[PLAIN].to_numpy()
        with np.errstate(over="ignore", invalid="ignore"):
            curves = {name: s.curve.at(places, s.parameters) for name, s in self._solutions.items()}
        return pd.DataFrame(curves, pd.Index(places, name="x"), self._table.index, dtype=float)

    def inverse(
        self,
        samples: FitResult | Sequence[FitResult] | xr.Dataset | ArrayLike,
        *,
        stderr: ArrayLike | None = None,
    ) -> pd.DataFrame:
        """Read samples off a calibration line.

        Parameters
        ----------
        samples
            A fit, a list of fits or a dataset with the line's components. Plain numbers do where
            there is one line.
        stderr
            The errors of plain numbers; by default those of the nearest standards.

        Returns
        -------
        pandas.DataFrame
            By run and component: `x`; `x_stderr`, from the errors of the sample and of the line;
            and `extrapolated`, which is True outside the standards' range.
        """
        if self._kind != "line":
            raise InputError(f"inverse needs a 'line', but this curve is {self._kind!r}.")
        points = points_of(samples, self._points.quantity, stderr)
        names = list(points.values)
        if not points.from_fits:
            if len(self._table) > 1:
                raise InputError(
                    f"Plain numbers do not tell which of {listed(self._table.index)} is meant. "
                    "Give a fit, or calibrate one component."
                )
            names = list(self._table.index)
        if (unlike := scaling_warnings(self._points, points)) and not scaling_warnings(
            self._points
        ):
            raise InputError(f"{unlike[0]} Or give the samples' scaled areas as plain numbers.")
        tables = {
            name: _read_off(self._solutions[name], points.values[own], points.stderr[own])
            for name, own in zip(names, points.values, strict=True)
            if name in self._solutions
        }
        if not tables:
            raise InputError(
                f"The samples have {listed(names)}, but there are lines for "
                f"{listed(self._solutions) or 'none'}. Fit both with one model."
            )
        table = pd.concat(tables, names=[self._table.index.name, "run"]).swaplevel()
        return table.iloc[np.arange(len(table)).reshape(len(tables), -1).T.ravel()]

    def plot(self, **options: Any) -> "Figure":
        """A matplotlib figure of the points and curves, above the residuals.

        The options are the `components` to draw, `figsize` and `title`.
        """
        from nmrwidgets.plotting import plot_curves

        return plot_curves(self, **options)

    def _heading(self) -> str:
        return f"CurveFit: {self._kind} of {self._points.quantity} against {self._x_label}"


def _row(solution: CurveSolution) -> dict[str, float]:
    values, errors = solution.propagated(lambda at: np.array([*solution.curve.named(at).values()]))
    row = {"reduced_chi2": np.nan if solution.stderr is None else solution.reduced_chi2}
    for name, value, error in zip(solution.named, values, errors, strict=True):
        held = not solution.curve.offset and name in ("offset", "intercept")
        row |= {name: 0.0 if held else value, f"{name}_stderr": np.nan if held else error}
    return row | {"points": len(solution.x)}


def _read_off(line: CurveSolution, values: pd.Series, stderr: pd.Series) -> pd.DataFrame:
    y, errors = values.to_numpy(), stderr.to_numpy()
    slope, intercept = line.named["slope"] or np.nan, line.named["intercept"]
    x: Floats = (y - intercept) / slope
    if line.stderr is None:
        errors = np.where(np.isnan(errors), line.widening, errors)
    else:
        order = line.y.argsort()
        typical = np.interp(y, line.y[order], line.stderr[order])
        # What scatters the standards beyond their errors, such as pipetting, acts on a sample too.
        errors = np.where(np.isnan(errors), typical, errors) * line.widening
    errors = np.hypot(errors, line.propagated(lambda at: line.curve.at(x, at))[1]) / abs(slope)
    outside = (x < line.x.min()) | (x > line.x.max())
    return pd.DataFrame({"x": x, "x_stderr": errors, "extrapolated": outside}, values.index)
