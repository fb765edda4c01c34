"""How far each area can be trusted."""

from dataclasses import dataclass

import numpy as np

from nmrwidgets.analysis.profiling._polishing import equations
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.fitting.engine import inverse_of
from nmrwidgets.spectra import Array, Floats

_RELATED = 4.0  # bins that share their noise
_NOISE = 1.5  # noise levels of a miss that are no misfit


@dataclass(frozen=True, eq=False)
class Evidence:
    """By compound, but `shares` by cluster."""

    seen: Array  # whether any of its signal lies among the points in use
    statistical: Floats  # the area's error from noise, and from overlap with all else that varies
    misfit: Floats  # the area that the misses under its lines amount to
    shares: Floats  # of the signal at a cluster's lines that is the compound's own


def evidence(problem: ProfileProblem, solution: ProfileSolution) -> Evidence:
    residual, count = problem.residual(solution), len(solution.areas)
    matrix = equations(problem, solution, residual).matrix
    statistical = np.sqrt(_RELATED) * inverse_of(matrix, ridge=1e-9).errors[:count].clip(max=1e12)
    starts, signals = problem.placed(solution)
    curves, used = problem.canvas.curves(signals), problem.precision > 0
    signal = (problem.values - problem.background(solution)).clip(0) * used
    misses = (np.abs(residual) - _NOISE).clip(0)
    seen, misfit, shares = np.zeros(count, bool), np.zeros(count), np.zeros(len(curves))
    for compound, area in enumerate(solution.areas):
        rows = np.flatnonzero(problem.owners == compound)
        unit = problem.canvas.summed(starts[rows], curves[rows]).clip(0)
        if not (unit * used).max() > 0.05 * unit.max():
            continue
        weighted = unit * problem.precision**2
        # A stranger's peak beside a line says little about that line.
        own = np.minimum(misses, np.maximum(area * unit, 0.05 * signal))
        seen[compound], misfit[compound] = True, weighted @ own / (weighted @ unit)
        core = curves[rows].clip(0) ** 2
        mine, whole = (
            np.sum(core * problem.canvas.windows(values, starts[rows]), axis=1)
            for values in (area * unit * used, np.maximum(signal, area * unit * used) + 1)
        )
        shares[rows] = mine / whole.clip(1e-300)
    return Evidence(seen, statistical, misfit, shares)
