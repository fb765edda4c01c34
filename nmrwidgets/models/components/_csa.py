"""Chemical shift anisotropy in a powder, at rest or spinning."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from nmrwidgets.messages import described
from nmrwidgets.models._quantity import Derived, Quantity, shift
from nmrwidgets.models._values import NO_TERMS, Value, checked_value, checked_values, start_of
from nmrwidgets.models.components._base import Component
from nmrwidgets.models.components._extent import Extent
from nmrwidgets.models.components._lines import Lines
from nmrwidgets.models.components._powder import Powder, Surface, sampled
from nmrwidgets.models.components._sidebands import MOST_SIDEBANDS, sidebands
from nmrwidgets.models.components._structure import Handle, Structure
from nmrwidgets.models.lineshapes import AnyLineshape
from nmrwidgets.spectra import Array, Floats, InputError

_AXES = ("11", "22", "33")


@dataclass(frozen=True, repr=False)
class CSA(Component):
    """The powder pattern of a shift tensor, or its spinning sidebands.

    Its quantities are ``ppm_11``, ``ppm_22``, ``ppm_33`` and any `spinning`. The table adds their
    mean ``ppm``; Haeberlen's reduced ``anisotropy`` and ``asymmetry``; and ``span`` and ``skew``.

    Parameters
    ----------
    name
        Its row in the results; any text.
    principal
        The three principal shifts, from high to low. Plain numbers may come in any order.
    spinning
        The rate of spinning at the magic angle in Hz, which is fitted; 0 for a sample at rest.
    fwhm
        The width in Hz of the line of one crystallite.
    area, lineshape, terms
        As for a `Multiplet`. The area is that of all sidebands.
    """

    name: str
    principal: Sequence[Value]
    _: KW_ONLY
    spinning: Value = 0
    fwhm: Value = None
    area: Value = None
    lineshape: AnyLineshape | None = None
    terms: Mapping[str, Value] = NO_TERMS
    _placed: ClassVar[tuple[str, ...]] = ("CSA", "CSA MAS")

    def __post_init__(self) -> None:
        self._check_shared("name, principal")
        given = (None,) * 3 if self.principal is None else self.principal
        principal = checked_values(given, f"principal shift of {self.name!r}", 3, 3)
        if all(isinstance(each, float) for each in principal):
            principal = tuple(sorted(principal, key=lambda each: -(start_of(each) or 0)))
        self._set(
            principal=principal,
            spinning=checked_value(self.spinning, described((self.name, "spinning"))),
        )
        if (spinning := start_of(self.spinning) or 0) < 0:
            raise InputError(
                described((self.name, "spinning")), f" cannot be negative, but got {spinning:g}."
            )

    @property
    def pattern(self) -> str:
        return "CSA" if start_of(self.spinning) == 0 else "CSA MAS"

    @classmethod
    def _blank(cls, name: str, pattern: str, nucleus: str) -> Component:
        return cls(name, (None,) * 3, spinning=None if "MAS" in pattern else 0, lineshape="voigt")

    def _declared(self) -> Structure:
        own = [
            shift(f"ppm_{k}", given, f"δ{k}")
            for k, given in zip(_AXES, self.principal, strict=True)
        ]
        if self.pattern == "CSA":
            return _Tensor(own)
        return _Spinning([*own, Quantity("spinning", self.spinning, low=1, unit="Hz", label="νr")])

    def _arguments_for(self, values: dict[str, Value]) -> dict[str, Any]:
        return {
            "principal": list(values.values())[:3],
            "spinning": values.get("spinning", self.spinning),
        }

    def _entry(self, row: Mapping[str, Any]) -> str:
        principal = ", ".join(f"{row[name]:.1f}" for name in self._named("shift"))
        return f"{row['ppm']:.1f} (δ11, δ22, δ33 = {principal})"


def _surface(middle: float) -> Surface:
    """Of the tensor (1, middle, 0). With its most distinct axis as the pole, φ matters least."""
    if middle < 0.5:
        return Surface(1, middle / 2 - 1, middle / 2)
    return Surface(0, (1 + middle) / 2, (1 - middle) / 2)


def _conventions(values: Floats) -> dict[str, float]:
    high, middle, low = np.sort(values[:3])[::-1]
    mean, span = (high + middle + low) / 3, max(high - low, 1e-12)
    zz, xx = (high, low) if middle <= mean else (low, high)
    return {
        "ppm": mean,
        "anisotropy": zz - mean,
        "asymmetry": (middle - xx) / (zz - mean or 1),
        "span": high - low,
        "skew": 3 * (middle - mean) / span,
    }


class _Tensor(Powder):
    def lines_for(self, values: Floats, mhz: float, width: float, derivatives: bool) -> Lines:
        low, middle, high = order = np.argsort(values[:3], kind="stable")
        span = max((values[high] - values[low]) * mhz, 1e-9)
        form = (values[middle] - values[low]) * mhz / span
        places, weights, *slopes = sampled(_surface, form, width / span, derivatives)
        hz = (values[low] - values[0]) * mhz + span * places
        if not derivatives:
            return Lines(hz, weights)
        d_hz, d_weights = np.zeros((2, len(values), len(hz)))
        by_form = mhz * np.array([[form - 1], [1], [-form]])
        d_hz[order] = by_form * slopes[0] + mhz * np.array([1 - places, 0 * places, places])
        d_weights[order] = by_form * slopes[1] / span
        return Lines(hz, weights, 0.0, d_hz[1:], d_weights[1:])

    def splitting(self, values: Floats, mhz: float) -> float:
        return float(np.ptp(values[:3])) * mhz / 4

    def steps(self, values: Floats, mhz: float, width: float) -> Floats:
        return np.full(len(values), width / mhz + np.ptp(values[:3]) / 30)

    def started(self, values: Floats, mhz: float, seen: Extent) -> tuple[Floats, float]:
        low, high = seen.ends
        middle = np.clip(3 * seen.mean(low, high) - low - high, low, high)
        return np.array([high, middle, low]) / mhz, (high - low) / 40

    def equivalents(self, values: Floats) -> Iterator[Floats]:
        return (np.r_[order, values[3:]] for order in itertools.permutations(values[:3]))

    def derived(self, values: Floats, mhz: float) -> dict[str, Derived]:
        def column(name: str) -> Callable[[Floats], float]:
            return lambda at: _conventions(at)[name]

        return {name: self._with_slopes(column(name), values) for name in _conventions(values)}

    def handles(self, values: Floats, mhz: float) -> list[Handle]:
        return []  # its edges are shifts


class _Spinning(_Tensor):
    doubt = 0.01

    def lines_for(self, values: Floats, mhz: float, width: float, derivatives: bool) -> Lines:
        spinning, hz = values[3], (values[:3] - values[0]) * mhz
        if np.ptp(hz) > 1.5 * MOST_SIDEBANDS * spinning:  # only a wild step of a fit gets here
            return super().lines_for(values, mhz, width, derivatives)
        orders, shares, *slopes = sidebands(hz / spinning, derivatives)
        lines = Lines(hz.mean() + orders * spinning, shares)
        if not derivatives:
            return lines
        d_hz = np.vstack([np.full((2, len(orders)), mhz / 3), orders])
        d_weights = np.vstack([slopes[0][1:] * mhz, -hz @ slopes[0] / spinning]) / spinning
        return lines._replace(d_hz=d_hz, d_weights=d_weights)

    def visible(self, values: Floats, mhz: float, fwhm: float) -> tuple[Floats, Floats]:
        return Structure.visible(self, values, mhz, min(fwhm, values[3] / 2))

    def require(self, mhz: float, nucleus: str | None) -> None:
        *principal, spinning = np.array([start_of(each.given) for each in self.quantities], float)
        if (count := np.ptp(principal) * mhz / spinning) > MOST_SIDEBANDS:
            raise InputError(
                f"Spinning at {spinning:g} Hz puts {count:.0f} sidebands within the tensor, past "
                f"the limit of {MOST_SIDEBANDS}. Give it in Hz, or 0 for a sample at rest."
            )

    def steps(self, values: Floats, mhz: float, width: float) -> Floats:
        return np.r_[np.full(3, 3 * width / mhz), width]

    def started(self, values: Floats, mhz: float, seen: Extent) -> tuple[Floats, float]:
        places, heights, widths = seen.peaks
        nearest = heights.argmax() if np.isnan(seen.near) else abs(places - seen.near).argmin()
        apart, width = places - places[nearest], widths[nearest]

        def on_comb(spacing: float) -> Array:
            orders = np.rint(apart / spacing)
            return abs(apart - orders * spacing) < width + 0.02 * spacing * abs(orders)

        tried = [abs(each) for each in apart if abs(each) > 2 * width] or [10 * width]
        held = {spacing: heights[on_comb(spacing)].sum() for spacing in tried}
        widest = max(spacing for spacing in tried if held[spacing] > 0.8 * max(held.values()))
        spacing = values[3] if values[3] > 0 else widest
        own = on_comb(spacing)
        mean = np.average(places[own], weights=heights[own])
        # Sidebands have the static pattern's second and third moments.
        second, third = (
            np.average((places[own] - mean) ** k, weights=heights[own]) for k in (2, 3)
        )
        size = np.sqrt(5 * second) + 0.1 * spacing
        angle = np.arccos(np.clip(17.5 * third / size**3, -0.95, 0.95)) / 3
        centre = places[own][abs(places[own] - mean).argmin()]
        principal = centre + size * np.cos(angle + 2 * np.pi / 3 * np.array([0, 2, 1]))
        return np.r_[principal / mhz, spacing], width

    def handles(self, values: Floats, mhz: float) -> list[Handle]:
        centre = values[:3].mean()
        return [
            Handle("spinning", "spinning", centre + np.array([-1, 0, 1]) * values[3] / mhz, -mhz)
        ]
