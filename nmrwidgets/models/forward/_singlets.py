"""Many Lorentzian singlets of one shape at once: one by one, the calls cost more than the sums."""

from collections.abc import Iterator

import numpy as np

from nmrwidgets.models._quantities import Block, Quantities
from nmrwidgets.models.components import shape_terms
from nmrwidgets.models.forward._signals import shape_values
from nmrwidgets.models.forward._transform import Transform
from nmrwidgets.spectra import Complexes, Floats

_BATCH = 16_000  # Lorentzians times points, which stay in the processor's cache
_PLAIN = np.array([0.0, 0.0, 1.0])


def batches(quantities: Quantities, points: int) -> tuple[list[list[Block]], list[Block]]:
    """The singlets in groups of one shape, and the other components."""
    groups: dict[tuple, list[Block]] = {}
    others = []
    for block in quantities.blocks:
        if (
            block.envelope is None
            and block.structure.first_order
            and len(block.pattern.weights) == 1 == len(block.structure.quantities)
        ):
            kind = block.shape, block.learned, block.turn.stop - block.turn.start
            groups.setdefault(kind, []).append(block)
        else:
            others.append(block)
    return [batch for group in groups.values() for batch in _cut(quantities, group, points)], others


def _cut(quantities: Quantities, group: list[Block], points: int) -> Iterator[list[Block]]:
    shape = shape_values(quantities, group[0], np.zeros(len(quantities)))
    size = max(_BATCH // (points * (1 if shape is None else len(shape) // 3)), 1)
    return (group[start : start + size] for start in range(0, len(group), size))


class Singlets:
    """One batch at one set of values, before the model's phase."""

    def __init__(
        self, quantities: Quantities, batch: list[Block], values: Floats, mhz: float, carrier: float
    ) -> None:
        self._quantities, self._first, self._mhz = quantities, batch[0], mhz
        places = np.array(
            [(block.area, block.ppm, block.turn.start, block.fwhm) for block in batch]
        )
        self._areas, self._shifts, self._phases, self._widths = places.T
        self._sizes = values[self._areas]
        self._turned = self._first.turn.stop > self._first.turn.start
        self._turns = np.exp(1j * np.radians(values[self._phases] * self._turned))
        shape = shape_values(quantities, self._first, values)
        self._terms = shape_terms(_PLAIN if shape is None else shape)
        poles = 2j * np.pi * (values[self._shifts] - carrier) * mhz - np.pi * values[self._widths]
        self._poles = np.add.outer(
            poles, 2j * np.pi * self._terms.hz - np.pi * self._terms.broadening
        )

    def total(self, transform: Transform) -> Complexes:
        lines, gains = transform.lorentzians(self._poles.ravel(), slopes=False)
        weights = np.outer(self._sizes * self._turns, self._terms.weights).ravel()
        return (weights * gains[0, 0]) @ lines[0]

    def add_derivatives(self, transform: Transform, rows: Complexes, turn: Complexes) -> Complexes:
        """Write the lines' own rows and add to the shape's. Returns their sum, turned."""
        (count, terms), weights = self._poles.shape, self._terms.weights
        basis, gains = transform.lorentzians(self._poles.ravel(), slopes=True)
        basis = basis.reshape(2, count, terms, -1)
        gains = gains.reshape(2, 2, count, terms) * self._turns[:, None]
        mixing = (gains * weights).transpose(1, 2, 0, 3)
        both = mixing[0] @ basis[0] + mixing[1] @ basis[1]
        both *= turn
        units, slopes = both[:, 0], both[:, 1]
        sizes = self._sizes[:, None]
        rows[self._areas] = units
        rows[self._shifts] = (2j * np.pi * self._mhz * sizes) * slopes
        rows[self._widths] = (-np.pi * sizes) * slopes
        if self._turned:
            rows[self._phases] = (1j * np.pi / 180 * sizes) * units
        if self._first.learned:
            factors = (gains * sizes).reshape(2, -1, terms).transpose(2, 0, 1).copy()
            curves = basis.reshape(2 * count, terms, -1).swapaxes(0, 1)
            by_term = (factors @ curves).swapaxes(0, 1)
            d_poles = 2j * np.pi * self._terms.d_hz
            d_poles[1::3] = -np.pi * np.eye(terms)
            shape = self._terms.d_weights @ by_term[0] + (d_poles * weights) @ by_term[1]
            rows[self._quantities.shape] += shape
        return self._sizes @ units
