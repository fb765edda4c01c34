"""The whole width at half height of any line, found from its absorption curve."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from nmrwidgets.spectra import Array, Floats


def half_height_points(
    absorption: Callable[[Floats], Floats], grid: Floats
) -> tuple[float, float, float]:
    """The top of a line and its outermost points at half height, which `grid` must bracket."""
    values = absorption(grid)
    index = int(np.clip(values.argmax(), 1, len(grid) - 2))
    top, step = grid[index], (grid[index + 1] - grid[index - 1]) / 2
    for _ in range(4):  # parabolas through ever closer points
        left, middle, right = absorption(np.array([top - step, top, top + step]))
        if (bend := left - 2 * middle + right) < 0:
            top += step * np.clip((left - right) / (2 * bend), -1, 1)
        step /= 4

    def excess(place: float) -> float:
        return float(absorption(np.array([place]))[0] - middle / 2)

    above = np.flatnonzero(values > middle / 2)
    low = brentq(excess, grid[above[0] - 1], grid[above[0]], xtol=1e-12)
    high = brentq(excess, grid[above[-1]], grid[above[-1] + 1], xtol=1e-12)
    return float(top), low, high


def decay_fwhm(decay: Callable[[Floats], Array]) -> float:
    """Width in Hz of the line whose FID is ``decay(pi t)``: 1 for ``exp(-u)``."""
    u, weights = _nodes()
    signal = decay(u) * weights
    kept = np.abs(signal) > 1e-12

    def absorption(hz: Floats) -> Floats:
        return (np.exp(-2j * np.outer(hz, u[kept])) @ signal[kept]).real

    grid = np.sinh(np.linspace(-3, 3, 25)) / 4
    _, low, high = half_height_points(absorption, grid)
    return high - low


@cache
def _nodes() -> tuple[Floats, Floats]:
    """A quadrature over u = v**2, which smooths the power decay's cusp at zero."""
    x, weights = np.polynomial.legendre.leggauss(16)
    edges = np.sqrt(np.concatenate([[0, 0.02, 0.3], np.arange(2.0, 400, 3)]))
    half = np.diff(edges)[:, None] / 2
    v = edges[:-1, None] + half * (x + 1)
    return (v * v).ravel(), (2 * v * half * weights).ravel()


def lorentzians_fwhm(offsets: Floats, widths: Floats, weights: Floats) -> tuple[float, Floats]:
    """Width of a sum of Lorentzians, and its derivatives by their offsets, widths and weights."""

    def poles(hz: Floats) -> Array:
        return 1 / (widths / 2 + 1j * (hz[:, None] - offsets))

    around = np.tan(np.linspace(-1.3, 1.3, 21))
    reach = np.ptp(offsets) + 2 * widths.max()
    near = (offsets[:, None] + widths[:, None] / 2 * around).ravel()
    grid = np.unique([*near, offsets.min() - reach, offsets.max() + reach])
    points = half_height_points(lambda hz: poles(hz).real @ weights, grid)
    at = poles(np.array(points))
    by_term = np.stack([(1j * at**2).real * weights, (-(at**2) / 2).real * weights, at.real], 2)
    slopes = (-1j * at**2).real @ weights
    # A half-height point moves so that the curve there stays half of the top.
    low, high = ((by_term[0] / 2 - by_term[side]) / slopes[side] for side in (1, 2))
    return points[2] - points[1], high - low
