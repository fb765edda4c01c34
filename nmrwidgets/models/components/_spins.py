"""The lines of a spin system, and which other values give the same or nearly the same ones."""

import itertools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from nmrwidgets.models._quantity import Derived, Quantity
from nmrwidgets.models.components._hamiltonian import Pair, transitions
from nmrwidgets.models.components._lines import Lines
from nmrwidgets.models.components._patterns import Pattern
from nmrwidgets.models.components._structure import Handle, Structure
from nmrwidgets.spectra import Array, Floats


class Spins(Structure):
    has_derivatives = True

    def __init__(
        self, quantities: Sequence[Quantity], counts: tuple[int, ...], pairs: tuple[Pair, ...]
    ) -> None:
        super().__init__(quantities)
        self._counts, self._pairs = counts, pairs
        self.outline = Pattern(np.zeros((0, len(counts))), np.array(counts) / sum(counts))

    def lines(self, values: Floats, mhz: float, derivatives: bool = False) -> Lines:
        shifts = (values[self.shifts] - values[0]) * mhz
        couplings = dict(zip(self._pairs, values[self.couplings].tolist(), strict=True))
        found = transitions(shifts, couplings, self._counts, derivatives=derivatives)
        per_unit = np.where(np.arange(1, len(found.d_hz)) < len(shifts), mhz, 1.0)[:, None]
        d_hz, d_weights = found.d_hz[1:] * per_unit, found.d_weights[1:] * per_unit
        return Lines(found.hz, found.weights, 0.0, d_hz, d_weights)

    def unseen(self, values: Floats, mhz: float, beyond: Callable[[Floats], Floats]) -> Array:
        """Spins whose first-order lines all lie outside, and the couplings among such spins."""
        first, second = np.array(self._pairs, int).reshape(-1, 2).T
        matrix = np.zeros((len(self._counts),) * 2)
        matrix[first, second] = matrix[second, first] = abs(np.nan_to_num(values[self.couplings]))
        away = beyond(values[self.shifts]) > matrix @ self._counts / 2 / mhz
        return np.append(away, away[first] & away[second])

    def splitting(self, values: Floats, mhz: float) -> float:
        return float(np.abs(values[self.couplings]).max(initial=0))

    def derived(self, values: Floats, mhz: float) -> dict[str, Derived]:
        shares = self.outline.weights
        return {"ppm": (float(values[self.shifts] @ shares), np.pad(shares, (0, len(self._pairs))))}

    def handles(self, values: Floats, mhz: float) -> list[Handle]:
        return []  # strong coupling makes no tree

    def rivals(self, values: Floats, free: Array) -> Iterator[Floats]:
        """Two shifts or two couplings of one spin exchanged, or one sign reversed."""
        shifts, couplings = np.split(np.arange(len(values)), [self.shifts.stop])
        pairs = dict(zip(couplings.tolist(), map(set, self._pairs), strict=True))
        swaps = [pair for pair in itertools.combinations(shifts, 2) if len(shifts) > 2]
        swaps.sort(key=lambda pair: np.ptp(values[list(pair)]))
        splittings = [(a, b) for a, b in itertools.combinations(pairs, 2) if pairs[a] & pairs[b]]
        splittings.sort(key=lambda pair: np.ptp(np.abs(values[list(pair)])))
        signs = sorted(couplings[free[couplings]], key=lambda k: -abs(values[k])) * (len(pairs) > 2)
        for swap, splitting, sign in itertools.zip_longest(
            swaps[: len(shifts) - 1], splittings, signs
        ):
            for pair in (swap, splitting):
                if pair and free[own := list(pair)].all():
                    start = values.copy()
                    start[own] = values[own[::-1]]
                    if pair is splitting:
                        start[own] = np.copysign(start[own], values[own])
                    yield start
            if sign is not None:
                yield np.where(np.arange(len(values)) == sign, -values, values)

    def equivalents(self, values: Floats) -> Iterator[Floats]:
        """All signs reversed, and two like spins exchanged."""
        counts, pairs = self._counts, self._pairs
        negated = values.copy()
        negated[self.couplings] *= -1
        yield negated
        for first, second in itertools.combinations(range(len(counts)), 2):
            order = list(range(len(counts)))
            order[first], order[second] = second, first
            renamed = [(min(order[a], order[b]), max(order[a], order[b])) for a, b in pairs]
            if counts[first] == counts[second] and set(renamed) == set(pairs):
                swapped = values.copy()
                swapped[self.shifts] = values[self.shifts][order]
                swapped[self.couplings] = values[self.couplings][
                    [pairs.index(pair) for pair in renamed]
                ]
                yield swapped
