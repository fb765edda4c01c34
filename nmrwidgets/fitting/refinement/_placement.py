"""Where the components of a fit stand. Each stage takes such a value, and returns another."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import compress
from typing import Any, Self

import numpy as np

from nmrwidgets.fitting.engine import (
    FINE,
    ROUGH,
    Bounds,
    Problem,
    Solution,
    area_signs,
    solve,
    upright,
)
from nmrwidgets.fitting.refinement._stand_ins import StandIns
from nmrwidgets.fitting.refinement._weak import kept_near, mends, pulled, twins, weak_components
from nmrwidgets.fitting.starts import Placer, Scan, unexplained
from nmrwidgets.models import Block, Key
from nmrwidgets.spectra import Array, Floats

EVIDENT = 3.0  # standard deviations of area that show a signal at a known place


@dataclass(frozen=True, eq=False)
class Placement:
    """Of an `absent` component only the area is fitted, at its starting place.

    Left free it would chase the noise, or take half of a neighbour.
    """

    problem: Problem
    bounds: Bounds
    start: Floats  # the user's, completed
    trusted: Floats  # the values that weak components are kept near
    absent: Array
    doubted: Array  # may have found a false minimum
    reconsidered: Array  # an absent one gets one more chance
    warm: bool  # the start needed no search
    stand_ins: StandIns | None  # for signals that have no component
    rivals: Mapping[Key, float]  # a spin system's other values that fit as well

    @staticmethod
    def at(problem: Problem, bounds: Bounds, start: Floats, *, warm: bool = False) -> "Placement":
        none = np.zeros(len(problem.quantities.blocks), bool)
        return Placement(
            problem, bounds, start, start, none, none | (not warm), none, warm, None, {}
        )

    @property
    def blocks(self) -> list[Block]:
        return self.problem.quantities.blocks

    def replace(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def trusting(self, values: Floats, which: Array | None = None) -> Self:
        """With `values` as the place that these components are kept near while they are weak."""
        trusted = self.trusted.copy()
        for block in self.blocks if which is None else compress(self.blocks, which):
            trusted[block.span] = values[block.span]
        return self.replace(trusted=trusted)

    def with_solution(self, solution: Solution) -> "Solved":
        parts: dict[str, Any] = {
            field.name: getattr(self, field.name) for field in fields(Placement)
        }
        return Solved(**parts, solution=solution)

    def solved(self, values: Floats, tolerance: float = FINE, steps: int | None = None) -> "Solved":
        """A weak component may run off only if that leaves next to no misfit."""
        problem, absent, own = self.problem, self.absent, self.problem.quantities.phases.start
        weak = weak_components(problem, values) & ~absent & ~twins(problem, self.start)
        after = self.trusting(values, ~weak)
        trusted = np.append(after.trusted[:own], values[own:])
        near = kept_near(problem, self.bounds, trusted, weak)
        solution = self._signed(values, near, absent, tolerance, steps)
        held = np.zeros(len(weak), bool)
        while (running := pulled(problem, solution.values, near, self.bounds) & ~held).any():
            if steps is None and not held.any():
                loose = self._signed(solution.values, self.bounds, absent, ROUGH, 30)
                within_reason = np.abs(self.strayed(loose.values) - self.strayed(values)).max() < 8
                fits = within_reason or not unexplained(problem, loose.residual / 2)
                if fits and mends(problem, solution.residual, loose.residual):
                    solution = self._signed(loose.values, self.bounds, absent, tolerance, steps)
                    return self.trusting(loose.values).with_solution(solution)
            held |= running
            values = values.copy()
            for block in compress(self.blocks, running):
                values[block.own], values[block.turn] = trusted[block.own], trusted[block.turn]
                values[block.fwhm] = min(values[block.fwhm], trusted[block.fwhm])
            solution = self._signed(values, near, absent | held, tolerance, steps)
        return after.with_solution(solution)

    def _signed(
        self, values: Floats, bounds: Bounds, held: Array, tolerance: float, steps: int | None
    ) -> Solution:
        """Solve, keeping overlapping areas of one sign and the phase within 90 degrees."""
        problem, areas = self.problem, self.problem.quantities.areas
        signs = area_signs(problem, values)
        run = self.stand_ins.solve if self.stand_ins else solve
        for _ in range(3):
            solution = run(problem, values, self.bounds_for(held, signs, bounds), tolerance, steps)
            values = upright(problem.quantities, solution.values)
            signs = area_signs(problem, values)
            if values is solution.values and not (signs * values[areas] < 0).any():
                break
        return solution

    def bounds_for(self, held: Array, signs: Floats, bounds: Bounds | None = None) -> Bounds:
        """The bounds with areas of these signs, and the `held` components in place."""
        quantities, bounds = self.problem.quantities, bounds or self.bounds
        low, high, free = bounds.low.copy(), bounds.high.copy(), bounds.free.copy()
        low[quantities.areas[signs > 0]] = high[quantities.areas[signs < 0]] = 0
        # A quantity stays free while any component with signal depends on it.
        needed = np.ones(len(free), bool)
        for block, stays in zip(self.blocks, held, strict=True):
            needed[block.nonlinear] = not stays
            if self.problem.curves.lorentzian:
                needed[block.decay] = False
        needed[quantities.phases.start :] = not held.all()
        free &= np.isin(np.arange(len(free)), quantities.leader[needed])
        return replace(bounds, low=low, high=high, free=free)

    def strayed(self, now: Floats) -> Floats:
        """How far each component has gone from its start, in widths and in factors of width."""
        quantities, curves = self.problem.quantities, self.problem.curves
        start = self.start
        widths = start[quantities.widths] + curves.resolution
        moved = quantities.furthest(now, start) * curves.mhz / widths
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


@dataclass(frozen=True, eq=False)
class Solved(Placement):
    solution: Solution

    @cached_property
    def left(self) -> list[tuple[Scan, Floats]]:
        """For each region, a scan of the residual and its profile."""
        placer, regions = Placer(self.problem, self.bounds), range(len(self.problem.curves.regions))
        return [(scan := placer.scan(k, self.solution.residual), scan.profile()) for k in regions]

    @cached_property
    def misfit(self) -> Floats:
        """The residual, less what any stand-ins take."""
        residual = self.solution.residual
        return self.stand_ins.remainder(residual).residual if self.stand_ins else residual

    @property
    def held(self) -> Array:
        """The components with signal that were kept from running off."""
        kept = self.bounds.free & ~self.solution.bounds.free
        return np.array([kept[block.nonlinear].any() for block in self.blocks]) & ~self.absent
