"""Fitting any formula, with values that are fixed, bounded, or shared between components."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from nmrwidgets.analysis.curves._formulas import Formula, Values
from nmrwidgets.analysis.curves._solve import CurvePoints, CurveSolution
from nmrwidgets.models import Param
from nmrwidgets.spectra import Array, Floats, InputError

_REACH = 12.0  # in the logarithm of a positive value, from its start
_STEP = 1e-6


@dataclass(frozen=True)
class NamedCurve:
    """A formula over the parameters of one component, as `Curve` is."""

    formula: Formula
    units: Mapping[str, float]  # of the free values, so that every parameter is near 1
    held: Mapping[str, float]

    @property
    def kind(self) -> str:
        return self.formula.kind

    @property
    def size(self) -> int:
        return len(self.units)

    def at(self, x: Floats, parameters: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.formula.at(x, self._values(parameters))

    def named(self, parameters: Array) -> Values:
        values = self._values(parameters)
        return {name: values[name] for name in self.formula.names} | self.formula.derived(values)

    def slopes(self, function: Callable[[Array], Array], parameters: Floats) -> Floats:
        steps = _STEP * np.eye(self.size)
        changes = [function(parameters + step) - function(parameters - step) for step in steps]
        return np.reshape(changes, (self.size, len(function(parameters)))).T / (2 * _STEP)

    def parameter(self, name: str, value: float) -> float:
        if name in self.formula.positive:
            return float(np.log(value / self.units[name])) if value > 0 else -np.inf
        return value / self.units[name]

    def _values(self, parameters: Array) -> Values:
        return {**self.held} | {
            name: unit * (np.exp(p) if name in self.formula.positive else p)
            for (name, unit), p in zip(self.units.items(), parameters, strict=True)
        }


def solved_together(
    formula: Formula,
    sets: Mapping[str, CurvePoints],
    given: Mapping[str, Param],
    shared: Collection[str],
) -> dict[str, CurveSolution]:
    held = {name: float(p.value or 0) for name, p in given.items() if not p.vary}
    starts = {name: _start(formula, points, given, held) for name, points in sets.items()}
    for key in shared:
        middle = np.median([start[key] for start in starts.values()])
        starts = {name: start | {key: middle} for name, start in starts.items()}
    curves = {name: _scaled(formula, starts[name], sets[name], held, shared) for name in sets}
    keys = {n: [(key, "" if key in shared else n) for key in c.units] for n, c in curves.items()}
    order = {key: k for k, key in enumerate(dict.fromkeys(k for own in keys.values() for k in own))}
    places = {name: np.array([order[key] for key in own], int) for name, own in keys.items()}
    first, low, high = np.zeros((3, len(order)))
    for name, curve in curves.items():
        for key, k in zip(curve.units, places[name], strict=True):
            limits, reach = (
                given.get(key, Param(None)),
                _REACH if key in formula.positive else np.inf,
            )
            first[k] = curve.parameter(key, starts[name][key])
            low[k] = max(curve.parameter(key, limits.min), first[k] - reach)
            high[k] = min(curve.parameter(key, limits.max), first[k] + reach)
    # Without errors the solver still needs residuals of some size that it can judge.
    weighted = all(points.stderr is not None for points in sets.values())
    unit = 1 if weighted or formula.logarithmic else max(np.ptp(p.y) for p in sets.values()) or 1

    def own_residual(name: str, parameters: Floats) -> Floats:
        return (
            sets[name].residual(curves[name].at(sets[name].x, parameters), formula.logarithmic)
            / unit
        )

    def residual(parameters: Floats) -> Floats:
        return np.concatenate([own_residual(name, parameters[places[name]]) for name in sets])

    def jacobian(parameters: Floats) -> Floats:
        blocks = [np.zeros((len(points.x), len(order))) for points in sets.values()]
        for block, name in zip(blocks, sets, strict=True):
            block[:, places[name]] = curves[name].slopes(
                partial(own_residual, name), parameters[places[name]]
            )
        return np.nan_to_num(np.vstack(blocks), posinf=0, neginf=0)

    if not np.isfinite(residual(first)).all():
        raise InputError(
            f"The curve {formula.kind} is not finite at its starting values. Give others."
        )
    best, converged = first, True
    if order:
        found = scipy.optimize.least_squares(
            residual,
            first,
            jacobian,
            (low, high),
            x_scale="jac",
            ftol=1e-13,
            xtol=1e-13,
            gtol=None,
            max_nfev=400,
        )
        best, converged = found.x, found.status > 0
    freedom = len(left := residual(best)) - len(order)
    reduced = float(left @ left) / freedom if freedom > 0 else np.nan
    variance = float(np.fmax(reduced, 1)) if weighted else reduced
    bounded = np.minimum(best - low, high - best) < 1e-6
    root = _root(jacobian(best), bounded) * np.sqrt(variance)
    return {
        name: CurveSolution(
            curves[name],
            points.x,
            points.y,
            points.stderr,
            best[places[name]],
            root[places[name]],
            reduced * unit**2,
            np.sqrt(variance) * unit,
            "unfinished"
            if not converged
            else "bounded"
            if bounded[places[name]].any()
            else "undetermined"
            if np.isnan(root[places[name]]).any() and variance >= 0
            else "",
            freedom,
        )
        for name, points in sets.items()
    }


def _start(
    formula: Formula, points: CurvePoints, given: Mapping[str, Param], held: Values
) -> Values:
    errors = np.ones(len(points.x)) if points.stderr is None else points.stderr
    with np.errstate(all="ignore"):
        start = formula.start(points.x, points.y, errors, held.get(formula.level or "") != 0)
    start = {
        name: float(start[name]) if np.isfinite(start[name]) else 1.0 for name in formula.names
    }
    for name, param in given.items():
        start[name] = float(
            np.clip(start[name] if param.value is None else param.value, param.min, param.max)
        )
    if wrong := [name for name in formula.positive if start[name] <= 0]:
        raise InputError(f"{wrong[0]} must be above zero, but was given {start[wrong[0]]:g}.")
    return start


def _scaled(
    formula: Formula, start: Values, points: CurvePoints, held: Values, shared: Collection[str]
) -> NamedCurve:
    def unit(name: str) -> float:
        size = abs(start[name])
        if name == formula.level and name not in shared:
            return max(size, float(np.ptp(points.y))) or 1
        return size or 1

    return NamedCurve(
        formula, {name: unit(name) for name in formula.names if name not in held}, held
    )


def _root(jacobian: Floats, bounded: Array) -> Floats:
    """Of the covariance. A value at its bound counts as held, and one left open gets NaN."""
    root, free = np.zeros((len(bounded), len(bounded))), np.flatnonzero(~bounded)
    if len(free):
        norms = np.linalg.norm(jacobian[:, free], axis=0).clip(1e-300)
        _, singular, directions = np.linalg.svd(jacobian[:, free] / norms, full_matrices=False)
        firm = singular > 1e-7
        root[np.ix_(free, np.flatnonzero(firm))] = (
            directions[firm].T / singular[firm] / norms[:, None]
        )
        root[free[(directions[firm] ** 2).sum(axis=0) < 1 - 1e-6]] = np.nan
    return root
