"""Sites in chemical exchange."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from nmrwidgets.messages import described
from nmrwidgets.models._quantity import Derived, Quantity, coupling, shift
from nmrwidgets.models._values import (
    NO_TERMS,
    Param,
    Tie,
    Value,
    checked_value,
    checked_values,
    start_of,
)
from nmrwidgets.models.components._base import Component
from nmrwidgets.models.components._extent import Extent
from nmrwidgets.models.components._lines import Lines
from nmrwidgets.models.components._structure import Handle, Structure
from nmrwidgets.models.lineshapes import AnyLineshape
from nmrwidgets.spectra import Array, Floats, InputError

_MOST_SITES = 12
_FASTEST = 1e10  # 1/s
_LARGEST_SHARE = 1500  # past which the derivatives would lose their digits


@dataclass(frozen=True, repr=False)
class Exchange(Component):
    """Spins that jump between sites, from slow exchange through coalescence to fast.

    Its quantities are ``ppm_0``, ``ppm_1``..., `rate`, ``population_1``... and any ``j1``.
    ``population_0`` is what the others leave. Far from coalescence the rate trades against
    `fwhm` or the shifts: fix those, or share them over a series.

    Parameters
    ----------
    name
        Its row in the results; any text.
    ppm
        The shift of each site.
    rate
        The rate constant from the first site to the second, in 1/s. With more sites, all pairs
        exchange, and the constant into each site is in proportion to its population.
    populations
        Starts in any unit, or `Param` values that add up to 1. By default equal and fixed.
    j
        With a coupling in Hz, the two sites are an AB pair whose spins change places.
    fwhm
        The width in Hz that the lines would have without exchange.
    area, lineshape, terms
        As for a `Multiplet`.
    """

    name: str
    ppm: Sequence[Value]
    rate: Value = None
    _: KW_ONLY
    populations: Sequence[Value] | None = None
    j: Value = None
    fwhm: Value = None
    area: Value = None
    lineshape: AnyLineshape | None = None
    terms: Mapping[str, Value] = NO_TERMS
    _placed: ClassVar[tuple[str, ...]] = ("exchange", "AB exchange")

    def __post_init__(self) -> None:
        self._check_shared("name, ppm, rate")
        self._set(
            ppm=checked_values(self.ppm, f"ppm of {self.name!r}", 2, _MOST_SITES),
            rate=checked_value(self.rate, described((self.name, "rate"))),
            j=checked_value(self.j, described((self.name, "j"))),
        )
        if not 0 <= (rate := start_of(self.rate) or 0) <= _FASTEST:
            raise InputError(
                described((self.name, "rate")),
                f" must be from 0 to {_FASTEST:g}/s, but got {rate:g}.",
            )
        if self.j is not None and (len(self.ppm) > 2 or self.populations is not None):
            raise InputError(
                f"With j, {self.name!r} is two spins that change places. Give two shifts, and no "
                "populations."
            )
        if self.populations is not None:
            self._set(populations=self._checked_populations())

    @property
    def pattern(self) -> str:
        return "exchange" if self.j is None else "AB exchange"

    @classmethod
    def _blank(cls, name: str, pattern: str, nucleus: str) -> Component:
        j = Param(None) if pattern == "AB exchange" else None
        return cls(name, (None, None), j=j, lineshape="lorentz")

    def _declared(self) -> Structure:
        count = len(self.ppm)
        own = [shift(f"ppm_{k}", given, str(k + 1)) for k, given in enumerate(self.ppm)]
        own += [coupling("j1", self.j)] * (self.j is not None)
        own.append(Quantity("rate", self.rate, low=0, high=_FASTEST, unit="1/s", label="rate"))
        shares = self.populations or [Param(1 / count, vary=False)] * count
        own += [
            Quantity(f"population_{k}", shares[k], 1 / count, 1e-6, 1 - 1e-6, label=f"p{k + 1}")
            for k in range(1, count if self.j is None else 1)
        ]
        return _Sites(own)

    def _arguments_for(self, values: dict[str, Value]) -> dict[str, Any]:
        count = len(self.ppm)
        shares = [value for name, value in values.items() if name.startswith("population")]
        equal = all(share == Param(1 / count, vary=False) for share in shares)
        return {
            "ppm": list(values.values())[:count],
            "rate": values["rate"],
            "j": None if self.j is None else Param(None) if values["j1"] is None else values["j1"],
            "populations": None if equal else [None, *shares],
        }

    def _entry(self, row: Mapping[str, Any]) -> str:
        shifts = ", ".join(f"{row[name]:.2f}" for name in self._named("shift"))
        return f"{shifts} ({self.pattern}, k = {row['rate']:.3g} s⁻¹)"

    def _checked_populations(self) -> tuple[Value, ...]:
        """With None for the first, which is no quantity of its own."""
        what, count = f"populations of {self.name!r}", len(self.ppm)
        first, *others = given = checked_values(self.populations, what, count, count)
        starts = [start for each in given if (start := start_of(each)) is not None]
        if min(starts, default=1) <= 0:
            raise InputError(f"The {what} must be above zero, but got {min(starts):g}.")
        if first is None:
            return given
        if all(isinstance(each, float) for each in given):
            return None, *(start / sum(starts) for start in starts[1:])
        if len(starts) == count and abs(sum(starts) - 1) > 0.011:
            raise InputError(
                f"With a Param, the {what} must add up to 1, but make {sum(starts):g}."
            )
        if isinstance(first, Param) and count == 2 and not isinstance(others[0], Param | Tie):
            rest = None if first.value is None else 1 - first.value
            return None, Param(rest, 1 - first.max, 1 - first.min, first.vary)
        held = all(isinstance(each, Param) and not each.vary for each in others)
        if not isinstance(first, float) and not held and (count > 2 or isinstance(first, Tie)):
            raise InputError(
                f"The first of the {what} is what the others leave, and cannot be held or tied. "
                "List another site first."
            )
        return None, *others


class _Sites(Structure):
    has_derivatives = True
    traded = ("rate",)

    def lines(self, values: Floats, mhz: float, derivatives: bool = False) -> Lines:
        count, coupled = self.shifts.stop, self.couplings.stop > self.shifts.stop
        hz, shares, rate = (
            (values[:count] - values[0]) * mhz,
            self._shares(values),
            values[self.others][0],
        )
        # A pair is two halves, in each of which the coupling acts as an imaginary rate.
        turns = (2j * np.pi, -2j * np.pi) if coupled else (0j,)
        halves = [
            _modes(hz, shares, rate / shares[1] + turn * values[count], derivatives)
            for turn in turns
        ]
        poles, weights = (np.concatenate([half[k] for half in halves]) for k in (0, 1))
        lines = Lines(poles.imag / (2 * np.pi), weights / len(turns), -poles.real / np.pi)
        if not derivatives:
            return lines
        # From the Hz of each site, the total rate and each share, to the quantities.
        chain = np.zeros((len(values), 2 * count + 1), complex)
        chain[range(count), range(count)], chain[self.others.start, count] = mhz, 1 / shares[1]
        for k in range(1, 1 if coupled else count):
            chain[self.others.start + k, [count, count + 1, count + 1 + k]] = (
                -(k == 1) * rate / shares[1] ** 2,
                -1,
                1,
            )
        d_poles, d_weights = [], []
        for turn, half in zip(turns, halves, strict=True):
            chain[self.couplings, count] = turn
            d_poles.append(chain[1:] @ half[2])
            d_weights.append(chain[1:] @ half[3] / len(turns))
        moves = np.hstack(d_poles)
        return lines._replace(
            d_hz=moves.imag / (2 * np.pi),
            d_weights=np.hstack(d_weights),
            d_broadening=-moves.real / np.pi,
        )

    def lines_for(self, values: Floats, mhz: float, width: float, derivatives: bool) -> Lines:
        """Fast exchange leaves lines so broad and faint that they would only cost time."""
        lines = self.lines(values, mhz, derivatives)
        broadening = np.asarray(lines.broadening)
        heights = abs(lines.weights) / (abs(broadening) + width + 1e-300)
        kept = (heights > 1e-8 * heights.max()) | (broadening < 100 * width)
        if kept.all():
            return lines
        parts = lines[: 6 if derivatives else 3]
        return Lines(*(np.asarray(part)[..., kept] for part in parts))  # type: ignore[arg-type]

    def breadth(self, values: Floats, mhz: float) -> float:
        lines = self.lines(values, mhz)
        return max(
            float(np.asarray(lines.broadening)[abs(lines.weights) > 0.2 / len(lines.hz)].min()), 0
        )

    def visible(self, values: Floats, mhz: float, fwhm: float) -> tuple[Floats, Floats]:
        lines = self.lines(values, mhz)
        weights = np.minimum(abs(lines.weights), 1) / (
            abs(np.asarray(lines.broadening)) + fwhm + 1e-9
        )
        kept = np.flatnonzero(weights > 0.02 * weights.max())
        kept = kept[np.argsort(lines.hz[kept])]
        return values[0] * mhz + lines.hz[kept], weights[kept] / weights[kept].sum()

    def splitting(self, values: Floats, mhz: float) -> float:
        return float(np.ptp(values[self.shifts]) * mhz / 2 + abs(values[self.couplings]).sum())

    def steps(self, values: Floats, mhz: float, width: float) -> Floats:
        steps = super().steps(values, mhz, width)
        steps[self.others] = 0.3
        steps[self.others.start] = values[self.others.start] + width
        return steps

    def started(self, values: Floats, mhz: float, seen: Extent) -> tuple[Floats, float]:
        count, start, (places, heights, widths) = self.shifts.stop, values.copy(), seen.peaks
        coupled = self.couplings.stop > count
        nearest = heights.argmax() if np.isnan(seen.near) else abs(places - seen.near).argmin()
        apart = abs(places - places[nearest])
        tops = np.sort(
            places[np.argsort(-heights / np.sqrt(apart + 1e-9))[: count * (1 + coupled)]]
        )
        if len(tops) < count:
            tops = places[nearest] + widths[nearest] * np.linspace(-0.45, 0.45, count)
        start[self.couplings] = tops[1] - tops[0] if len(tops) == 4 else 12
        found = np.array([each.mean() for each in np.array_split(tops, count)])[::-1] / mhz
        start[:count] = np.where(np.isnan(values[:count]), found, values[:count])
        distance, width = np.ptp(start[:count]) * mhz + 1e-3, widths[nearest]
        resolved = (abs(places[:, None] - start[:count] * mhz).min(axis=0) < distance / 3).all()
        resolved = resolved and len(places) > 1
        start[self.others.start] = np.pi * (
            width / 2 if resolved else max(distance**2 / width, distance * 0.7)
        )
        return start, min(width / 2, 3.0)

    def rivals(self, values: Floats, free: Array) -> Iterator[Floats]:
        index = self.others.start
        for factor in (0.2, 5, 0.03, 30) * bool(free[index]):
            yield np.where(np.arange(len(values)) == index, factor * values, values)
        if free[:2].all():
            yield np.r_[values[1::-1], values[2:]]

    def equivalents(self, values: Floats) -> Iterator[Floats]:
        shares, index = self._shares(values), self.others.start
        for pair in map(list, itertools.combinations(range(len(shares)), 2)):
            other, moved = values.copy(), shares.copy()
            other[pair], moved[pair] = values[pair[::-1]], shares[pair[::-1]]
            other[index] *= moved[1] / shares[1]
            other[index + 1 :] = moved[1 : len(values) - index]
            yield other

    def derived(self, values: Floats, mhz: float) -> dict[str, Derived]:
        columns = {"ppm": lambda at: float(at[self.shifts] @ self._shares(at))}
        if len(values) > self.others.start + 1:
            columns["population_0"] = lambda at: float(self._shares(at)[0])
        return {name: self._with_slopes(measure, values) for name, measure in columns.items()}

    def handles(self, values: Floats, mhz: float) -> list[Handle]:
        """The rate's stands halfway from the middle to the right site at coalescence."""
        rate, sites = values[self.others.start], values[self.shifts]
        half = np.ptp(sites) / 2 + 1e-9
        coalescing = np.pi * np.sqrt(2) * half * mhz
        share = np.clip(rate / (rate + coalescing), 0.01, 0.99)
        # Inwards is faster, as the lines go.
        ends = sites.min() + half * np.array([share, 2 - share])
        found = [Handle("rate", "rate", ends, coalescing / (1 - share) ** 2 / half)]
        for j in values[self.couplings]:
            found.append(Handle("j1", "J", sites.min() + np.array([-j, j]) / 2 / mhz, -2 * mhz))
        return found

    def _shares(self, values: Floats) -> Floats:
        others = values[self.others][1:]
        return np.r_[1 - others.sum(), others] if len(others) else np.full(2, 0.5)


