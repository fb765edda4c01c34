"""The average over all orientations of a frequency that is quadratic in sin²θ and sin²θ cos 2φ.

At each φ the share of θ below a frequency has a closed form. Its mean over φ is smooth between a
few critical frequencies, so a short table holds it, from which any number of lines can be drawn.
There is no grid of orientations, and so no ripple.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from nmrwidgets.models.components._lines import Lines
from nmrwidgets.models.components._structure import Structure
from nmrwidgets.spectra import Array, Floats

_KNOTS = np.linspace(0, 1, 49)
_MOST_LINES = 2**18
_PER_WIDTH = 7.5  # lines; in the middle of a stretch they lie 2.5 times as far apart as on average
_STEP = 1e-5
_nodes, _weights = np.polynomial.legendre.leggauss(12)
# Crowded towards both ends, where the share changes as a square root.
_NODES, _WEIGHTS = np.sin(np.pi / 4 * (_nodes + 1)) ** 2, _weights * np.cos(np.pi / 2 * _nodes)
_WEIGHTS /= _WEIGHTS.sum()


class Surface(NamedTuple):
    """``pole + r (l0 + l1 z) + r² (q0 + q1 z + q2 z²)``, with r = sin²θ and z = cos 2φ."""

    pole: float
    l0: float
    l1: float
    q0: float = 0.0
    q1: float = 0.0
    q2: float = 0.0

    def at(self, r: Array, z: Array) -> Floats:
        return (
            self.pole
            + r * (self.l0 + self.l1 * z)
            + r * r * (self.q0 + z * (self.q1 + self.q2 * z))
        )


class Powder(Structure):
    """A pattern that is moved and stretched, and whose form has one parameter from 0 to 1."""

    has_derivatives = True
    continuous = True

    @abstractmethod
    def lines_for(self, values: Floats, mhz: float, width: float, derivatives: bool) -> Lines: ...

    def lines(self, values: Floats, mhz: float, derivatives: bool = False) -> Lines:
        return self.lines_for(values, mhz, np.inf, derivatives)

    def visible(self, values: Floats, mhz: float, fwhm: float) -> tuple[Floats, Floats]:
        return super().visible(values, mhz, max(fwhm, self.splitting(values, mhz) / 12))


def sampled(
    surface: Callable[[float], Surface], form: float, width: float, derivatives: bool
) -> tuple[Floats, ...]:
    """Places and weights that look smooth at this width, and any derivatives of both by `form`."""
    lengths = np.diff(_table(surface(form))[0])
    wanted = _PER_WIDTH * lengths / max(width, _PER_WIDTH * lengths.sum() / _MOST_LINES, 1e-300)
    counts = 8 * (np.ceil(wanted / 8).astype(int) + (3 if np.isfinite(width) else 1))
    places, weights = _drawn(surface(form), counts)
    if not derivatives:
        return places, weights
    step = _STEP if form < 0.5 else -_STEP
    moved, reweighted = _drawn(surface(form + step), counts)
    return places, weights, (moved - places) / step, (reweighted - weights) / step


def critical(surface: Surface) -> Floats:
    """The frequencies of the edges, steps and horns, in order; some may repeat.

    They lie in the planes of the principal axes, as the quadratic part is a perfect square.
    """
    _, l0, l1, q0, q1, q2 = surface
    r, z = [0.0, 1.0, 1.0], [0.0, 1.0, -1.0]
    if q0:
        r += [*(-(l0 + side * l1) / (2 * (q0 + side * q1 + q2) or 1e-30) for side in (1, -1)), 1.0]
        z += [1.0, -1.0, -(l1 + q1) / (2 * q2 or 1e-30)]
    return np.sort(surface.at(np.clip(r, 0, 1), np.clip(z, -1, 1)))


def _drawn(surface: Surface, counts: Array) -> tuple[Floats, Floats]:
    edges, slopes = _table(surface)
    stretch = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch] + 0.5) / counts[
        stretch
    ]
    knot = (along * (len(_KNOTS) - 1)).astype(int)
    rest, (square, linear, level) = along - _KNOTS[knot], slopes[:, knot, stretch]
    weights = ((square * rest + linear) * rest + level) / counts[stretch]
    return edges[stretch] + np.diff(edges)[stretch] * _crowded(along), weights / weights.sum()


def _crowded(along: Floats) -> Floats:
    return np.sin(np.pi / 2 * np.sin(np.pi / 2 * along) ** 2) ** 2


@lru_cache(64)
def _table(surface: Surface) -> tuple[Floats, Floats]:
    """The critical frequencies, and between each two the pieces of the cumulative share's slope."""
    edges = critical(surface)
    x = edges[:-1] + np.diff(edges) * _crowded(_KNOTS)[:, None]
    below = _share_below(surface, x.ravel()).reshape(x.shape)
    return edges, np.tensordot(_spline(), below, 1)


@lru_cache(1)
def _spline() -> Floats:
    return (
        scipy.interpolate.CubicSpline(_KNOTS, np.eye(len(_KNOTS)), bc_type="clamped").derivative().c
    )


def _share_below(surface: Surface, x: Floats) -> Floats:
    _, l0, l1, q0, q1, q2 = surface
    x = x - surface.pole
    # The form in θ changes where a contour meets the equator, or touches a meridian.
    turns = [*_roots(q2 + 0 * x, l1 + q1, l0 + q0 - x)][: 2 if q0 else 1]
    if q0:
        turns += _roots(l1 * l1 + 4 * q2 * x, 2 * l0 * l1 + 4 * q1 * x, l0 * l0 + 4 * q0 * x)
    angles = np.sort(np.arccos(np.clip([*turns, 1 + 0 * x, -1 + 0 * x], -1, 1)), axis=0)
    spans = np.diff(angles, axis=0)
    piece, point = np.nonzero(spans)
    z = np.cos(angles[piece, point, None] + spans[piece, point, None] * _NODES)
    square = q0 + z * (q1 + q2 * z)
    near, far = _roots(square, l0 + l1 * z, -x[point, None])
    between = abs(np.sqrt(1 - near.clip(0, 1)) - np.sqrt(1 - far.clip(0, 1)))
    share = np.where(square >= 0, between, 1 - between) @ _WEIGHTS
    return np.bincount(point, share * spans[piece, point], len(x)) / np.pi


def _roots(a: Any, b: Any, c: Any) -> tuple[Floats, Floats]:
    """Of a quadratic that may be a straight line. Without real ones, both are the vertex."""
    room = b * b - 4 * a * c
    half = -(b + np.copysign(np.sqrt(room.clip(0)), b)) / 2
    with np.errstate(over="ignore"):
        far = half / np.where(a == 0, 1e-150, a)
        return np.where(room > 0, c / np.where(half == 0, 1e-150, half), far), far
