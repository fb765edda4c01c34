"""Which of a student's components stands for which true signal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models.components import Component, SpinSystem, splittings

_RELATED = 0.3  # the least likeness of a pair


@dataclass(frozen=True, eq=False)
class FittedSignal:
    """One component of a fit."""

    component: Component
    result: FitResult
    hz: np.ndarray  # of its lines, on the axis of the exercise as it was set
    widths: np.ndarray
    areas: np.ndarray

    @property
    def name(self) -> str:
        return self.component.name

    @property
    def row(self) -> pd.Series:
        return self.result.table.loc[self.name]

    @property
    def centre(self) -> float:
        return float(np.average(self.hz, weights=np.abs(self.areas) + 1e-300))

    @property
    def pattern(self) -> tuple[object, ...]:
        """The same for a dt and a td, and for an AB and an AX."""
        if isinstance(self.component, SpinSystem):
            return "system", *sorted(self.component._counts())
        if self.is_free_form:
            return "lines", len(self.hz)
        if not self.component._structure.first_order:
            return (self.component.pattern,)
        return tuple(sorted(splittings(self.component.pattern)))

    @property
    def is_free_form(self) -> bool:
        """Its quantities may have any names, so only its lines can be compared."""
        return self.component.pattern in ("custom", "m")

    def overlap(self, other: "FittedSignal") -> float:
        """The integral of the product of the two curves, were their lines Lorentzian."""
        width = (self.widths[:, None] + other.widths) / 2
        kernel = width / (width**2 + (self.hz[:, None] - other.hz) ** 2)
        return float(self.areas @ kernel @ other.areas)

    def likeness(self, other: "FittedSignal") -> float:
        """1 for the same shape in the same place, whatever the size."""
        return self.overlap(other) / (np.sqrt(self.overlap(self) * other.overlap(other)) or 1)

    def share_of(self, other: "FittedSignal") -> float:
        """How much of `other` this one accounts for: 1 for all of it."""
        return self.overlap(other) / (other.overlap(other) or 1)


def signals_of(result: FitResult, shift: float = 0) -> list[FittedSignal]:
    """`shift` is the ppm by which the student has moved the axis."""
    signals, mhz = [], result.spectrum.attrs["mhz"]
    for component in result.model.components:
        lines = result.lines[result.lines["component"] == component.name]
        ppm, widths, areas = lines[["ppm", "fwhm", "area"]].to_numpy(float).T
        signals.append(
            FittedSignal(component, result, (ppm - shift) * mhz, widths.clip(1e-6), areas)
        )
    return signals


def matched(
    true: Sequence[FittedSignal], found: Sequence[FittedSignal]
) -> dict[FittedSignal, FittedSignal]:
    """The student's component for each true signal that has one."""
    likeness = np.array([[t.likeness(f) for f in found] for t in true]).reshape(len(true), -1)
    # A component with next to no area may have any shape, so size counts too.
    sizes = np.array([[t.overlap(t) / (f.overlap(f) or 1e-300) for f in found] for t in true])
    # One weak line of a multiplet is little like the whole, but the whole accounts for it.
    within = np.array([[t.share_of(f) > 0.8 for f in found] for t in true])
    related = likeness > np.where(within, _RELATED / 3, _RELATED)
    score = np.where(related, likeness**2 * np.minimum(sizes, 1 / sizes) ** 0.25, 0)
    pairs = zip(*linear_sum_assignment(score, maximize=True), strict=True)
    return {true[t]: found[f] for t, f in pairs if score[t, f] > 0}
