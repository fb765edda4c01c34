"""The spline under a profile, and where it starts."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.interpolate import BSpline

from nmrwidgets.analysis.profiling._trace import Trace, stretches
from nmrwidgets.spectra import Array, Floats

_SPACING_PPM, _LEAST_HZ = 0.1, 50.0  # between knots
_STIFFNESS = 300.0  # the cost of a third difference of one noise level between coefficients
_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class BaselineSpline:
    """Cubic B-splines on each stretch of the points in use, so that it may jump across water."""

    basis: scipy.sparse.csr_array  # over points and coefficients
    penalty: Floats
    start: Floats  # coefficients that follow the foot of the spectrum
    starts: Array  # `basis` again, cut into windows
    windows: Floats
    owners: Array


def spline_under(trace: Trace, mhz: float, window: int, fitted: bool) -> BaselineSpline:
    size, spacing = trace.grid.size, max(_SPACING_PPM * mhz, _LEAST_HZ) / trace.grid.step
    columns, bends = [scipy.sparse.csr_array((size, 0))], [np.zeros((0, 0))]
    for part in stretches(trace.used) if fitted else ():
        count = max(round((part.stop - part.start) / spacing), 1)
        knots = part.start - 0.5 + (part.stop - part.start) / count * np.arange(-3, count + 4)
        own = BSpline.design_matrix(np.arange(part.start, part.stop), knots, 3).tocoo()
        entries = own.data, (own.row + part.start, own.col)
        columns.append(scipy.sparse.csr_array(entries, (size, count + 3)))
        bend = np.diff(np.eye(count + 3), 3, axis=0)
        bends.append(bend.T @ bend)
    basis, bending = scipy.sparse.hstack(columns, "csr"), scipy.linalg.block_diag(*bends)
    start = _foot(basis, bending, trace) if fitted else np.zeros(0)
    at = basis.tocoo()
    keys, rows = np.unique(at.col.astype(int) * size + at.row // window, return_inverse=True)
    starts = np.minimum(keys % size * window, size - window)
    windows = np.zeros((len(keys), window))
    windows[rows, at.row - starts[rows]] = at.data
    return BaselineSpline(basis, _STIFFNESS * bending, start, starts, windows, keys // size)


def _foot(basis: scipy.sparse.csr_array, bending: Floats, trace: Trace) -> Floats:
    """Points that stand above the curve lose their weight, round by round."""
    values, weights = trace.values / trace.noise, trace.used.astype(float)
    for _ in range(_ROUNDS):
        matrix = (basis.T @ (basis * weights[:, None])).toarray() + bending
        matrix[np.diag_indices_from(matrix)] += 1e-9
        coefficients = np.linalg.solve(matrix, basis.T @ (weights * values))
        above = (values - basis @ coefficients).clip(0)
        weights = trace.used / (1 + (above / 2.5) ** 2) ** 1.5 + 1e-7
    return coefficients
