"""Fitting the couplings, and the shifts within clusters, by simulating each system anew."""

from dataclasses import dataclass, replace

import numpy as np

from nmrwidgets.analysis.profiling._clusters import ClusterLines, by_system, simulated
from nmrwidgets.analysis.profiling._compounds import System
from nmrwidgets.analysis.profiling._polishing import Extra, equations, stepped
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.analysis.profiling._snapping import snapped
from nmrwidgets.spectra import Floats

_STAGES = ((3.0, 25.0), (1.5, 18.0), (0.0, 12.0))  # Hz of blur, and the knee of the loss
_STEPS = 4
_TALL = 15.0  # noise levels that a system must reach to be refined
_J_SCALE, _SHIFT_SCALE = 0.15, 0.0007  # the Hz and ppm that cost 1
_J_REACH = 4.0  # Hz
_SETTLED = 1e-3


@dataclass(frozen=True, eq=False)
class _Free:
    """A system whose shifts and couplings are ``listed + ways @ offsets``, in Hz."""

    rows: list[int]
    listed: Floats
    ways: Floats
    scales: Floats
    reach: Floats
    own: slice  # of all offsets


def refined(
    problem: ProfileProblem, solution: ProfileSolution, mhz: float, random: np.random.Generator
) -> tuple[ProfileProblem, ProfileSolution]:
    """The problem with the patterns that fit best. Blurring first lets lines find their places."""
    free = _free_systems(problem, solution, mhz)
    if not free:
        return problem, solution
    offsets = np.zeros(free[-1].own.stop)
    for blur, knee in _STAGES:
        stage, start = problem.blurred(blur, solution) if blur else (problem, solution)
        stage = replace(stage, knee=knee)
        added = start.shape - solution.shape
        start = snapped(stage, start, random.permutation(np.unique(problem.owners)))
        stage, end, offsets = _descended(stage, start, free, offsets)
        problem = replace(problem, patterns=stage.patterns)
        solution = replace(end, shape=np.maximum(end.shape - added, [0, 0, -1, 0]))
    return problem, solution


def _free_systems(problem: ProfileProblem, solution: ProfileSolution, mhz: float) -> list[_Free]:
    heights = problem.canvas.curves(problem.placed(solution)[1]).max(axis=1)
    heights *= solution.areas[problem.owners]
    free, first = [], 0
    for system, rows in by_system(problem.clusters).items():
        if not system.couplings or heights[rows].max() < _TALL:
            continue
        shifts, reach = _inner_ways(system, [problem.clusters[row].members for row in rows], mhz)
        size, pairs = len(system.ppm), len(system.couplings)
        ways = np.zeros((size + pairs, len(shifts) + pairs))
        ways[:size, : len(shifts)], ways[size:, len(shifts) :] = shifts.T, np.eye(pairs)
        listed = np.append(system.ppm * mhz, list(system.couplings.values()))
        scales = np.append(np.full(len(shifts), _SHIFT_SCALE * mhz), np.full(pairs, _J_SCALE))
        reach = np.append(reach, np.full(pairs, _J_REACH))
        free.append(_Free(rows, listed, ways, scales, reach, slice(first, first + len(scales))))
        first += len(scales)
    return free


def _inner_ways(system: System, clusters: list[list[int]], mhz: float) -> tuple[Floats, Floats]:
    """How each distinct shift of a cluster moves while its centre stays, and how far it may."""
    ways, reach, counts = [], [], np.array(system.counts)
    for members in clusters:
        inside = np.isin(np.arange(len(counts)), members)
        distinct = np.unique(system.ppm[members])
        for ppm in distinct if len(distinct) > 1 else ():
            alike = inside & (system.ppm == ppm)
            ways.append(alike - inside * counts[alike].sum() / counts[inside].sum())
            reach.append((system.high - system.low)[alike].min() * mhz / 2)
    return np.reshape(ways, (-1, len(counts))), np.array(reach)


def _patterns(
    problem: ProfileProblem,
    solution: ProfileSolution,
    free: list[_Free],
    offsets: Floats,
    derivatives: bool,
) -> list[ClusterLines]:
    patterns = list(problem.patterns)
    for system in free:
        clusters = [problem.clusters[row] for row in system.rows]
        values = system.listed + system.ways @ offsets[system.own]
        shifts, j = np.split(values, [len(clusters[0].system.ppm)])
        for row, cluster in zip(system.rows, clusters, strict=True):
            shifts[cluster.members] += solution.hz[row] - cluster.centre(shifts)
        own = simulated(clusters, shifts, j, derivatives=derivatives)
        for row, pattern in zip(system.rows, own, strict=True):
            patterns[row] = pattern
    return patterns


def _descended(
    problem: ProfileProblem, solution: ProfileSolution, free: list[_Free], offsets: Floats
) -> tuple[ProfileProblem, ProfileSolution, Floats]:
    scales, reach = (
        np.concatenate([getattr(s, name) for s in free]) for name in ("scales", "reach")
    )

    def judged(solution: ProfileSolution, offsets: Floats) -> tuple[ProfileProblem, Floats, float]:
        anew = replace(problem, patterns=_patterns(problem, solution, free, offsets, False))
        residual = anew.residual(solution)
        return anew, residual, anew.cost(solution, residual) + np.sum((offsets / scales) ** 2)

    problem, residual, cost = judged(solution, offsets)
    shared = len(solution.shape)
    for _ in range(_STEPS):
        patterns, canvas = _patterns(problem, solution, free, offsets, True), problem.canvas
        starts, factors = problem.placing(solution)
        factors *= solution.areas[problem.owners, None]
        parts = [
            (
                np.full(len(system.scales), starts[row]),
                canvas.curves(system.ways.T @ canvas.signal_slopes(patterns[row]) * factors[row]),
                np.arange(system.own.start, system.own.stop),
            )
            for system in free
            for row in system.rows
        ]
        at, rows, owners = map(np.concatenate, zip(*parts, strict=True))
        near = equations(
            problem, solution, residual, extra=Extra(at, rows, owners, offsets, scales, reach)
        )
        for damping in (1e-4, 3e-2, 1):
            step, own = near.step(damping), slice(-shared - len(offsets), -shared)
            trial = stepped(solution, np.delete(step, own)), offsets + step[own]
            anew, left, lower = judged(*trial)
            if (saved := cost - lower) > 0:
                (solution, offsets), problem, residual, cost = trial, anew, left, lower
                break
        if saved < _SETTLED * cost:
            break
    return problem, solution, offsets
