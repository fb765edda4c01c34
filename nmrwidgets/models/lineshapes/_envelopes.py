"""Lineshapes as decays in time, with their derivatives.

A decay is written over u = pi * fwhm * t. It is stretched so that `fwhm` is the line's whole
width at half height, whatever its mixing term and skew.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from nmrwidgets.models.lineshapes._half_height import decay_fwhm
from nmrwidgets.models.lineshapes._shape import Shape
from nmrwidgets.spectra import Array, Floats, choice

MAX_SKEW = 60.0  # degrees; at 90 a Gaussian no longer decays
_GAUSS = 1 / (4 * np.log(2))
_LADDER = np.geomspace(3, 400, 40)

# A decay takes u, its mixing term and exp(i skew), which multiplies the part that is not linear in
# u. It yields its value, then as far as they are asked for its derivatives by log u, by the mixing
# term and by that factor.
Decay = Iterator[Array]


def _voigt(u: Floats, fraction: float, turn: complex) -> Decay:
    square = _GAUSS * u * u
    gauss = (-fraction * turn) * square
    exponent = gauss + (fraction - 1) * u
    yield (value := _exp(exponent))
    yield (exponent + gauss) * value
    yield (u - turn * square) * value
    yield -fraction * square * value


def _gauss(u: Floats, _: float, turn: complex) -> Decay:
    return _voigt(u, 1.0, turn)


def _pseudo_voigt(u: Floats, fraction: float, turn: complex) -> Decay:
    square = _GAUSS * u * u
    lorentz, gauss = _exp(-u), _exp(-turn * square)
    yield (1 - fraction) * lorentz + fraction * gauss
    by_turn = -fraction * square * gauss
    yield 2 * turn * by_turn - (1 - fraction) * u * lorentz
    yield gauss - lorentz
    yield by_turn


def _power(u: Floats, exponent: float, turn: complex) -> Decay:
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


@dataclass(frozen=True)
class Lineshape:
    """A shape that is not a sum of Lorentzians."""

    decay: Callable[[Floats, float, complex], Decay]
    term: str | None = None  # the name of its mixing term, with that term's start and bounds
    start: float = 0.0
    low: float = 0.0
    high: float = 1.0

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


ENVELOPES = {
    "gauss": Lineshape(_gauss),
    "voigt": Lineshape(_voigt, "gauss_fraction", 0.2),
    "pseudo-voigt": Lineshape(_pseudo_voigt, "gauss_fraction", 0.2),
    "power": Lineshape(_power, "exponent", 1.1, 0.5, 2.5),
}
LINESHAPES = ("lorentz", *ENVELOPES, "learned")


def checked_lineshape(lineshape: object) -> str | Shape:
    return lineshape if isinstance(lineshape, Shape) else choice(lineshape, "lineshape", LINESHAPES)
