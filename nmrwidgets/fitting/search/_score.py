"""The score of a reading: its log likelihood here, plus its log prior from `priors`, in nats."""

import numpy as np
import scipy

from nmrwidgets.spectra import Floats

CELLS_PER_LINE = 3.0  # independent ways in which a line's shape can be wrong
SHAPE_ERROR = 0.02  # the misfit that the right pattern leaves under ordinary shims
CROWD_MISFIT = 0.17  # that which the best pattern leaves where there is none


def log_likelihood(misfit: float, lines: float, shape_error: float, noise: float) -> float:
    """Of a reading that leaves `misfit` beyond the noise, up to a constant for these data.

    Real lines miss any curve by about `shape_error`. That is known only roughly, so it is
    integrated out, and the likelihood is Student's: it is -chi-square / 2 for a misfit within the
    errors, and falls only as a logarithm beyond them.

    `misfit`, `shape_error` and `noise` are roots of sums of squares, as shares of the signal's.
    `noise` is that of one independent point, and `lines` the number that the data resolves.
    """
    cells = CELLS_PER_LINE * lines
    return float(-cells / 2 * np.log(misfit**2 + shape_error**2 + cells * noise**2))


def shares_of(scores: Floats) -> Floats:
    """The probability of each of these readings, if one of them is true."""
    return scipy.special.softmax(scores)
