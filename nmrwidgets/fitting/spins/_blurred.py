"""Comparing transitions with a spectrum quickly, under any blur and without knowing the lineshape.

The comparison is made in time. There a blur is an early end of the FID, and the lineshape, area and
phase together are one smooth decay, which is solved for at each step.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from nmrwidgets.fitting.engine import Problem
from nmrwidgets.models.forward import gridded_sums
from nmrwidgets.spectra import Array, Complexes, Floats

_MARGIN = 15.0  # Hz beside each region; the gaps beyond that are closed
_KNOTS = np.array([0, 0.1, 0.22, 0.38, 0.6, 0.9, 1.3])  # of the decay, in units of 1 / linewidth
_BASELINE = 20  # blurred linewidths; what is broader is left out as baseline
_MOST_NODES = 2**14


class FreeLines(NamedTuple):
    hz: Floats  # from the carrier
    weights: Floats
    d_hz: Floats  # a row for each free value
    d_weights: Floats


class Comparison(NamedTuple):
    cost: float  # the sum of squares, on the scale of the engine's
    gram: Floats
    downhill: Floats
    fitted: Complexes  # the model's FID, without the blur
    offset: float  # Hz by which the decay has moved all lines
    width: float  # of the Lorentzian that is as tall for its area


class Level(NamedTuple):
    """All that depends on the blur alone."""

    data: Complexes
    weights: Floats
    decays: Floats  # a row for each knot, with the weights and the correction for the binning
    size: int
    power: float
    noise: float  # the sum of squares that it leaves
    lines: float  # that the data resolves


class BlurredSignal:
    def __init__(self, problem: Problem, points: Array, near: Array, width: float) -> None:
        """Of `points`, whose lines are about `width` Hz wide, only those that are `near` count."""
        curves, noise = problem.curves, problem.noise
        self._hz, self.width = curves.hz, width
        self._regions = [
            slice(region.start + run.start, region.start + run.stop)
            for region in curves.regions
            for (run,) in scipy.ndimage.find_objects(scipy.ndimage.label(near[region])[0])
            if run.stop - run.start > 2
        ] or curves.regions
        self._edges = np.array([curves.hz[region][[0, -1]] for region in self._regions])
        gaps = self._edges[1:, 0] - self._edges[:-1, 1]
        closed = np.cumsum(np.append(0, np.maximum(gaps - 2 * _MARGIN, 0)))
        self._offsets = self._edges[0, 0] - _MARGIN + closed
        self._period = self._edges[-1, 1] + _MARGIN - self._offsets[-1]
        self._step = float(np.median(np.diff(curves.hz)))
        self._complex = np.iscomplexobj(points)
        self._share = np.ptp(self._edges, axis=1).sum() / self._period
        self.noise_variance = noise.level**2 * noise.redundancy
        longest = min(_KNOTS[-1] / width, (1 if self._complex else 0.5) / self._step)
        if curves.sampling:
            longest = min(longest, curves.sampling.points * curves.sampling.dwell)
        self._time = np.arange(np.clip(int(longest * self._period), 8, _MOST_NODES)) / self._period
        self._parts = np.array([self._in_time(k, points) for k in range(len(self._edges))])
        self.turned_apart = problem.model.phase in ("linear", "per-region") and len(gaps) > 0
        if self.turned_apart and self._complex:
            turns = [np.sum(z * np.abs(z) ** 2) for z in (points[part] for part in self._regions)]
            self._parts *= np.exp(-1j * np.angle(turns))[:, None]
        self.level = lru_cache(None)(self._level)

    def compared(self, lines: FreeLines, blur: float) -> Comparison:
        level = self.level(blur)
        signals = self._binned(lines, level, 2 * blur + self.width)
        basis = level.decays * signals[0]
        inverse = np.linalg.pinv(basis.conj() @ basis.T, 1e-9, hermitian=True)
        heights = inverse @ (basis.conj() @ level.data)
        decay = heights @ level.decays
        residual = level.data - decay * signals[0]
        rows = signals[1:] * decay.astype(np.complex64)
        # What a change of the decay can imitate, it has taken already.
        shared = basis.conj().astype(np.complex64) @ rows.T
        gram = rows.view(np.float32) @ rows.view(np.float32).T
        gram = gram - (shared.conj().T @ inverse @ shared).real
        downhill = rows.view(np.float32) @ residual.astype(np.complex64).view(np.float32)
        bare = decay / level.weights
        turn, lifetime = np.vdot(bare[:-1], bare[1:]), np.abs(bare).sum() / self._period
        return Comparison(
            float(np.vdot(residual, residual).real),
            gram,
            downhill.astype(float),
            bare * signals[0],
            float(np.angle(turn)) * self._period / (2 * np.pi),
            float(np.abs(bare[: len(bare) // 8 + 1]).max() / (np.pi * lifetime + 1e-300)),
        )

    def rephase(self, fitted: Complexes) -> None:
        """Turn each region to suit a model that is near, if they are `turned_apart`."""
        weights = self.level(0.0).weights ** 2
        self._parts *= np.exp(-1j * np.angle(self._parts @ (fitted.conj() * weights)))[:, None]
        self.level.cache_clear()

    def _in_time(self, region: int, points: Array) -> Complexes:
        hz, own = self._hz[self._regions[region]], points[self._regions[region]]
        ends = max(len(own) // 50, 1)
        own = own - np.linspace(own[:ends].mean(), own[-ends:].mean(), len(own))
        # Real points give half the FID, with half of their sum of squares.
        scale = np.sqrt((1 if self._complex else 2) / (self._step * self._period))
        rates = 2j * np.pi * (hz - self._offsets[region]) / self._period
        return gridded_sums((own * np.gradient(hz) * scale)[None], rates, len(self._time))[0]

    def _level(self, blur: float) -> Level:
        time = self._time[: max(int(np.sum(self._time * blur < 0.42)), 8)]
        weights = np.exp(-2 * (np.pi * blur * time) ** 2)
        weights *= 1.001 - np.exp(-((_BASELINE * (blur + self.width / 3) * time) ** 2))
        size = scipy.fft.next_fast_len(3 * len(time), real=True)
        knots = _KNOTS[: max(np.searchsorted(_KNOTS, 0.7 * self.width * time[-1]), 1) + 1]
        knots = knots[:1] if blur > 1.5 * self.width else knots
        decays = np.array([np.interp(self.width * time, knots, row) for row in np.eye(len(knots))])
        decays *= np.exp(-np.pi * self.width * time * 0.7) * weights
        decays /= np.sinc(np.arange(len(time)) / size) ** 3
        data = self._parts.sum(axis=0)[: len(time)] * weights
        noise = 2 * self.noise_variance * self._share * float(weights @ weights)
        heights = np.abs(scipy.fft.fft(data, size)) ** 2
        covered = heights.sum() ** 2 / (heights @ heights + 1e-300) * self._period / size
        lines = max(covered / (1.5 * self.width + 3 * blur), 2.0)
        return Level(data, weights, decays, size, float(np.vdot(data, data).real), noise, lines)

    def _binned(self, lines: FreeLines, level: Level, reach: float) -> Array:
        """The FID and its derivatives. Lines fade out over `reach` Hz beyond their region."""
        region = np.searchsorted((self._edges[1:, 0] + self._edges[:-1, 1]) / 2, lines.hz)
        low, high = self._edges[region].T
        beyond = np.maximum(low - lines.hz, lines.hz - high) / min(reach, _MARGIN / 2)
        seen = np.clip(2 - beyond, 0, 1)[:, None]
        places = (lines.hz - self._offsets[region]) * (level.size / self._period)
        nearest = np.rint(places)
        off = (places - nearest)[:, None]
        # Quadratic B-splines, whose response in time is known.
        shares = np.hstack([(0.5 - off) ** 2 / 2, 0.75 - off**2, (0.5 + off) ** 2 / 2]) * seen
        slopes = np.hstack([off - 0.5, -2 * off, off + 0.5]) * seen
        slopes *= (lines.weights * level.size / self._period)[:, None]
        nodes = (nearest.astype(np.int32)[:, None] + np.arange(-1, 2, dtype=np.int32)) % level.size
        count = 2 * len(places)
        entries = np.vstack([shares, slopes]).astype(np.float32).ravel(), np.tile(nodes.ravel(), 2)
        binning = scipy.sparse.csc_array(
            (*entries, np.arange(0, 3 * count + 1, 3, dtype=np.int32)), (level.size, count)
        )
        columns = np.zeros((count, 1 + len(lines.d_hz)), np.float32)
        columns[: len(places), 0], columns[: len(places), 1:] = lines.weights, lines.d_weights.T
        columns[len(places) :, 1:] = lines.d_hz.T
        signals = scipy.fft.rfft(binning @ columns, axis=0)[: len(level.data)]
        return np.conjugate(signals.T, order="C")
