"""Fewer lines with the same curve, where a large spin system has many within one line width."""

import numpy as np
import scipy.sparse

from nmrwidgets.spectra import Array, Floats

# A line is so smooth in its place that these many nodes in one width give it to about 1e-5.
_NODES = np.cos(np.pi * (np.arange(14) + 0.5) / 14)
_TO_NODES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, len(_NODES) - 1))


def condensed(hz: Floats, width: float) -> tuple[Floats, Array]:
    """New places, and the sparse matrix that shares out each line's amplitude among them."""
    _, cell, counts = np.unique(np.floor(hz / width), return_inverse=True, return_counts=True)
    crowded = counts[cell] > len(_NODES)
    lone, many = np.flatnonzero(~crowded), np.flatnonzero(crowded)
    cells, own = np.unique(np.floor(hz[many] / width), return_inverse=True)
    within = 2 * (hz[many] / width - cells[own]) - 1
    shares = np.polynomial.chebyshev.chebvander(within, len(_NODES) - 1) @ _TO_NODES
    places = np.append(hz[lone], (cells[:, None] + (_NODES + 1) / 2) * width)
    nodes = len(lone) + own[:, None] * len(_NODES) + np.arange(len(_NODES))
    entries = np.append(np.arange(len(lone)), nodes), np.append(lone, np.repeat(many, len(_NODES)))
    weights = np.append(np.ones(len(lone)), shares)
    return places, scipy.sparse.csr_array((weights, entries), (len(places), len(hz)))
