"""The plain curves, each a sum of terms that are linear but for one rate."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nmrwidgets.spectra import Array, Floats

KINDS = ("inversion-recovery", "decay", "growth", "line")


@dataclass(frozen=True)
class Curve:
    """Fitted over ``(x - origin) / span``, so that neither the unit nor the zero of x matters.

    Its parameters are the logarithm of any rate, then the size of each term.
    """

    kind: str
    offset: bool
    origin: float = 0.0
    span: float = 1.0

    @classmethod
    def over(cls, kind: str, offset: bool, x: Floats) -> "Curve":
        origin = 0.0 if cls(kind, offset).from_zero else float(x.min())
        return cls(kind, offset, origin, float(abs(x - origin).max()) or 1.0)

    @property
    def from_zero(self) -> bool:
        return not self.offset and self.kind in ("growth", "line")

    @property
    def rates(self) -> int:
        return int(self.kind != "line")

    @property
    def size(self) -> int:
        return self.rates + 1 + self.offset

    def terms(self, x: Floats, log_rate: complex = 0.0) -> Array:
        """A column for each term."""
        first = (x - self.origin) / self.span
        if self.rates:
            exponent = -np.exp(log_rate) * first
            first = -np.expm1(exponent) if self.kind == "growth" else np.exp(exponent)
        return np.column_stack([first, np.ones(len(x))][: 1 + self.offset])

    def at(self, x: Floats, parameters: Array) -> Array:
        return self.terms(x, *parameters[: self.rates]) @ parameters[self.rates :]

    def slopes(self, function: Callable[[Array], Array], parameters: Floats) -> Floats:
        """By a complex step, which is exact to rounding."""
        steps = 1e-30 * np.where(parameters == 0, 1, abs(parameters))
        return np.array([function(parameters + 1j * row).imag for row in np.diag(steps)]).T / steps

    def named(self, parameters: Array) -> dict[str, complex]:
        """The table's values. Complex parameters pass through, which gives the derivatives."""
        size, level = parameters[self.rates], parameters[-1] if self.offset else 0.0
        if self.kind == "line":
            slope = size / self.span
            return {"slope": slope, "intercept": level - slope * self.origin}
        rate = np.exp(parameters[0]) / self.span
        amplitude = size * np.exp(rate * self.origin)
        if self.kind == "inversion-recovery":
            return {"t1": 1 / rate, "amplitude": level, "inversion": -amplitude / level / 2}
        if self.kind == "growth":
            level = level + size - amplitude
        times = {"rate": rate, "time_constant": 1 / rate, "half_life": np.log(2) / rate}
        return {**times, "amplitude": amplitude, "offset": level}
