"""A component's lines at one set of values."""

from typing import NamedTuple

import numpy as np

from nmrwidgets.spectra import Array, Floats


class Lines(NamedTuple):
    """Any derivatives have a row for each quantity after the first shift.

    That one needs none, as moving all shifts together moves all lines with them.
    """

    hz: Floats  # from the first shift
    weights: Array  # shares of the area, which may be complex
    broadening: Floats | float = 0.0  # Hz of Lorentzian width that each line adds
    d_hz: Floats = np.zeros((0, 1))
    d_weights: Array = np.zeros((0, 1))
    d_broadening: Floats | None = None
    duration: float = np.inf  # seconds for which evenly spaced lines stand for a continuous curve


def shape_terms(values: Floats) -> Lines:
    """A shape's terms about their centre of gravity.

    `values` and the derivatives run over offset, width and weight of each term in turn.
    """
    offsets, widths, weights = values.reshape(-1, 3).T
    total = weights.sum() or 1.0
    weights = weights / total
    hz = offsets - weights @ offsets
    own = np.eye(len(hz))
    d_hz, d_weights = np.zeros((2, len(values), len(hz)))
    d_hz[0::3] = own - weights[:, None]
    d_hz[2::3] = -hz[:, None] / total
    d_weights[2::3] = (own - weights) / total
    return Lines(hz, weights, widths, d_hz, d_weights)
