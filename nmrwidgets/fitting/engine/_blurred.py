"""A problem seen through a Gaussian blur, which smooths away the false minima between lines."""

import numpy as np
import scipy.linalg
import scipy.sparse

from nmrwidgets.fitting.engine._problem import Problem
from nmrwidgets.spectra import Array, Floats

_REACH = 3.5  # standard deviations


class Blurred(Problem):
    """Data, model and baseline all take the same weighted sums, so the true values still fit."""

    def __init__(self, problem: Problem, blur: float) -> None:
        """`blur` is the Gaussian's standard deviation in Hz."""
        vars(self).update(vars(problem), noise=problem.noise)
        hz = problem.curves.hz
        sums = [_sums(hz[region], blur) for region in problem.curves.regions]
        self._sums = scipy.sparse.block_diag(sums, format="csr")
        self.data = self.flat(problem.points(problem.data))
        baseline = self.flat(problem.points(np.ascontiguousarray(problem.baseline)))
        self.baseline = scipy.linalg.orth(baseline.T).T if len(baseline) else baseline

    def flat(self, curves: Array) -> Floats:
        return super().flat((self._sums @ curves.T).T)

    def points(self, vector: Floats) -> Array:
        return self._sums.T @ super().points(vector)


def _sums(hz: Floats, blur: float) -> scipy.sparse.csr_array:
    """A row of unit length for each Gaussian, about one standard deviation apart."""
    nearest = np.searchsorted(hz, np.linspace(hz[0], hz[-1], int(np.ptp(hz) / blur) + 2))
    centres = hz[np.unique(nearest.clip(max=len(hz) - 1))]
    first, stop = (np.searchsorted(hz, centres + side * _REACH * blur) for side in (-1, 1))
    edges = np.append(0, np.cumsum(stop - first))
    rows = np.repeat(np.arange(len(centres)), stop - first)
    columns = np.arange(edges[-1]) + (first - edges[:-1])[rows]
    weights = np.exp(-(((hz[columns] - centres[rows]) / blur) ** 2) / 2)
    weights /= np.sqrt(np.bincount(rows, weights**2))[rows]
    return scipy.sparse.csr_array((weights, columns, edges), (len(centres), len(hz)))
