"""The pH at which the compounds with known titrations fit best."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.profiling._compounds import LIBRARY_PH, Compound
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.analysis.profiling._snapping import ClusterScan

_PH = np.linspace(2.5, 10, 151)
_SCATTER_PPM = 0.02  # of a shift about its titration curve, from salt and temperature
_PRECISE = 0.25  # the largest standard error of a pH that is worth using
_EXPLAINED = 0.6  # share of the cost at its place that a cluster must remove
_TALL = 8.0  # noise levels


def estimated_ph(
    problem: ProfileProblem, solution: ProfileSolution, compounds: Sequence[Compound], mhz: float
) -> float | None:
    """None unless two clusters or more that move with the pH are found, and fix it well.

    `problem` is one that was posed for an unknown pH.
    """
    titrating = np.array([bool(compound.limits) for compound in compounds])
    line = problem.residual(replace(solution, areas=solution.areas * ~titrating))
    expected = np.tile(problem.start.hz[:, None], len(_PH))
    for row in np.flatnonzero(titrating[problem.owners]).tolist():
        cluster, compound = problem.clusters[row], compounds[problem.owners[row]]
        expected[row] += [mhz * cluster.centre(compound.titration(cluster.system, p)) for p in _PH]
    scatter, hz, window = _SCATTER_PPM * mhz, problem.canvas.grid.hz, problem.canvas.window
    low = (expected.min(axis=1) - 2 * scatter).clip(hz[window])
    wide = replace(
        problem, low=low, high=(expected.max(axis=1) + 2 * scatter).clip(None, hz[-window])
    )
    starts, signals = problem.placed(problem.start)
    curves, totals, fits = problem.canvas.curves(signals), np.zeros(len(_PH)), []
    for compound_index in np.flatnonzero(titrating):
        rows = np.flatnonzero(problem.owners == compound_index).tolist()
        scans = [
            ClusterScan(wide, row, problem.start.hz[row], starts[row], curves[row]) for row in rows
        ]
        misses = [scan.misses(line) for scan in scans]
        most = min(scan.most(own) for scan, own in zip(scans, misses, strict=True))
        if not 0 < most < np.inf:
            continue
        areas = most * np.geomspace(1e-3, 1, 30)
        gains = [
            scan.costs(own, areas) - scan.pull for scan, own in zip(scans, misses, strict=True)
        ]
        # A find counts for less the further it lies from the curve.
        trust = [np.exp(-0.5 * ((s.hz - expected[s.row, :, None]) / scatter) ** 2) for s in scans]
        sums = sum(
            np.array([(gain.clip(None, 0) * near).min(axis=1) for near in own])
            for gain, own in zip(gains, trust, strict=True)
        )
        totals += np.min(sums, axis=1)
        fits.append((scans, misses, gains, trust, areas, np.argmin(sums, axis=1)))
    best = int(np.argmin(totals * (1 - 0.05 * np.abs(_PH - LIBRARY_PH))))
    rows_found, places = [], []
    for scans, misses, gains, trust, areas, chosen in fits:
        for scan, own, gain, near in zip(scans, misses, gains, trust, strict=True):
            place = int((gain[chosen[best]] * near[best]).argmin())
            removed = -gain[chosen[best], place] / max(2 * float(problem.loss(own[place])), 1)
            tall = areas[chosen[best]] * scan.curve.max() > _TALL
            if tall and removed > _EXPLAINED and near[best, place] > 0.3:
                rows_found.append(scan.row)
                places.append(scan.hz[place])
    best = int(np.argmin(np.sum((expected[rows_found].T - places) ** 2, axis=1)))
    slopes = np.gradient(expected[rows_found], _PH, axis=1)[:, best] / scatter
    if np.sum(np.abs(slopes) > 0.5) < 2 or np.linalg.norm(slopes) < 1 / _PRECISE:
        return None
    return round(float(_PH[best]), 2)
