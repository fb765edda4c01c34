"""Reweighted, bounded least squares on concentrations, shifts, widths and baseline together.

lmfit is not used: the Jacobian has hundreds of columns that are zero outside short windows, and
only its normal matrix is ever formed.
"""

from dataclasses import dataclass

import numpy as np

from nmrwidgets.analysis.profiling._canvas import GAUSS
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.fitting.engine import newton_step
from nmrwidgets.spectra import Array, Floats

_NARROWER, _WIDER = 0.3, 1.5  # than the usual width, by which a cluster may be
_SATURATED = 0.5**2  # the ppm from water at which half of a signal may be lost, squared
_SETTLED = 1e-4  # share of the cost that a step must save


@dataclass(frozen=True, eq=False)
class Extra:
    """Further parameters, as windows of the Jacobian. They follow the solution's own."""

    starts: Array
    rows: Floats
    owners: Array
    offsets: Floats  # from where each is pulled to
    scales: Floats  # the offset that costs 1
    reach: Floats  # the largest that is allowed


@dataclass(frozen=True, eq=False)
class Equations:
    """The cost near a solution is ``step @ matrix @ step - 2 * slope @ step``."""

    matrix: Floats
    slope: Floats
    low: Floats
    high: Floats

    def step(self, damping: float) -> Floats:
        """The best within the bounds, by an active set."""
        scale = np.sqrt(self.matrix.diagonal()) + 1e-12
        matrix = self.matrix / scale / scale[:, None]
        matrix[np.diag_indices_from(matrix)] = 1 + damping
        slope, low, high = self.slope / scale, self.low * scale, self.high * scale
        return newton_step(matrix, slope, low, high, np.zeros(len(slope)), 8).step / scale


def vector(solution: ProfileSolution) -> Floats:
    parts = solution.areas, solution.hz, solution.widths, solution.baseline, solution.shape
    return np.concatenate(parts)


def stepped(solution: ProfileSolution, step: Floats) -> ProfileSolution:
    sizes = [len(solution.areas), len(solution.hz), len(solution.hz), len(solution.baseline)]
    areas, hz, widths, baseline, shape = np.split(vector(solution) + step, np.cumsum(sizes))
    return ProfileSolution(areas.clip(0), hz, widths, shape, baseline)


def equations(
    problem: ProfileProblem,
    solution: ProfileSolution,
    residual: Floats,
    *,
    widths: bool = True,
    extra: Extra | None = None,
) -> Equations:
    """In the order of `vector`, with any `extra` parameters before the shape's."""
    canvas, spline, start = problem.canvas, problem.spline, problem.start
    compounds, clusters, t = len(solution.areas), len(solution.hz), canvas.times
    starts, signals = problem.placed(solution)
    areas = solution.areas[problem.owners]
    live = np.flatnonzero(areas)
    scaled = signals[live] * areas[live, None]
    moved, widened, squared, turned = (
        canvas.curves(scaled * factor)
        for factor in (-2j * np.pi * t, -np.pi * t, -GAUSS * t**2, 1j * (t > 0))
    )
    size = compounds + 2 * clusters + len(solution.baseline)
    units = canvas.curves(signals)
    weakened = units[live] * (-areas / (problem.from_water + solution.shape[3]))[live, None]
    parts = [
        (starts, units, problem.owners),
        (starts[live], moved, compounds + live),
        (spline.starts, spline.windows, compounds + 2 * clusters + spline.owners),
    ]
    if widths:
        parts.append((starts[live], widened, compounds + clusters + live))
    extra = extra or Extra(starts[:0], moved[:0], live[:0], *np.zeros((3, 0)))
    parts.append((extra.starts, extra.rows, size + extra.owners))
    at, rows, owners = map(np.concatenate, zip(*parts, strict=True))
    whole = np.array(
        [canvas.summed(starts[live], own) for own in (widened, squared, turned, weakened)]
    )
    weights, total = problem.weights(residual), size + len(extra.offsets)
    matrix = canvas.normal_matrix(at, rows, owners, whole, weights, total)
    overlaps = np.einsum("ij,ij->i", rows, canvas.windows(weights * residual, at))
    slope: Floats = np.append(np.bincount(owners, overlaps, total), whole @ (weights * residual))

    def laid_out(solution: ProfileSolution, further: Floats) -> Floats:
        return np.insert(vector(solution), size, further)

    usual, nothing = problem.fwhm + start.widths, np.zeros(len(solution.baseline))
    stiff = ProfileSolution(
        0 * start.areas,
        problem.pulls,
        problem.width_pulls(solution),
        problem.shape_scales**-2,
        nothing,
    )
    here, pulls = laid_out(solution, extra.offsets), laid_out(stiff, extra.scales**-2.0)
    matrix[np.diag_indices_from(matrix)] += pulls
    slope -= pulls * (here - laid_out(start, 0 * extra.offsets))
    own = slice(size - len(nothing), size)
    matrix[own, own] += spline.penalty
    slope[own] -= spline.penalty @ solution.baseline
    narrowest = start.widths - _NARROWER * usual - max(solution.shape[0] - start.shape[0], 0)
    least = np.array([max(start.shape[0] - 0.6 * problem.fwhm, 0), 0, -0.5, 0])
    low = ProfileSolution(0 * start.areas, problem.low, narrowest, least, nothing - np.inf)
    most = start.shape + np.array([0.5 * problem.fwhm, 0.3 * problem.fwhm**2, 0.5, _SATURATED])
    high = ProfileSolution(
        problem.most, problem.high, start.widths + _WIDER * usual, most, nothing + np.inf
    )
    below, above = laid_out(low, -extra.reach) - here, laid_out(high, extra.reach) - here
    if not widths:
        below[-4:-2] = above[-4:-2] = 0
        below[compounds + clusters : own.start] = above[compounds + clusters : own.start] = 0
    return Equations(matrix, slope, np.minimum(below, 0), np.maximum(above, 0))


def polished(
    problem: ProfileProblem, solution: ProfileSolution, steps: int, *, widths: bool = True
) -> ProfileSolution:
    residual = problem.residual(solution)
    cost = problem.cost(solution, residual)
    for _ in range(steps):
        near = equations(problem, solution, residual, widths=widths)
        for damping in (1e-6, 1e-2, 1):
            trial = stepped(solution, near.step(damping))
            left = problem.residual(trial)
            if (saved := cost - problem.cost(trial, left)) > 0:
                solution, residual, cost = trial, left, cost - saved
                break
        if saved < _SETTLED * cost:
            break
    return solution
