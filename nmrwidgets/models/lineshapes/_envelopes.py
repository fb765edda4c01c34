"""Lineshapes as decays in time, with their derivatives.

A decay is written over u = pi * fwhm * t. It is stretched so that `fwhm` is the line's whole
width at half height, whatever its mixing term and skew.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from nmrwidgets.models._quantity import Derived, Quantity
from nmrwidgets.models._values import Value
from nmrwidgets.models.lineshapes._base import Envelope, Fading
from nmrwidgets.models.lineshapes._half_height import decay_fwhm
from nmrwidgets.spectra import Array, Floats

MAX_SKEW = 60.0  # degrees; at 90 a Gaussian no longer decays
_GAUSS = 1 / (4 * np.log(2))
_LADDER = np.geomspace(3, 400, 40)

# A decay takes u, its mixing term and exp(i skew), which multiplies the part that is not linear in
# u. It yields its value, then as far as they are asked for its derivatives by log u, by the mixing
# term and by that factor.
Rows = Iterator[Array]


def voigt(u: Floats, fraction: float, turn: complex) -> Rows:
    square = _GAUSS * u * u
    gauss = (-fraction * turn) * square
    exponent = gauss + (fraction - 1) * u
    yield (value := _exp(exponent))
    yield (exponent + gauss) * value
    yield (u - turn * square) * value
    yield -fraction * square * value


def gauss(u: Floats, _: float, turn: complex) -> Rows:
    return voigt(u, 1.0, turn)


def pseudo_voigt(u: Floats, fraction: float, turn: complex) -> Rows:
    square = _GAUSS * u * u
    lorentz, gauss = _exp(-u), _exp(-turn * square)
    yield (1 - fraction) * lorentz + fraction * gauss
    by_turn = -fraction * square * gauss
    yield 2 * turn * by_turn - (1 - fraction) * u * lorentz
    yield gauss - lorentz
    yield by_turn


def power(u: Floats, exponent: float, turn: complex) -> Rows:
    # Odd in u, because the transform interpolates across t = 0.
    log = np.log(np.abs(u) + 1e-100)
    power = np.copysign(np.exp(exponent * log), u)
    yield (value := _exp(-turn * power))
    by_turn = -power * value
    yield (exponent * turn) * by_turn
    yield turn * log * by_turn
    yield by_turn


def _exp(exponent: Array) -> Array:
    """exp, kept out of the subnormal numbers, on which arithmetic is many times slower."""
    np.maximum(exponent.real, -200, out=exponent.real)
    return np.exp(exponent)


def voigt_parts(fraction: float) -> dict[str, tuple[float, float]]:
    root = np.sqrt(fraction)
    return {"fwhm_gauss": (root, 0.5 / max(root, 1e-9)), "fwhm_lorentz": (1 - fraction, -1.0)}


@dataclass(frozen=True)
class Lineshape(Envelope):
    """A decay with derivatives, stretched so that `fwhm` is its whole width."""

    decay: Callable[[Floats, float, complex], Rows]
    term: str | None = None  # the name of its mixing term, with that term's start and bounds
    start: float = 0.0
    low: float = 0.0
    high: float = 1.0
    # Further widths as shares of the stretched one, each with its slope by the mixing term.
    parts: Callable[[float], dict[str, tuple[float, float]]] | None = None

    def _quantities(self, terms: Mapping[str, Value], skew: bool) -> list[Quantity]:
        pure = (self.low, self.high) == (0, 1)  # a share, at whose ends the line is of one kind
        mix = Quantity(self.term or "", None, self.start, self.low, self.high, plain_ends=pure)
        own = [mix] * bool(self.term) + [Quantity("skew", None, 0, -MAX_SKEW, MAX_SKEW, "°")] * skew
        return [quantity._replace(role="lineshape").among(terms) for quantity in own]

    def _at(self, values: Floats, derivatives: bool) -> Fading:
        fwhm, mix, skew = self._unpacked(values)
        rows = partial(self.envelope, fwhm=fwhm, mix=mix, skew=skew, derivatives=derivatives)
        return Fading(rows, fwhm, partial(self.lifetime, fwhm, mix, skew))

    def _derived(self, values: Floats) -> dict[str, Derived]:
        if self.parts is None:
            return {}
        fwhm, mix, skew = self._unpacked(values)
        stretch, by_mix, by_skew = self.stretch(mix, skew)
        widths = {}
        for name, (share, slope) in self.parts(mix).items():
            slopes = [fwhm * (by_mix * share + stretch * slope), fwhm * by_skew * share]
            widths[name] = fwhm * stretch * share, np.append(stretch * share, slopes)[: len(values)]
        return widths

    def _unpacked(self, values: Floats) -> tuple[float, float, float | None]:
        fwhm, *terms = values
        return fwhm, terms.pop(0) if self.term else 0.0, terms[0] if terms else None

    def envelope(
        self, time: Floats, fwhm: float, mix: float, skew: float | None, derivatives: bool = False
    ) -> list[Array]:
        """The decay, then its derivatives by fwhm, the mixing term and skew, where it has them."""
        stretch, by_mix, by_skew = self.stretch(mix, skew)
        turn = 1.0 if skew is None else np.exp(1j * np.radians(skew))
        decay = self.decay((np.pi * fwhm * stretch) * time, mix, turn)
        rows = [next(decay)]
        if derivatives:
            by_log, d_mix = next(decay), next(decay)
            rows.append(by_log * (1 / fwhm))
            if self.term:
                rows.append(d_mix + by_log * (by_mix / stretch))
            if skew is not None:
                rows.append(next(decay) * (1j * turn * np.pi / 180) + by_log * (by_skew / stretch))
        return rows

    def lifetime(self, fwhm: float, mix: float, skew: float | None) -> float:
        """The seconds after which the decay has fallen below about 1e-8."""
        time = _LADDER / (np.pi * fwhm)
        alive = np.abs(self.envelope(time, fwhm, mix, skew)[0]) > 1e-8
        return float(time[min(alive.sum(), len(time) - 1)])

    def stretch(self, mix: float, skew: float | None) -> tuple[float, float, float]:
        """The factor on u that gives unit width, and its derivatives by mix and skew."""
        table = _stretch_table(self, skew is not None)
        x = np.clip(2 * (mix - self.low) / (self.high - self.low) - 1, -1, 1)
        y = np.clip((skew or 0) / MAX_SKEW, -1, 1)
        along_x = np.cos(np.arange(table.shape[1]) * np.arccos(x))
        along_y = np.cos(np.arange(table.shape[2]) * np.arccos(y))
        log, by_x, by_y = table @ along_y @ along_x
        value = np.exp(log)
        return value, value * by_x * 2 / (self.high - self.low), value * by_y / MAX_SKEW


@cache
def _stretch_table(shape: Lineshape, skewed: bool) -> Floats:
    """Chebyshev coefficients over mix and skew of the stretch's log and of its two derivatives."""
    x = chebyshev.chebpts1(14 if shape.term else 1)
    y = chebyshev.chebpts1(11 if skewed else 1)

    def stretch(mix: float, skew: float) -> float:
        turn = np.exp(1j * np.radians(skew))
        return -np.log(decay_fwhm(lambda u: next(shape.decay(u, mix, turn))))

    mixes = shape.low + (x + 1) / 2 * (shape.high - shape.low)
    half = np.array([[stretch(m, s) for s in MAX_SKEW * y[: len(y) // 2 + 1]] for m in mixes])
    values = np.hstack([half, half[:, -2::-1]])  # even in the skew
    table = np.zeros((3, len(x), len(y)))
    table[0] = chebyshev.chebfit(y, chebyshev.chebfit(x, values, len(x) - 1).T, len(y) - 1).T
    table[1, :-1] = chebyshev.chebder(table[0], axis=0)[: len(x) - 1]
    table[2, :, :-1] = chebyshev.chebder(table[0], axis=1)[:, : len(y) - 1]
    return table
