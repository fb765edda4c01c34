"""The ensemble: one search from several random starts, and one more from where they agree."""

from collections.abc import Generator, Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.profiling._polishing import polished
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.analysis.profiling._snapping import snapped
from nmrwidgets.fitting.engine import one_blas_thread
from nmrwidgets.spectra import Array

# The loss starts nearly square, so that large compounds claim their peaks before small ones can.
_KNEES = (100.0, 50.0, 25.0, 12.0, 6.0)
_SAME_HZ = 1.0


def searched(problem: ProfileProblem, seed: np.random.SeedSequence) -> ProfileSolution:
    random, solution = np.random.default_rng(seed), problem.start
    with one_blas_thread():  # in a worker too, so that its sums round alike
        for cycle, knee in enumerate(_KNEES):
            stage, order = replace(problem, knee=knee), _order(problem, random)
            if cycle == 1:  # the simpler half gives back what it took before the rest was settled
                kept = np.isin(np.arange(len(order)), order[: len(order) // 2])
                solution = replace(solution, areas=solution.areas * kept)
            # Widths that are freed early hide clusters in the wrong place.
            solution = polished(stage, snapped(stage, solution, order), 1, widths=cycle > 1)
        return polished(problem, solution, 3)


def solutions(
    problem: ProfileProblem, seeds: Sequence[np.random.SeedSequence], executor: Executor | None
) -> Generator[ProfileSolution, None, None]:
    if executor is None:
        yield from (searched(problem, seed) for seed in seeds)
        return
    futures = [executor.submit(searched, replace(problem), seed) for seed in seeds]
    try:
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()


def consensus(
    problem: ProfileProblem, found: Sequence[ProfileSolution], seed: np.random.SeedSequence
) -> ProfileSolution:
    """Starts go wrong in different places, so what most of them found is often better than any."""
    random, hz = np.random.default_rng(seed), np.array([solution.hz for solution in found])
    apart = sum(np.abs(hz - own).clip(0, _SAME_HZ) for own in hz)
    solution = replace(
        min(found, key=problem.total),
        areas=np.median([solution.areas for solution in found], axis=0),
        hz=hz[np.argmin(apart, axis=0), np.arange(hz.shape[1])],
    )
    for knee in _KNEES[-3:]:
        stage = replace(problem, knee=knee)
        solution = polished(stage, snapped(stage, solution, _order(problem, random)), 1)
    return settled(problem, settled(problem, polished(problem, solution, 4), 4), 8)


def settled(problem: ProfileProblem, solution: ProfileSolution, steps: int) -> ProfileSolution:
    """Every compound placed again at the final loss, and then all fitted."""
    order = _order(problem, np.random.default_rng(0))
    return polished(problem, snapped(problem, solution, order), steps)


def _order(problem: ProfileProblem, random: np.random.Generator) -> Array:
    """Random, but compounds of many lines tend to go first, as a singlet fits any peak."""
    curves = problem.canvas.curves(problem.placed(problem.start)[1])
    lines = np.bincount(problem.owners, curves.sum(axis=1) / curves.max(axis=1).clip(1e-300))
    return np.argsort(-np.log(lines.clip(1)) - 0.5 * random.normal(size=len(lines)))
