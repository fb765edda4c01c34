"""Fitting a curve through each component's values."""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.special
import xarray as xr
from numpy.typing import ArrayLike

from nmrwidgets.analysis.curves._points import points_of, scaling_warnings, x_of
from nmrwidgets.analysis.curves._result import CurveFit
from nmrwidgets.analysis.curves._shapes import KINDS, Curve
from nmrwidgets.analysis.curves._solve import CurveSolution, solved
from nmrwidgets.fitting import SENTENCES, Doubt
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.spectra import Floats, InputError, choice, flag

_UNLIKELY = 1e-3
_LOOSE = 0.3  # relative error of a rate, beyond which it is far from symmetric


def fit_curve(
    data: xr.Dataset | Sequence[FitResult] | ArrayLike,
    curve: str,
    x: str | ArrayLike | None = None,
    *,
    quantity: str = "area",
    offset: bool = True,
    stderr: ArrayLike | None = None,
) -> CurveFit:
    """Fit a curve through each component's values, weighted by their errors.

    Parameters
    ----------
    data
        A dataset from `fit_series`, `quantify` or a session; a list of fits; or plain numbers.
    curve
        ``"inversion-recovery"``: ``amplitude * (1 - 2 * inversion * exp(-x / t1))``.
        ``"decay"``: ``offset + amplitude * exp(-rate * x)``.
        ``"growth"``: ``offset + amplitude * (1 - exp(-rate * x))``.
        ``"line"``: ``intercept + slope * x``.
    x
        A value for each run, or the name of a coordinate; by default ``"delay"``. Dates count
        as seconds from the earliest.
    quantity
        The column to follow, such as ``"ppm"`` or ``"concentration"``.
    offset
        False holds the offset or the intercept at zero.
    stderr
        The errors of plain numbers. Without them the scatter gives the errors.
    """
    kind = choice(curve, "curve", KINDS)
    if not flag(offset, "offset") and kind == "inversion-recovery":
        raise InputError("An inversion recovery has no offset to hold. Leave out offset=False.")
    points = points_of(data, quantity, stderr)
    places, label = x_of(points, x)
    if (places < 0).any() and (kind == "inversion-recovery" or (kind == "growth" and not offset)):
        raise InputError(f"This curve starts at x = 0, but x goes down to {np.nanmin(places):g}.")
    count, needed = len(np.unique(places[np.isfinite(places)])), Curve(kind, offset).size
    if count < needed:
        raise InputError(f"A {kind!r} curve needs {needed} different x, but got {count}.")
    measured = points.values.notna().any(axis=1).to_numpy() if points.warnings else True
    solutions: dict[str, CurveSolution | None] = {}
    doubts: dict[str, list[str]] = {key: [] for key in SENTENCES}
    for name in points.values:
        y, errors = points.values[name].to_numpy(), points.stderr[name].to_numpy()
        used = np.isfinite(places) & np.isfinite(y)
        if weighted := bool((errors[used] > 0).any()):
            used &= errors > 0
        solution = solutions[name] = _solution(
            kind, offset, places[used], y[used], errors[used] if weighted else None
        )
        found = [*_doubts(solution)] if solution else ["few"]
        found += ["dropped"] * bool(solution and (measured & ~used).any())
        found += ["unweighted"] * bool(solution and not weighted and points.from_fits)
        for key in found:
            doubts[f"curve_{key}"].append(name)
    warnings = [*points.warnings, *scaling_warnings(points)]
    warnings += [Doubt(key, names) for key, names in doubts.items() if names]
    return CurveFit(Curve(kind, offset), solutions, points, label, warnings)


def _solution(
    kind: str, offset: bool, x: Floats, y: Floats, stderr: Floats | None
) -> CurveSolution | None:
    if not len(x):
        return None
    curve = Curve.over(kind, offset, x)
    # A curve that is held at zero learns nothing from a point there.
    telling = x[x != 0] if curve.from_zero else x
    return solved(curve, x, y, stderr) if len(np.unique(telling)) >= curve.size else None


def _doubts(solution: CurveSolution) -> Iterator[str]:
    curve = solution.curve
    if not (freedom := len(solution.x) - curve.size):
        yield "exact"
    elif solution.stderr is not None and (
        scipy.special.chdtrc(freedom, solution.reduced_chi2 * freedom) < _UNLIKELY
    ):
        yield "scatter"
    first, error = solution.parameters[0], np.linalg.norm(solution.root[0])
    if solution.unbounded:
        yield solution.unbounded
    elif curve.kind == "line":
        if abs(first) <= 3 * error:
            yield "level"
    elif error > _LOOSE:
        yield "loose"
    elif solution.named.get("inversion", 1) < 0.25:
        yield "uninverted"
