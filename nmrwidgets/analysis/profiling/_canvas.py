"""Clusters as curves, each in a short window of the grid and all by one batch of FFTs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import scipy.fft
import scipy.sparse
from numpy.lib.stride_tricks import sliding_window_view

from nmrwidgets.analysis.profiling._clusters import ClusterLines
from nmrwidgets.analysis.profiling._trace import ProfileGrid, taper
from nmrwidgets.spectra import Array, Complexes, Floats

GAUSS = np.pi**2 / (4 * math.log(2))  # a Gaussian line decays as exp(-GAUSS (fwhm t)^2)
_FINER = 4  # lines are first shared out over a grid this much finer
_CHUNK = 256


@dataclass(frozen=True)
class Canvas:
    grid: ProfileGrid
    window: int  # points; even
    tapered: bool = True

    @cached_property
    def times(self) -> Floats:
        return scipy.fft.rfftfreq(self.window, self.grid.step)

    def signals(self, patterns: Sequence[ClusterLines]) -> Complexes:
        """Each pattern's undamped signal, about the middle of a window."""
        sticks = np.zeros((len(patterns), _FINER * self.window))
        for row, pattern in zip(sticks, patterns, strict=True):
            left, right, part = self._between(pattern.hz)
            np.add.at(row, left, pattern.protons * (1 - part))
            np.add.at(row, right, pattern.protons * part)
        return self._transformed(sticks)

    def signal_slopes(self, pattern: ClusterLines) -> Complexes:
        """The derivatives of a pattern's signal by its system's shifts and couplings."""
        assert pattern.d_hz is not None and pattern.d_protons is not None
        left, right, part = self._between(pattern.hz)
        lines, size = np.tile(np.arange(len(part)), 2), (len(part), _FINER * self.window)
        spread = scipy.sparse.csr_array((np.r_[1 - part, part], (lines, np.r_[left, right])), size)
        rows = np.vstack([pattern.d_protons, pattern.protons * pattern.d_hz])
        plain, timed = np.split(self._transformed(rows @ spread), 2)
        return plain - 2j * np.pi * self.times * timed

    def placing(self, hz: Floats, widths: Floats, shape: Floats) -> tuple[Array, Complexes]:
        """Each window's first point, and what moves a signal to `hz` and gives it its width.

        `shape` is the Lorentzian width that all share, the square of the Gaussian, and the phase.
        """
        points = (hz - self.grid.start) / self.grid.step
        nearest, t = np.rint(points), self.times
        rates = np.pi * (widths + shape[0]) + 2j * np.pi * self.grid.step * (points - nearest)
        shared = np.exp(1j * shape[2] * (t > 0) - GAUSS * shape[1] * t**2) / self.grid.step
        shared *= taper(t, self.grid.step) if self.tapered else 1
        factors = np.empty((len(hz), len(t)), complex)
        factors[:, 0], factors[:, 1:] = 1, np.exp(-rates * t[1])[:, None]
        return nearest.astype(int) - self.window // 2, np.cumprod(factors, axis=1) * shared

    def curves(self, signals: Complexes) -> Floats:
        """Windows that fall to zero at their edges. `wings` has what that leaves out."""
        curves = scipy.fft.irfft(signals, self.window)
        return curves - curves[..., :1]

    def summed(self, starts: Array, curves: Floats) -> Floats:
        points = (starts[:, None] + np.arange(self.window)).clip(-1, self.grid.size) + 1
        return np.bincount(points.ravel(), curves.ravel(), self.grid.size + 2)[1:-1].astype(float)

    def wings(self, hz: Floats, strengths: Floats) -> Floats:
        """The far tails of clusters whose areas times Lorentzian widths are `strengths`."""
        points = np.rint((hz - self.grid.start) / self.grid.step).clip(0, self.grid.size - 1)
        sticks = np.bincount(points.astype(int), strengths, self.grid.size)
        return scipy.signal.fftconvolve(sticks, self._wing, "same")

    def normal_matrix(
        self, starts: Array, rows: Floats, owners: Array, whole: Floats, weights: Floats, size: int
    ) -> Floats:
        """J W J^T, where J has `size` rows summed from windows by `owners`, then those `whole`."""
        order = np.argsort(owners, kind="stable")
        starts, owners = starts[order], owners[order]
        padded = np.zeros((len(rows), self.window + 2 * _CHUNK))
        padded[:, _CHUNK:-_CHUNK] = rows[order]
        views, roots = sliding_window_view(padded, _CHUNK, axis=1), np.sqrt(weights)
        matrix, last = np.zeros((size + len(whole),) * 2), size + np.arange(len(whole))
        for first in range(0, self.grid.size, _CHUNK):
            root = roots[first : first + _CHUNK]
            if not root.any():
                continue
            near = np.flatnonzero((starts < first + _CHUNK) & (starts + self.window > first))
            block = views[near, first - starts[near] + _CHUNK, : len(root)]
            new = np.flatnonzero(np.diff(owners[near], prepend=-1))
            if len(new) < len(near):
                block = (owners[near[new], None] == owners[near]) @ block
            block = np.vstack([block, whole[:, first : first + _CHUNK]]) * root
            index = np.append(owners[near[new]], last)
            matrix[index[:, None], index] += block @ block.T
        return matrix

    def windows(self, values: Floats, starts: Array) -> Floats:
        return sliding_window_view(values, self.window)[starts]

    @cached_property
    def _wing(self) -> Floats:
        """A Lorentzian's tail, less that of the periodic and lowered one in a window."""
        reach = min(self.grid.size - 1, 16 * self.window)
        angle = np.pi * np.abs(np.arange(-reach, reach + 1)).clip(0.5) / self.window
        wing = 1 / angle**2 - np.where(angle < np.pi / 2, 1 / np.tan(angle.clip(0, 2)) ** 2, 0)
        return wing * np.pi / (2 * (self.window * self.grid.step) ** 2)

    def _between(self, hz: Floats) -> tuple[Array, Array, Floats]:
        size = _FINER * self.window
        left, part = np.divmod(hz * _FINER / self.grid.step + size / 2, 1)
        return left.astype(int) % size, (left.astype(int) + 1) % size, part

    def _transformed(self, sticks: Floats) -> Complexes:
        return scipy.fft.rfft(sticks)[:, : len(self.times)]


def window_for(patterns: Sequence[ClusterLines], fwhm: float, step: float) -> int:
    reach = max(float(np.abs(p.hz[p.protons > 1e-4]).max(initial=0)) for p in patterns)
    return 2 * scipy.fft.next_fast_len(math.ceil((reach + max(30 * fwhm, 16 * step)) / step), True)
