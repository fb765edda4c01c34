"""Placing one compound at a time on the subtraction line: the data less all the others."""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.spectra import Array, Floats

_TRIALS = np.array([0.15, 0.3, 0.55, 0.8, 1, 1.4])  # of the most that fits under the line
_CORE = 0.03  # of a cluster's height: the points on which a place is judged
_MARGIN = 2.0  # expected misses by which a cluster that fits under the line may stand above it


class ClusterScan:
    """One cluster at each whole step within its bounds."""

    def __init__(
        self, problem: ProfileProblem, row: int, hz: float, start: int, curve: Floats
    ) -> None:
        self._problem, self.row, self.start, self.curve = problem, row, start, curve
        step = problem.canvas.grid.step
        first = min(int(np.ceil((problem.low[row] - hz) / step)), 0)
        self.moves = np.arange(first, max(int((problem.high[row] - hz) / step), 0) + 1)
        self.hz = hz + step * self.moves
        self.pull = problem.pulls[row] * (self.hz - problem.start.hz[row]) ** 2
        # Neighbouring bins overlap, so every other one will do.
        own = np.arange(curve.argmax() % 2, len(curve), 2)
        self._core = own[curve[own] >= _CORE * curve.max()]
        self._points = start + self.moves[:, None] + self._core
        self._precision = problem.precision[self._points].astype(np.float32)
        self._unit = self._precision * curve[self._core].astype(np.float32)

    def misses(self, line: Floats) -> Array:
        return line[self._points].astype(np.float32) * self._precision

    def most(self, misses: Array) -> float:
        """The largest area that fits under the line, at the best of the places in full view."""
        tall = self.curve[self._core] >= 0.3 * self.curve.max()
        unit = self._unit[:, tall]
        if not (seen := unit.min(axis=1) > 0).any():
            return np.inf
        return float(((misses[seen][:, tall] + _MARGIN) / unit[seen]).min(axis=1).max())

    def costs(self, misses: Array, areas: Floats) -> Floats:
        """What each area at each place adds to the cost."""
        left = misses - np.append(0, areas).astype(np.float32)[:, None, None] * self._unit
        losses = 2 * self._problem.loss(left)
        return losses[1:] - losses[0] + self.pull

    def add(self, line: Floats, area: float, place: int | None = None) -> None:
        first = self.start + (0 if place is None else self.moves[place])
        line[first : first + len(self.curve)] += area * self.curve


def snapped(problem: ProfileProblem, solution: ProfileSolution, order: Array) -> ProfileSolution:
    """Each compound in turn at the concentration and places that cost least, if that is less."""
    line, areas, hz = problem.residual(solution), solution.areas.copy(), solution.hz.copy()
    starts, signals = problem.placed(solution)
    curves = problem.canvas.curves(signals)
    for compound in order:
        rows = np.flatnonzero(problem.owners == compound).tolist()
        scans = [ClusterScan(problem, row, hz[row], starts[row], curves[row]) for row in rows]
        trial = line.copy()
        for scan in scans:
            scan.add(trial, areas[compound])
        area, places, _ = best_fit(scans, trial, areas[compound], problem.most[compound])
        for scan, place in zip(scans, places, strict=True):
            scan.add(trial, -area, place)
        places = _apart(scans, places, trial, area)
        moved = np.array([scan.hz[place] for scan, place in zip(scans, places, strict=True)])
        changed, listed = np.flatnonzero(trial != line), problem.start.hz[rows]
        before, after = (
            problem.loss(left[changed] * problem.precision[changed])
            + problem.pulls[rows] @ (centres - listed) ** 2
            for left, centres in ((line, hz[rows]), (trial, moved))
        )
        if after < before:
            line, areas[compound], hz[rows] = trial, area, moved
    return exchanged(problem, replace(solution, areas=areas, hz=hz))


def best_fit(
    scans: list[ClusterScan], line: Floats, present: float, limit: float
) -> tuple[float, list[int], float]:
    """A compound's area, each cluster's place, and the cost that they add."""
    misses = [scan.misses(line) for scan in scans]
    most = min(scan.most(own) for scan, own in zip(scans, misses, strict=True))
    areas = np.append(present, _TRIALS * np.clip(most if np.isfinite(most) else 0, 0, limit))
    areas = np.minimum(areas, limit)
    costs = [scan.costs(own, areas) for scan, own in zip(scans, misses, strict=True)]
    totals = sum((cost.min(axis=1) for cost in costs), np.zeros(len(areas)))
    best = int(totals.argmin())
    return float(areas[best]), [int(cost[best].argmin()) for cost in costs], float(totals[best])


def _apart(scans: list[ClusterScan], places: list[int], line: Floats, area: float) -> list[int]:
    """Places again with the compound's other clusters subtracted, so that no two take one peak."""
    for index, scan in enumerate(scans):
        near = sum(abs(other.start - scan.start) < len(scan.curve) // 2 for other in scans)
        if area and near > 1:
            scan.add(line, area, places[index])
            places[index] = int(scan.costs(scan.misses(line), np.array([area])).argmin())
            scan.add(line, -area, places[index])
    return places


def exchanged(problem: ProfileProblem, solution: ProfileSolution) -> ProfileSolution:
    """Compounds of one line swap their peaks until each has the one nearest its listed shift.

    The curve stays the same, so snapping one compound at a time would never find this.
    """
    single = np.array([len(pattern.hz) == 1 for pattern in problem.patterns])
    alone = np.bincount(problem.owners)[problem.owners] == 1
    rows = np.flatnonzero(single & alone & (problem.start.widths == 0))
    owners, protons, found = problem.owners[rows], problem.protons[rows], solution.hz[rows]
    peaks = solution.areas[owners] * protons
    inside = (found >= problem.low[rows, None]) & (found <= problem.high[rows, None])
    allowed = inside & (peaks <= (problem.most[owners] * protons)[:, None])
    pulls = problem.pulls[rows, None] * (found - problem.start.hz[rows, None]) ** 2
    costs = np.where(allowed | np.eye(len(rows), dtype=bool), pulls, np.inf)
    taken = linear_sum_assignment(np.where(peaks > 0, costs, 0))[1]
    areas, hz, widths = solution.areas.copy(), solution.hz.copy(), solution.widths.copy()
    areas[owners], widths[rows] = peaks[taken] / protons, widths[rows[taken]]
    hz[rows] = np.where(peaks[taken] > 0, found[taken], problem.start.hz[rows])
    return replace(solution, areas=areas, hz=hz, widths=widths)
