"""Revising a solution: who has signal after all, and who sits in a false minimum."""

from itertools import islice

import numpy as np

from nmrwidgets.fitting.engine import ROUGH, Solution
from nmrwidgets.fitting.refinement._alternatives import alternatives, suspects
from nmrwidgets.fitting.refinement._stages import EVIDENT, Stages
from nmrwidgets.fitting.refinement._weak import (
    lies_on_another,
    mends,
    powers,
    stands_out,
    weak_components,
)
from nmrwidgets.fitting.starts import SIGNIFICANT, unexplained, with_linear_values
from nmrwidgets.spectra import Array, Floats

_ROUNDS = 6
_TRIALS = 7  # refits in one round


def revised(stages: Stages, solution: Solution) -> Solution:
    for _ in range(_ROUNDS):
        attempts = (
            attempt(stages, solution) for attempt in (_wake_or_rest, _relocate, _rest_strays)
        )
        if (better := next(filter(None, attempts), None)) is None:
            break
        solution = better
    return solution


def _wake_or_rest(stages: Stages, solution: Solution) -> Solution | None:
    problem, values, areas = stages.problem, solution.values, stages.problem.quantities.areas
    rows = np.zeros((len(areas), len(solution.residual)))
    free = solution.bounds.free
    rows[free[areas]] = solution.rows[(np.cumsum(free) - 1)[areas[free[areas]]]]
    evidence = stages.evidence(values, solution.residual, rows)
    rest = ~stages.resting & (evidence < _evidence_needed(stages, values))
    wake = stages.resting & (evidence > EVIDENT) & ~stages.woken
    stages.woken |= wake
    if unexplained(problem, solution.residual):
        # Beside a strong line the residual is misfit, and no more a signal than noise is.
        doubtful = weak_components(problem, values) & np.isfinite(evidence) & ~stages.resting
        for index in np.flatnonzero(doubtful).tolist():
            rest[index] |= not stands_out(problem, values, solution.residual, index)
        stages.woken |= rest
    if not (rest | wake).any():
        return None
    stages.resting = (stages.resting | rest) & ~wake
    return stages.settle(_sent_home(stages, values, rest), stages.resting)


def _evidence_needed(stages: Stages, values: Floats) -> Floats:
    """More away from the start, where noise has had many chances to look like a line."""
    given = stages.problem.quantities.given()
    unknown = np.array([np.isnan(given[block.j]).any() for block in stages.blocks])
    unknown |= stages.problem.quantities.systems & (not stages.warm)
    searched = SIGNIFICANT - 0.3 + 1.5 * unknown
    return np.where(unknown | (stages.strayed(values) > 1.5), searched, EVIDENT - 0.5)


def _sent_home(stages: Stages, values: Floats, leaving: Array) -> Floats:
    values = values.copy()
    for index in np.flatnonzero(leaving):
        block = stages.blocks[index]
        own = slice(block.ppm, block.stop)
        shared = stages.bounds_for(stages.resting | leaving, np.zeros(len(leaving))).free[own]
        values[own] = np.where(shared, values[own], stages.placer.home[own])
        values[block.area] = 0
    return stages.problem.quantities.tied(values)


def _relocate(stages: Stages, solution: Solution) -> Solution | None:
    """Search again for components near which the residual still shows a line."""
    problem, values = stages.problem, solution.values
    among = (stages.resting | stages.doubted) & ~problem.quantities.systems
    doubted = suspects(problem, stages.placer, solution, among)
    if not doubted:
        return None
    units = problem.flat(problem.curves.units(values))
    least = SIGNIFICANT**2 * stages.variance(solution.residual)
    weak, anchor = weak_components(problem, values), stages.anchor
    moves = (
        (index, moved)
        for index in doubted[:_TRIALS]
        for moved in alternatives(problem, stages.placer, solution, index, units[index])
    )
    for index, moved in islice(moves, _TRIALS):
        resting = stages.resting & (np.arange(len(units)) != index)
        moved, _ = with_linear_values(problem, stages.bounds, moved, phase=len(units) < 4)
        stages.moor(moved, np.arange(len(units)) == index)
        trial = stages.settle(moved, resting, ROUGH, 12)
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
        faint = stages.resting[index] and (
            stages.evidence(trial.values, trial.residual)[index]
            < _evidence_needed(stages, trial.values)[index]
        )
        if solution.cost - trial.cost > max(least, needed) and not (patch or faint):
            stages.resting = resting
            return stages.settle(trial.values, resting)
        stages.anchor = anchor
    return None


def _rest_strays(stages: Stages, solution: Solution) -> Solution | None:
    """Send home a component that left its place only to share a neighbour's signal."""
    quantities, values, free = stages.problem.quantities, solution.values, solution.bounds.free
    strayed = stages.strayed(solution.values)
    candidates = (strayed > 1) & ~stages.resting & free[quantities.areas]
    if not candidates.any() or len(stages.blocks) < 2:
        return None
    variance = stages.variance(solution.residual)
    sizes = np.sqrt(solution.gram.diagonal().clip(1e-300))
    scaled = solution.gram / np.outer(sizes, sizes) + 1e-11 * np.eye(len(sizes))
    errors = np.zeros(len(values))
    errors[free] = np.sqrt(variance * np.abs(np.linalg.inv(scaled).diagonal())) / sizes
    candidates &= np.abs(values[quantities.areas]) < 2 * errors[quantities.areas]
    for index in sorted(np.flatnonzero(candidates), key=lambda i: -strayed[i])[:_TRIALS]:
        leaving = np.arange(len(stages.blocks)) == index
        home, _ = with_linear_values(
            stages.problem, stages.bounds, _sent_home(stages, values, leaving), phase=False
        )
        trial = stages.settle(home, stages.resting | leaving)
        absent = stages.evidence(trial.values, trial.residual)[index] < EVIDENT
        if absent and trial.cost - solution.cost < SIGNIFICANT**2 * variance:
            stages.resting = stages.resting | leaving
            return trial
    return None
