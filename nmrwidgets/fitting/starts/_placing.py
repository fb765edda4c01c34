"""Moving components onto the signals nearest to where the user put them."""

from itertools import compress

import numpy as np

from nmrwidgets.fitting.engine import Bounds, Problem, outside
from nmrwidgets.fitting.starts._scan import Scan, Sharpest
from nmrwidgets.fitting.starts._search import SIGNIFICANT, Guess, Match, search
from nmrwidgets.fitting.starts._spreading import spread_shifts
from nmrwidgets.models.components import Extent, pattern_of
from nmrwidgets.spectra import Array, Floats

_FURTHEST = 2**16  # points from any start, beyond which a very long region is not searched
_USUAL_J, _LARGEST_J = 7.0, 20.0  # Hz, between protons


def usual_coupling(problem: Problem) -> float:
    """The Hz above which a coupling that was not given more likely spans two signals."""
    return _LARGEST_J if problem.spectrum.attrs.get("nucleus", "1H") == "1H" else np.inf


class Placer:
    """Knows where each component began, and which stretch of which region is its own."""

    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self._problem, self.bounds, self._curves = problem, bounds, problem.curves
        self._blocks, self._given = problem.quantities.blocks, problem.quantities.given()
        self._edges = np.array([self._curves.hz[part][[0, -1]] for part in self._curves.regions])
        middles, spans = self._edges.mean(axis=1), np.ptp(self._edges, axis=1)
        self._owners = owners = problem.quantities.place_owners
        shifts = self._hz(self._given[problem.quantities.places])
        beyond = np.abs(np.nan_to_num(shifts, nan=middles[0])[:, None] - middles) - spans / 2
        # A spin system counts as starting where the spin furthest inside a region does.
        order = np.lexsort((beyond.min(axis=1), np.isnan(shifts), owners))
        chief = order[np.searchsorted(owners, np.arange(len(self._blocks)))]
        self._located = ~np.isnan(shifts[chief])
        self.clicks = np.where(self._located, shifts[chief], middles[0])
        self.region = beyond[chief].argmin(axis=1)
        self.region[away := outside(problem)] = -1
        self._shifts = shifts
        self._sharpest: dict[int, Sharpest] = {}
        self._shift_regions = np.where(away[owners] | np.isnan(shifts), -1, beyond.argmin(axis=1))

    def scan(self, region: int, vector: Floats) -> Scan:
        curves, noise = self._curves, self._problem.noise
        part, own = curves.regions[region], self.region == region
        if part.stop - part.start > 4 * _FURTHEST and own.any() and self._located[own].all():
            starts = np.searchsorted(curves.hz, self._shifts[own[self._owners]])
            first, stop = starts.min() - _FURTHEST, starts.max() + _FURTHEST
            part = slice(max(part.start, first), min(part.stop, stop))
        span = curves.hz[part.stop - 1] - curves.hz[part.start]
        widest = span / max(6, own.sum() / 2)
        level = noise.level * np.sqrt(noise.redundancy)
        points = self._problem.points(vector)[part]
        return Scan(curves.hz[part], points, level, 1.5 * curves.resolution, widest)

    def sharpest(self, region: int) -> Sharpest:
        """What the data shows of its sharp lines."""
        if region not in self._sharpest:
            signal = self._problem.levelled(self._problem.data)
            self._sharpest[region] = self.scan(region, signal).sharpest()
        return self._sharpest[region]

    def line_width(self, region: int) -> float:
        return self.sharpest(region).width

    def place_all(
        self, given: Floats, signal: Floats, among: Array
    ) -> tuple[Floats, Floats, Array]:
        """Search `signal` for these components.

        Returns the values found, the user's start completed, and the components that did not show.
        """
        values, absent = given.copy(), np.zeros(len(self._blocks), bool)
        regions, widths = np.where(among, self.region, -1), []
        for index in np.flatnonzero(
            ~self._problem.quantities.first_order & (regions >= 0)
        ).tolist():
            widths += self._fill_in(index, signal, values)
            regions[index] = -1
        for region in np.unique(regions[regions >= 0]):
            scan = self.scan(region, signal)
            profile = scan.profile()
            peaks = scan.peaks(-np.inf, np.inf, SIGNIFICANT)
            tops = peaks.height >= profile[scan.index(peaks.hz)]
            guesses = {i: self.guess(i, given) for i in np.flatnonzero(regions == region).tolist()}
            lines = {i: g.centre + np.nan_to_num(g.j) @ g.pattern.steps for i, g in guesses.items()}
            # The strongest go first and are taken out, so that weak ones do not settle on them.
            order = sorted(guesses, key=lambda i: -profile[scan.index(lines[i])].mean())
            for index in order:
                pattern = guesses[index].pattern
                for match in (matches := search(scan, guesses[index])):
                    widths.append(self.own_width(match.width))
                    self.move(index, match, values, keep_width=True)
                    if index != order[-1]:
                        scan.subtract(
                            match.lines(pattern), pattern.weights, match.width, match.scale
                        )
                if not matches:  # it may still be a shoulder of a neighbour
                    apart = np.abs(peaks.hz[:, None] - lines[index]).min(axis=1)
                    absent[index] = not (tops & (apart < 2 * scan.widths[peaks.scale])).any()
        usual = sorted(widths)[(len(widths) - 1) // 2] if widths else 4 * self._curves.resolution
        home = self._given.copy()
        for block in compress(self._blocks, ~self._problem.quantities.first_order):
            home[block.nonlinear] = values[block.nonlinear]
        return self.filled(values, usual), self.filled(home, usual), absent

    def _fill_in(self, index: int, signal: Floats, values: Floats) -> list[float]:
        """Fill in its unknown shifts, and its width from the lines nearest to them."""
        block, widths = self._blocks[index], []
        if self._by_its_kind(index, signal, values):
            return []
        if (unknown := np.isnan(values[block.places])).any():
            np.copyto(values[block.places], self.spread(index, signal), where=unknown)
        shifts = self._hz(values[block.places])
        for region, (low, high) in enumerate(self._edges):
            if len(inside := shifts[(low < shifts) & (shifts < high)]):
                scan, none = self.scan(region, signal), np.zeros((2, 0))
                for hz in inside:
                    line = Guess(
                        pattern_of("s", ()), hz, (low, high), False, (low, high), none[0], none
                    )
                    widths += [self.own_width(match.width) for match in search(scan, line)]
        if widths and np.isnan(values[block.fwhm]):
            values[block.fwhm] = min(widths)
        return [min(widths)] if widths else []

    def _by_its_kind(self, index: int, signal: Floats, values: Floats) -> bool:
        """Fill in what is unknown, if this kind has its own way to start."""
        block, curves = self._blocks[index], self._curves
        part, own = curves.regions[self.region[index]], values[block.own]
        points = self._problem.points(self._problem.data)[part]
        if np.iscomplexobj(points):
            points = points * curves.absorption(np.nan_to_num(values))[part]
        shifts = values[block.places]
        near = np.nan if np.isnan(shifts).all() else float(np.nanmean(shifts)) * curves.mhz
        seen = Extent(curves.ppm[part] * curves.mhz, points.real, near)
        start, fwhm = block.structure.started(own, curves.mhz, seen)
        np.copyto(own, start, where=np.isnan(own))
        if np.isnan(values[block.fwhm]):
            values[block.fwhm] = fwhm
        return not np.isnan(fwhm)

    def spread(self, index: int, signal: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Shifts for a component from the signal that no other component has a line on."""
        scans = [self.scan(region, signal) for region in range(len(self._edges))]
        return spread_shifts(self._problem, self._blocks[index], scans, rng)

    def guess(self, index: int, values: Floats) -> Guess:
        block, bounds = self._blocks[index], self.bounds
        j = np.where(bounds.free[block.j], self._given[block.j], values[block.j])
        j_range = np.array([bounds.low[block.j], bounds.high[block.j]])
        j_range = np.where(bounds.free[block.j] | np.isnan(j), j_range, j)
        reach = self.reach(index)
        low, high = self._hz(bounds.low[block.ppm]), self._hz(bounds.high[block.ppm])
        if not bounds.free[block.ppm] and self._located[index]:
            low = high = self._hz(values[block.ppm])
        elif len(bounds.ordered):
            low, high = np.clip(reach, low, high)
        edges = self._edges[self.region[index]]
        hemmed_in = bool(edges[0] < reach[0] and reach[1] < edges[1])
        pattern, j, j_range = block.pattern.as_splittings(j, j_range)
        return Guess(
            pattern,
            self.clicks[index],
            reach,
            hemmed_in,
            (float(low), float(high)),
            j,
            j_range,
            usual_coupling(self._problem),
        )

    def reach(self, index: int) -> tuple[float, float]:
        """From halfway to the next component below, to halfway to the next above."""
        start, (low, high) = self.clicks[index], self._edges[self.region[index]]
        if not self._located[index]:
            return low, high
        halfway = (start + self._shifts[self._shift_regions == self.region[index]]) / 2
        low = min(halfway[halfway < start].max(initial=low), start - self._curves.resolution)
        high = max(halfway[halfway > start].min(initial=high), start + self._curves.resolution)
        return low, high

    def move(self, index: int, match: Match, values: Floats, *, keep_width: bool = False) -> None:
        """Write a match into `values`; `keep_width` spares a given width unless it is too small."""
        block, found = self._blocks[index], values.copy()
        found[block.ppm] = self._ppm(match.centre)
        found[block.j] = _parted(match.j, match.width)
        width = self.own_width(match.width)
        if not (keep_width and width / 2 < values[block.fwhm]):
            found[block.fwhm] = width
        np.copyto(values, self.bounds.clipped(found), where=self.bounds.free)

    def lines(self, index: int, values: Floats) -> Floats:
        """A component's lines, in Hz from the carrier."""
        block = self._blocks[index]
        return self._hz(values[block.ppm]) + block.lines(values, self._curves.mhz).hz

    def filled(self, values: Floats, width: float) -> Floats:
        """`values` with whatever position, coupling or width is still unknown made up.

        Twins get different widths, since the gradient could never part equal ones.
        """
        made_up, free = np.full(len(values), np.nan), self.bounds.free
        for block, start in zip(self._blocks, self.clicks, strict=True):
            made_up[block.places], made_up[block.others] = self._ppm(start), 1.0
            made_up[block.j], made_up[block.fwhm] = width, width
            if not block.structure.first_order:
                made_up[block.places] += (
                    np.arange(len(made_up[block.places])) * 20 / self._curves.mhz
                )
                made_up[block.j] = _USUAL_J + np.linspace(2, -2, len(made_up[block.j]))
        values = np.where(np.isnan(values), made_up, values)
        twins: dict[tuple, int] = {}
        for block in self._blocks:
            key = (block.pattern, values[block.ppm], values[block.fwhm])
            twins[key] = twins.get(key, 0) + 1
            if free[block.fwhm]:
                values[block.fwhm] *= twins[key] ** 2
            if block.structure.first_order:
                parted = _parted(values[block.j], values[block.fwhm])
                np.copyto(values[block.j], parted, where=free[block.j])
        return self._problem.quantities.tied(self.bounds.clipped(values))

    def own_width(self, apparent: float) -> float:
        return max(apparent - self._curves.resolution / 2, apparent / 4)

    def _ppm(self, hz: float) -> float:
        return self._curves.carrier + hz / self._curves.mhz

    def _hz(self, ppm: Array) -> Array:
        return (ppm - self._curves.carrier) * self._curves.mhz


def _parted(j: Floats, width: float) -> Floats:
    """Couplings moved off zero and off each other, where the gradient could not move them."""
    j = np.maximum(j, 0.2 * width)
    for later in range(1, len(j)):
        if (np.abs(j[:later] - j[later]) < 0.02 * width).any():
            j[later] -= 0.02 * later * width
    return j