def _modes(hz: Floats, shares: Floats, rate: complex, derivatives: bool) -> tuple[Array, ...]:
    """Poles and weights; then their derivatives by each site's Hz, by `rate`, and by each share."""
    count = len(hz)
    jumps = shares[:, None] - np.eye(count)
    for nudge in (0, 1e-7, 3e-7, 1e-6, 1e-5):  # at coalescence two poles meet, and weights diverge
        poles, right = np.linalg.eig(np.diag(2j * np.pi * hz) + rate * (1 + nudge) * jumps)
        left = np.linalg.inv(right)
        seen, made = right.sum(axis=0), left @ shares
        if abs(seen * made).max() < _LARGEST_SHARE:
            break
    if not derivatives:
        return poles, seen * made
    changes = np.concatenate(
        [
            2j * np.pi * left.T[:, :, None] * right[:, None, :],
            [left @ jumps @ right],
            rate * left.T[:, :, None] * seen,
        ]
    )
    gaps = poles[:, None] - poles
    mixing = (
        changes * np.outer(seen, made) / np.where(abs(gaps) > 1e-9 * abs(poles).max(), gaps, np.inf)
    )
    d_weights = mixing.sum(axis=2) - mixing.sum(axis=1)
    d_weights[count + 1 :] += left.T * seen
    return poles, seen * made, changes.diagonal(axis1=1, axis2=2), d_weights
