"""The weighted fit of one curve, and its errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import lmfit
import numpy as np

from nmrwidgets.analysis.curves._shapes import Curve
from nmrwidgets.spectra import Array, Floats

_SLOWEST = 1e-3  # rate times the span of x
_FASTEST = 20  # rate times the first step of x
_RULED_OUT = 4  # rise in chi-square: two standard errors


@dataclass(frozen=True)
class CurvePoints:
    x: Floats
    y: Floats
    stderr: Floats | None  # None for equal weights

    def residual(self, curve: Floats, logarithmic: bool) -> Floats:
        errors = 1.0 if self.stderr is None else self.stderr
        if not logarithmic:
            return (curve - self.y) / errors
        with np.errstate(all="ignore"):
            return np.log(curve / self.y) * (1 if self.stderr is None else self.y / errors)


class AnyCurve(Protocol):
    @property
    def size(self) -> int: ...

    def at(self, x: Floats, parameters: Array) -> Array: ...

    def named(self, parameters: Array) -> dict[str, Any]: ...

    def slopes(self, function: Callable[[Array], Array], parameters: Floats) -> Floats: ...


@dataclass(frozen=True)
class CurveSolution:
    curve: AnyCurve
    x: Floats
    y: Floats
    stderr: Floats | None  # None for equal weights
    parameters: Floats
    root: Floats  # of the covariance, which is root @ root.T
    reduced_chi2: float  # with equal weights, the residual's variance
    widening: float  # of the points' errors
    trouble: str  # such as "slow" or "fast" if the data allows any such rate, "flat" if both
    freedom: int  # of the whole fit

    @property
    def named(self) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return {name: value.real for name, value in self.curve.named(self.parameters).items()}

    @property
    def errors(self) -> dict[str, float]:
        """NaN for a value that is held."""
        errors = self.propagated(lambda at: np.array([*self.curve.named(at).values()]))[1]
        exact = (errors == 0) & bool(self.widening)
        return dict(zip(self.named, np.where(exact, np.nan, errors), strict=True))

    def propagated(self, function: Callable[[Array], Array]) -> tuple[Floats, Floats]:
        """A function of the parameters, and its standard errors."""
        with np.errstate(all="ignore"):
            slopes = self.curve.slopes(function, self.parameters)
            errors = np.linalg.norm(slopes @ np.nan_to_num(self.root), axis=1)
            errors[(slopes != 0) @ np.isnan(self.root).any(axis=1)] = np.nan
            values = function(self.parameters).real
        usable = np.isfinite(values)
        return np.where(usable, values, np.nan), np.where(
            usable & (errors < np.inf), errors, np.nan
        )


def solved(curve: Curve, x: Floats, y: Floats, stderr: Floats | None) -> CurveSolution:
    """Needs as many different x as the curve has parameters."""
    unit = float(abs(y).max()) or 1.0
    sigma = np.ones(len(x)) if stderr is None else stderr

    def sizes(log_rate: float) -> tuple[Floats, Floats]:
        terms = curve.terms(x, log_rate) / sigma[:, None]
        best: Array = np.linalg.lstsq(terms, y / sigma)[0]
        return best, terms @ best - y / sigma

    log_rate, ends = 0.0, np.array([np.inf, np.inf])
    if curve.rates:
        steps = (x - curve.origin) / curve.span
        grid = np.linspace(np.log(_SLOWEST), np.log(_FASTEST / steps[steps > 0].min()), 80)
        costs = np.array([np.sum(sizes(each)[1] ** 2) for each in grid])
        best, ends = int(costs.argmin()), costs[[0, -1]]
        log_rate = grid[best]
        if 0 < best < len(grid) - 1:
            log_rate = _refined(
                lambda at: sizes(at)[1] * sigma.min() / unit, grid[best - 1 : best + 2]
            )
    linear, residual = sizes(log_rate)
    parameters = np.array([log_rate] * curve.rates + linear.tolist())
    chi2, freedom = float(residual @ residual), len(x) - curve.size
    reduced = chi2 / freedom if freedom else np.nan
    variance = reduced if stderr is None else float(np.fmax(reduced, 1))
    rounding = np.sum((1e-12 * y / sigma) ** 2)
    slow, fast = ends - chi2 <= _RULED_OUT * np.nan_to_num(variance) + rounding
    unbounded = "flat" if slow and fast else "slow" if slow else "fast" if fast else ""
    root = np.full((curve.size, curve.size), np.nan)
    if not unbounded:
        jacobian = curve.slopes(lambda at: curve.at(x, at), parameters) / sigma[:, None]
        norms = np.linalg.norm(jacobian, axis=0)
        _, singular, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
        root = directions.T / singular / norms[:, None] * np.sqrt(variance)
    return CurveSolution(
        curve, x, y, stderr, parameters, root, reduced, np.sqrt(variance), unbounded, freedom
    )


def _refined(residual: Callable[[float], Floats], bracket: Floats) -> float:
    low, start, high = bracket
    result = lmfit.minimize(
        lambda parameters: residual(parameters["log_rate"].value),
        lmfit.create_params(log_rate={"value": start, "min": low, "max": high}),
        method="least_squares",
        jac="3-point",
        ftol=1e-14,
        xtol=1e-14,
        gtol=None,
    )
    return float(result.params["log_rate"].value)
