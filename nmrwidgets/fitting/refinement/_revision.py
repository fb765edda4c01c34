"""Revising a solution: who has signal after all, and who sits in a false minimum."""

from itertools import islice

import numpy as np

from nmrwidgets.fitting.engine import ROUGH, inverse_of
from nmrwidgets.fitting.refinement._alternatives import alternatives, suspects
from nmrwidgets.fitting.refinement._placement import EVIDENT, Solved
from nmrwidgets.fitting.refinement._second_look import implausibility
from nmrwidgets.fitting.refinement._weak import (
    lies_on_another,
    mends,
    powers,
    stands_out,
    weak_components,
)
from nmrwidgets.fitting.starts import SIGNIFICANT, Placer, unexplained, with_linear_values
from nmrwidgets.spectra import Array, Floats

_ROUNDS = 6
_TRIALS = 7  # refits in one round


def revised(fit: Solved, placer: Placer) -> Solved:
    for _ in range(_ROUNDS):
        better = _with_absences_revised(fit) or _relocated(fit, placer) or _without_strays(fit)
        if better is None:
            break
        fit = better
    return fit


def _with_absences_revised(fit: Solved) -> Solved | None:
    solution = fit.solution
    problem, values, areas = fit.problem, solution.values, fit.problem.quantities.areas
    rows = np.zeros((len(areas), len(solution.residual)))
    free = solution.bounds.free
    rows[free[areas]] = solution.rows[(np.cumsum(free) - 1)[areas[free[areas]]]]
    evidence = fit.evidence(values, solution.residual, rows)
    lost = ~fit.absent & (evidence < _evidence_needed(fit, values))
    found = fit.absent & (evidence > EVIDENT) & ~fit.reconsidered
    reconsidered = fit.reconsidered | found
    if unexplained(problem, solution.residual):
        # Beside a strong line the residual is misfit, and no more a signal than noise is.
        doubtful = weak_components(problem, values) & np.isfinite(evidence) & ~fit.absent
        for index in np.flatnonzero(doubtful).tolist():
            lost[index] |= not stands_out(problem, values, solution.residual, index)
        reconsidered |= lost
    if not (lost | found).any():
        return None
    fit = fit.replace(absent=(fit.absent | lost) & ~found, reconsidered=reconsidered)
    return fit.solved(_at_start(fit, values, lost))


def _evidence_needed(fit: Solved, values: Floats) -> Floats:
    """More away from the start, where noise has had many chances to look like a line."""
    given = fit.problem.quantities.given()
    unknown = np.array([np.isnan(given[block.j]).any() for block in fit.blocks])
    unknown |= ~fit.problem.quantities.first_order & (not fit.warm)
    searched = SIGNIFICANT - 0.3 + 0.8 * unknown
    return np.where(unknown | (fit.strayed(values) > 1.5), searched, EVIDENT - 0.5)


def _at_start(fit: Solved, values: Floats, leaving: Array) -> Floats:
    values = values.copy()
    for index in np.flatnonzero(leaving):
        block = fit.blocks[index]
        own = block.nonlinear
        shared = fit.bounds_for(fit.absent | leaving, np.zeros(len(leaving))).free[own]
        values[own] = np.where(shared, values[own], fit.start[own])
        values[block.area] = 0
    return fit.problem.quantities.tied(values)


def _relocated(fit: Solved, placer: Placer) -> Solved | None:
    """Search again for components near which the residual still shows a line."""
    problem, solution, values = fit.problem, fit.solution, fit.solution.values
    among = (fit.absent | fit.doubted) & problem.quantities.first_order
    doubted = suspects(problem, placer, solution, among)
    if not doubted:
        return None
    units = problem.flat(problem.curves.units(values))
    least = SIGNIFICANT**2 * fit.variance(solution.residual)
    weak = weak_components(problem, values)
    moves = (
        (index, moved)
        for index in doubted[:_TRIALS]
        for moved in alternatives(problem, placer, solution, index, units[index])
    )
    for index, moved in islice(moves, _TRIALS):
        chosen = np.arange(len(units)) == index
        moved, _ = with_linear_values(problem, fit.bounds, moved, phase=len(units) < 4)
        tried = (
            fit.replace(absent=fit.absent & ~chosen)
            .trusting(moved, chosen)
            .solved(moved, ROUGH, 12)
        )
        trial = tried.solution
        patch = (
            weak[index]
            and not mends(problem, solution.residual, trial.residual)
            and (
                lies_on_another(problem, trial.values, index)
                or not stands_out(problem, trial.values, trial.residual, index)
            )
        )
        needed = min(solution.cost / 50 / len(units), powers(problem, trial.values)[index] / 10)
        # Else the next round would send it home, and the one after bring it back.
        faint = fit.absent[index] and (
            fit.evidence(trial.values, trial.residual)[index]
            < _evidence_needed(fit, trial.values)[index]
        )
        strays = implausibility(tried)[index] > implausibility(fit)[index] and not fit.absent[index]
        patch |= strays and not mends(problem, solution.residual, trial.residual)
        if solution.cost - trial.cost > max(least, needed) and not (patch or faint):
            return tried.solved(trial.values)
    return None


def _without_strays(fit: Solved) -> Solved | None:
    """Count as absent a component that left its place only to share a neighbour's signal."""
    solution = fit.solution
    quantities, values, free = fit.problem.quantities, solution.values, solution.bounds.free
    strayed = fit.strayed(solution.values)
    candidates = (strayed > 1) & ~fit.absent & free[quantities.areas]
    if not candidates.any() or len(fit.blocks) < 2:
        return None
    variance = fit.variance(solution.residual)
    errors = np.zeros(len(values))
    errors[free] = np.sqrt(variance) * inverse_of(solution.gram, ridge=1e-11).errors
    candidates &= np.abs(values[quantities.areas]) < 2 * errors[quantities.areas]
    for index in sorted(np.flatnonzero(candidates), key=lambda i: -strayed[i])[:_TRIALS]:
        leaving = np.arange(len(fit.blocks)) == index
        home, _ = with_linear_values(
            fit.problem, fit.bounds, _at_start(fit, values, leaving), phase=False
        )
        tried = fit.replace(absent=fit.absent | leaving).solved(home)
        trial = tried.solution
        absent = fit.evidence(trial.values, trial.residual)[index] < EVIDENT
        if absent and trial.cost - solution.cost < SIGNIFICANT**2 * variance:
            return tried
    return None
