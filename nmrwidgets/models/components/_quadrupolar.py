"""The central transition of a half-integer quadrupolar nucleus in a powder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from nmrwidgets.messages import described
from nmrwidgets.models._quantity import Derived, Quantity, shift
from nmrwidgets.models._values import NO_TERMS, Param, Tie, Value, checked_value, start_of
from nmrwidgets.models.components._base import Component
from nmrwidgets.models.components._extent import Extent
from nmrwidgets.models.components._lines import Lines
from nmrwidgets.models.components._powder import Powder, Surface, critical, sampled
from nmrwidgets.models.components._structure import Handle, Structure
from nmrwidgets.models.lineshapes import AnyLineshape
from nmrwidgets.spectra import Array, Floats, InputError, flag, number, shown

_SPINS = {
    1.5: "7Li 9Be 11B 21Ne 23Na 33S 35Cl 37Cl 39K 41K 53Cr 61Ni 63Cu 65Cu 69Ga 71Ga 75As 79Br "
    "81Br 87Rb 131Xe 135Ba 137Ba",
    2.5: "17O 25Mg 27Al 47Ti 55Mn 67Zn 85Rb 91Zr 95Mo 97Mo 99Ru 101Ru 105Pd 121Sb 127I 185Re 187Re",
    3.5: "43Ca 45Sc 49Ti 51V 59Co 123Sb 133Cs 139La 181Ta",
    4.5: "73Ge 83Kr 87Sr 93Nb 99Tc 113In 115In 209Bi",
}

_LARGEST_CQ = 500  # MHz


@dataclass(frozen=True, repr=False)
class Quadrupolar(Component):
    """The central transition to second order, under fast spinning or at rest.

    The table adds the quadrupolar product ``pq`` in MHz.

    Parameters
    ----------
    name
        Its row in the results; any text.
    ppm
        The isotropic chemical shift. The pattern's centre of gravity lies below it.
    cq
        The quadrupolar coupling constant in MHz. Its sign does not show.
    eta
        The asymmetry, from 0 to 1.
    spin
        1.5, 2.5, 3.5 or 4.5.
    mas
        True for spinning at the magic angle so fast that there are no sidebands.
    fwhm
        The width in Hz of the line of one crystallite.
    area, lineshape, terms
        As for a `Multiplet`.
    """

    name: str
    ppm: Value
    cq: Value
    eta: Value
    _: KW_ONLY
    spin: float
    mas: bool = True
    fwhm: Value = None
    area: Value = None
    lineshape: AnyLineshape | None = None
    terms: Mapping[str, Value] = NO_TERMS
    _placed: ClassVar[tuple[str, ...]] = ("quad MAS", "quad static")

    def __post_init__(self) -> None:
        self._check_shared("name, ppm, cq, eta, spin=...")
        self._set(
            **{
                k: checked_value(getattr(self, k), described((self.name, k)))
                for k in ("ppm", "cq", "eta")
            }
        )
        self._set(spin=number(self.spin, "spin"), mas=flag(self.mas, "mas"))
        if self.spin not in (1.5, 2.5, 3.5, 4.5):
            raise InputError(
                f"spin of {self.name!r} must be 1.5, 2.5, 3.5 or 4.5, but got {self.spin:g}. An "
                "integer spin has no central transition, and spin 1/2 no quadrupole."
            )
        for name, most, unit in (("eta", 1, ""), ("cq", _LARGEST_CQ, " MHz")):
            if not 0 <= (start := start_of(getattr(self, name)) or 0) <= most:
                raise InputError(
                    described((self.name, name)),
                    f" must lie between 0 and {most}{unit}, but got {start:g}.",
                )

    @property
    def pattern(self) -> str:
        return "quad MAS" if self.mas else "quad static"

    @classmethod
    def _blank(cls, name: str, pattern: str, nucleus: str) -> Component:
        if (spin := next((s for s, own in _SPINS.items() if nucleus in own.split()), None)) is None:
            raise InputError(
                f"{shown(nucleus)} is not known as a nucleus of half-integer spin above 1/2. "
                "Check the nucleus in the file, or place a CSA pattern."
            )
        return cls(name, None, None, None, spin=spin, mas="MAS" in pattern, lineshape="voigt")

    def _declared(self) -> Structure:
        # The pattern is mirrored about either end of eta, where a fit would find no slope.
        eta = self.eta if isinstance(self.eta, Param) else Param(None)
        free = eta.vary and eta.max > 0.01 and eta.min < 0.99 and not isinstance(self.eta, Tie)
        own = [
            shift("ppm", self.ppm),
            Quantity("cq", self.cq, low=0, high=_LARGEST_CQ, unit="MHz", label="Cq"),
            Quantity(
                "eta", self.eta, 0.5, 0.005 * free, 1 - 0.005 * free, label="η", plain_ends=True
            ),
        ]
        return _CentralTransition(own, self.spin, self.mas)

    def _entry(self, row: Mapping[str, Any]) -> str:
        return f"{row['ppm']:.1f} (Cq = {row['cq']:.2f} MHz, η = {row['eta']:.2f})"


def _spinning(eta: float) -> Surface:
    return Surface(
        1 / 2 + eta**2 / 12,
        -3 / 2 - eta**2 / 12,
        3 * eta / 4,
        21 / 16,
        -7 * eta / 8,
        7 * eta**2 / 48,
    )


def _static(eta: float) -> Surface:
    return Surface(
        -(eta**2) / 6, 3 + eta**2 / 2, -5 * eta / 2, -27 / 8, 9 * eta / 4, -3 * eta**2 / 8
    )


class _CentralTransition(Powder):
    traded = ("cq",)

    def __init__(self, quantities: Sequence[Quantity], spin: float, mas: bool) -> None:
        super().__init__(quantities)
        self._surface = _spinning if mas else _static
        self._factor = 1e6 * (3 / (4 * spin**2 - 2 * spin)) ** 2 * (spin * (spin + 1) - 3 / 4) / 6

    def lines_for(self, values: Floats, mhz: float, width: float, derivatives: bool) -> Lines:
        _, cq, eta = values
        size = self._size(cq, mhz)
        places, weights, *slopes = sampled(self._surface, eta, width / size, derivatives)
        if not derivatives:
            return Lines(-size * places, weights)
        d_hz = np.array([-2 * self._factor * cq / mhz * places, -size * slopes[0]])
        return Lines(-size * places, weights, 0.0, d_hz, np.array([0 * weights, slopes[1]]))

    def splitting(self, values: Floats, mhz: float) -> float:
        return self._size(values[1], mhz) * float(np.ptp(critical(self._surface(values[2])))) / 4

    def steps(self, values: Floats, mhz: float, width: float) -> Floats:
        width += self.splitting(values, mhz) / 8
        cq = np.sqrt(values[1] ** 2 + 2 * width * mhz / self._factor) - values[1]
        return np.array([width / mhz, cq, 0.2])

    def started(self, values: Floats, mhz: float, seen: Extent) -> tuple[Floats, float]:
        (low, high), (_, cq, eta) = seen.ends, values
        span = np.ptp(critical(self._surface(eta)))
        cq = np.sqrt(0.9 * (high - low) / span * mhz / self._factor) if np.isnan(cq) else cq
        centre = seen.mean(low, high) + self._size(cq, mhz) * (3 + eta**2) / 15
        return np.array([centre / mhz, cq, eta]), self._size(cq, mhz) * span / 25

    def rivals(self, values: Floats, free: Array) -> Iterator[Floats]:
        """Other asymmetries about the same centre of gravity."""
        ppm, cq, eta = values
        for other in (0.15, 0.5, 0.85) * bool(free[2]):
            if abs(other - eta) > 0.2:
                yield np.array([ppm, cq * np.sqrt((3 + eta**2) / (3 + other**2)) ** free[1], other])

    def derived(self, values: Floats, mhz: float) -> dict[str, Derived]:
        return {"pq": self._with_slopes(lambda at: at[1] * np.sqrt(1 + at[2] ** 2 / 3), values)}

    def handles(self, values: Floats, mhz: float) -> list[Handle]:
        """Cq's is the right edge, and that of eta stands at its share of the way to the left."""
        ppm, cq, eta = values
        right, left = ppm - self._size(cq, mhz) / mhz * critical(self._surface(eta))[[-1, 0]]
        return [
            Handle("cq", "Cq", np.array([right, left]), cq / 2 / (right - ppm)),
            Handle("eta", "η", np.array([right + eta * (left - right), right]), 1 / (left - right)),
        ]

    def _size(self, cq: float, mhz: float) -> float:
        """The Hz of one unit of the surface."""
        return max(self._factor * cq**2 / mhz, 1e-6)
