"""What the stages of one fit share: its bounds, who has signal, and how to solve."""

from dataclasses import replace
from itertools import compress

import numpy as np

from nmrwidgets.fitting.engine import (
    FINE,
    ROUGH,
    Bounds,
    Problem,
    Solution,
    angles,
    area_signs,
    can_invert,
    solve,
)
from nmrwidgets.fitting.refinement._weak import kept_near, mends, pulled, twins, weak_components
from nmrwidgets.fitting.starts import Placer, unexplained
from nmrwidgets.spectra import Array, Floats

EVIDENT = 3.0  # standard deviations of area that show a signal at a known place


class Stages:
    """Fits one problem.

    A component without signal *rests*: only its area is fitted, at its starting place. Left free
    it would chase the noise, or take half of a neighbour.
    """

    def __init__(self, problem: Problem, bounds: Bounds) -> None:
        self.problem, self.bounds = problem, bounds
        self.placer = Placer(problem, bounds)
        self.blocks = problem.quantities.blocks
        self.resting = np.zeros(len(self.blocks), bool)
        self.woken = np.zeros(len(self.blocks), bool)  # each gets one chance
        self.warm = False
        self.blurred: dict[float, Problem] = {}  # by the blur in Hz
        self.doubted = np.ones(len(self.blocks), bool)  # may have found a false minimum
        self.anchor = problem.quantities.given()[: self.blocks[-1].stop]

    def settle(
        self, values: Floats, resting: Array, tolerance: float = FINE, steps: int | None = None
    ) -> Solution:
        """Solve. A minor component may run off only if that leaves next to no misfit."""
        problem = self.problem
        weak = weak_components(problem, values) & ~resting & ~twins(problem, self.placer.home)
        self.moor(values, ~weak)
        anchored = np.append(self.anchor, values[len(self.anchor) :])
        near = kept_near(problem, self.bounds, anchored, weak)
        solution = self._signed(values, near, resting, tolerance, steps)
        held = np.zeros(len(weak), bool)
        while (running := pulled(problem, solution.values, near, self.bounds) & ~held).any():
            if steps is None and not held.any():
                loose = self._signed(solution.values, self.bounds, resting, ROUGH, 30)
                within_reason = np.abs(self.strayed(loose.values) - self.strayed(values)).max() < 8
                fits = within_reason or not unexplained(problem, loose.residual / 2)
                if fits and mends(problem, solution.residual, loose.residual):
                    self.moor(loose.values)
                    return self._signed(loose.values, self.bounds, resting, tolerance, steps)
            held |= running
            values = values.copy()
            for block in compress(self.blocks, running):
                own = slice(block.ppm, block.fwhm)
                values[own] = anchored[own]
                values[block.fwhm] = min(values[block.fwhm], anchored[block.fwhm])
            solution = self._signed(values, near, resting | held, tolerance, steps)
        return solution

    def moor(self, values: Floats, which: Array | None = None) -> None:
        """Make these values the place that minor components are kept near."""
        self.anchor = self.anchor.copy()
        for block in self.blocks if which is None else compress(self.blocks, which):
            self.anchor[block.area : block.stop] = values[block.area : block.stop]

    def held(self, solution: Solution) -> Array:
        """The components with signal that were kept from running off."""
        kept = self.bounds.free & ~solution.bounds.free
        return (
            np.array([kept[block.ppm : block.stop].any() for block in self.blocks]) & ~self.resting
        )

    def _signed(
        self, values: Floats, bounds: Bounds, resting: Array, tolerance: float, steps: int | None
    ) -> Solution:
        """Solve, keeping overlapping areas of one sign and the phase within 90 degrees."""
        problem, areas = self.problem, self.problem.quantities.areas
        signs = area_signs(problem, values)
        for _ in range(3):
            solution = solve(
                problem, values, self.bounds_for(resting, signs, bounds), tolerance, steps
            )
            values = self.upright(solution.values)
            signs = area_signs(problem, values)
            if values is solution.values and not (signs * values[areas] < 0).any():
                break
        return solution

    def bounds_for(self, resting: Array, signs: Floats, bounds: Bounds | None = None) -> Bounds:
        """The bounds with areas of these signs, and resting components held in place."""
        quantities, bounds = self.problem.quantities, bounds or self.bounds
        low, high, free = bounds.low.copy(), bounds.high.copy(), bounds.free.copy()
        low[quantities.areas[signs > 0]] = high[quantities.areas[signs < 0]] = 0
        # A quantity stays free while any component with signal depends on it.
        needed = np.ones(len(free), bool)
        for block, rests in zip(self.blocks, resting, strict=True):
            needed[block.ppm : block.stop] = not rests
            if self.problem.curves.lorentzian:
                needed[block.fwhm + 1 : block.stop] = False
        needed[quantities.phases.start :] = not resting.all()
        free &= np.isin(np.arange(len(free)), quantities.leader[needed])
        return replace(bounds, low=low, high=high, free=free)

    def upright(self, values: Floats) -> Floats:
        """The same curves with the phase within 90 degrees of zero."""
        quantities = self.problem.quantities
        if not can_invert(quantities) or abs(values[(phase := angles(quantities)[0])]) <= 90:
            return values
        values, half_turns = values.copy(), round(values[phase] / 180)
        values[phase] -= 180 * half_turns
        values[quantities.areas] *= (-1) ** (half_turns % 2)
        return values

    def strayed(self, now: Floats) -> Floats:
        """How far each component has gone from its start, in widths and in factors of width."""
        quantities, curves = self.problem.quantities, self.problem.curves
        home = self.placer.home
        widths = home[quantities.widths] + curves.resolution
        moved = quantities.furthest(now, home) * curves.mhz / widths
        return moved + np.abs(np.log((now[quantities.widths] + curves.resolution) / widths)) / 2

    def variance(self, residual: Floats) -> float:
        """The fall in the sum of squares that one needless parameter brings."""
        noise, data = self.problem.noise, self.problem.data
        variance = min(noise.level**2, 2 * float(residual @ residual) / len(data))
        return noise.redundancy * max(variance, 1e-16 * float(data @ data) / len(data), 1e-300)

    def evidence(self, values: Floats, residual: Floats, rows: Floats | None = None) -> Floats:
        """Each area in standard deviations, were all else known."""
        if rows is None:
            rows = self.problem.flat(self.problem.curves.units(values))
        lengths = np.einsum("ij,ij->i", rows, rows)
        lengths -= ((rows @ self.problem.baseline.T) ** 2).sum(axis=1)
        areas = self.problem.quantities.areas
        evidence = np.abs(values[areas]) * np.sqrt(lengths.clip(0) / self.variance(residual))
        return np.where(self.bounds.free[areas], evidence, np.inf)
