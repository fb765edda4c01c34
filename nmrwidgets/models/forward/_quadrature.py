"""A short time grid that stands in for the whole FID within a band of frequencies.

Within a narrow band, signal times exp(-2j pi f t) varies slowly, so its value at each acquired
point can be interpolated from a coarse grid. Carrying the points' weights back through that
interpolation gives weights for the grid itself. They hold the window and the truncation exactly,
whatever their form.
"""

from functools import cache

import numpy as np

from nmrwidgets.spectra import Array, Floats

OVERSAMPLING = 3  # grid rate over the largest distance between a line and a point
_TAPS = 24  # interpolates to about 1e-7 at that rate
_DEGREE = 10
LEAD = _TAPS // 2 - 1  # nodes before t = 0


def sampled_weights(weights: Array, ratio: float) -> Array:
    """Node weights for the sum over points with these `weights`, `ratio` nodes apart."""
    place = np.arange(len(weights)) * ratio
    node = place.astype(int)
    within = 2 * (place - node) - 1
    starts = np.flatnonzero(np.diff(node, prepend=-1))
    moments = np.zeros((_DEGREE + 1, node[-1] + 1), weights.dtype)
    term = weights.copy()
    for moment in moments:
        moment[node[starts]] = np.add.reduceat(term, starts)
        term *= within
    nodes = np.zeros(node[-1] + _TAPS, weights.dtype)
    for tap, share in enumerate(_kernel().T @ moments):
        nodes[tap : tap + len(share)] += share
    return nodes


def integral_weights(count: int) -> Floats:
    """Node weights for the integral from t = 0 of a signal that dies within `count` nodes."""
    means = np.array([(power % 2 == 0) / (power + 1) for power in range(_DEGREE + 1)])
    return np.concatenate([np.cumsum(means @ _kernel())[:-1], np.ones(count)])


@cache
def _kernel() -> Floats:
    """For each tap, a polynomial in the place between two nodes: the best fit over the band."""
    within = np.polynomial.chebyshev.chebpts1(4 * _DEGREE)
    band = 2 * np.pi / OVERSAMPLING * np.polynomial.chebyshev.chebpts1(8 * _TAPS)
    on_taps = np.outer(band, np.arange(_TAPS) - LEAD)
    between = np.outer(band, (within + 1) / 2)
    taps = np.linalg.lstsq(
        np.vstack([np.cos(on_taps), np.sin(on_taps)]), np.vstack([np.cos(between), np.sin(between)])
    )[0]
    return np.polynomial.polynomial.polyfit(within, taps.T, _DEGREE)
