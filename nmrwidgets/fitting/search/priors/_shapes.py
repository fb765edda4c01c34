"""What a poor shim makes of a line: one lopsided top, with shoulders and a foot."""

import numpy as np
import scipy

from nmrwidgets.fitting.search.priors._lines import RESOLVED
from nmrwidgets.spectra import Floats

_FLAWED = -3.5  # that a shape has to be learned at all
_SPLIT = -15.0  # for each line, that the shim and not a coupling gave it two like tops
_RAGGED = 2.0  # widths between the tall parts of a shape, past which they are lines
_HUMP = 4.0  # widths, past which a part of a shape stands for the baseline


def shape_prior(terms: Floats, window: float, lines: int) -> float:
    """Of a shape whose Lorentzians have these offsets, widths as they appear, and weights.

    It is judged under the operator's `window`, in Hz: a splitting which that hides is too fine to
    be told from a fault of the field.
    """
    offsets, widths, weights = terms[np.argsort(terms[:, 0])].T
    weights = weights / weights.sum()
    tall = weights / widths > 0.2 * (weights / widths).max()
    is_ragged = (
        np.diff(offsets[tall]) > _RAGGED * (widths[tall][1:] + widths[tall][:-1]) / 2
    ).any()
    is_hump = weights[widths > _HUMP * np.average(widths[tall] + window)].sum() > 0.5
    if is_ragged or is_hump:
        return -np.inf
    widths = widths + window
    return _FLAWED + _SPLIT * lines * _is_split(offsets, widths, weights)


def _is_split(offsets: Floats, widths: Floats, weights: Floats) -> bool:
    """Whether it has two like tops, or the mirrored terms of an unresolved coupling."""
    halves = widths / 2
    hz = np.linspace((offsets - halves).min(), (offsets + halves).max(), 400)[:, None]
    heights = (weights * halves / (halves**2 + (hz - offsets) ** 2)).sum(axis=1)
    tops, _ = scipy.signal.find_peaks(heights / heights.max(), height=0.82, prominence=0.08)
    is_mirrored = (
        widths.max() < 1.5 * widths.min()
        and np.abs(weights - weights[::-1]).max() < 0.25
        and np.diff(offsets).min(initial=np.inf) > RESOLVED * widths.mean()
    )
    return len(tops) > 1 or bool(is_mirrored)
