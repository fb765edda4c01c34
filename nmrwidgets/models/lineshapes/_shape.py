"""A lineshape learned from data: a few Lorentzians that every line is split into."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmrwidgets.models._values import Frozen
from nmrwidgets.spectra import Floats, InputError, number, shown

MAX_TERMS = 8


@dataclass(frozen=True, repr=False)
class Shape(Frozen):
    """The distortion that all lines of a spectrum share, to be used as a fixed `lineshape`.

    Get one from `reference_shape`, or from ``result.shape`` after a ``"learned"`` fit. It splits
    each line into Lorentzians, keeping the line's area and its centre of gravity.

    Parameters
    ----------
    offsets
        Position of each Lorentzian, in Hz.
    widths
        Hz that each adds to the line's own width.
    weights
        Their relative areas.
    """

    offsets: Sequence[float]
    widths: Sequence[float]
    weights: Sequence[float]

    def __post_init__(self) -> None:
        for name in ("offsets", "widths", "weights"):
            values = getattr(self, name)
            if np.ndim(values) != 1:
                raise InputError(f"A Shape's {name} must be a list, but got {shown(values)}.")
            self._set(**{name: tuple(number(v, f"Each of a Shape's {name}") for v in values)})
        if not 1 <= len(self.offsets) == len(self.widths) == len(self.weights) <= MAX_TERMS:
            raise InputError(
                f"A Shape needs 1 to {MAX_TERMS} offsets and as many widths and weights, but got "
                f"{len(self.offsets)}, {len(self.widths)} and {len(self.weights)}."
            )
        if min(*self.widths, *self.weights) < 0 or not sum(self.weights):
            raise InputError(
                "A Shape's widths and weights cannot be negative, nor all its weights zero, "
                f"but got {shown(self.widths)} and {shown(self.weights)}."
            )

    def _values(self) -> Floats:
        """Offset, width and weight of each term in turn."""
        return np.column_stack([self.offsets, self.widths, self.weights]).ravel()
