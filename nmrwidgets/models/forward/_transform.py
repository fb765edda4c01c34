"""From decays in time to the points of a spectrum, by the route that the data took."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
import scipy.fft
from scipy.interpolate import make_interp_spline

from nmrwidgets.models.forward._gridding import Gridding, gridded_sums
from nmrwidgets.models.forward._quadrature import (
    LEAD,
    OVERSAMPLING,
    integral_weights,
    sampled_weights,
)
from nmrwidgets.models.lineshapes import Fading
from nmrwidgets.processing import Sampling
from nmrwidgets.spectra import Array, Complexes, Floats, grid_of

_MAX_NODES = 2**22
_POLES_AT_ONCE = 128
_MARGIN = 60  # linewidths beside each region, on the axis for derivatives
_DECAYED = 16  # time constants


@dataclass(frozen=True)
class Exponentials:
    """Rows of signals: ``(plain + t * timed) @ exp(poles * t)``, times any envelope.

    Each derivative of the envelope adds a row: itself times the first signal, times `area`.
    """

    poles: Complexes
    plain: Array
    timed: Array | None = None
    envelope: Fading | None = None
    area: float = 1.0
    dense: bool = False  # its lines are so many and so alike that they are summed on a grid
    duration: float = np.inf  # seconds after which it is zero, whatever its lines do
    alike: bool = False  # its lines are many, and all of one width
    decay: Fading | None = None  # of those, the envelope without its derivatives

    @property
    def lifetime(self) -> float:
        slowest = -self.poles.real.max()
        own = _DECAYED / slowest if slowest > 0 else np.inf
        faded = self.envelope.lifetime() if self.envelope and slowest >= 0 else np.inf
        return min(self.duration, own, faded)

    def sums(self, amplitudes: Array, rates: Complexes, count: int) -> Complexes:
        many = self.dense or self.alike
        return (gridded_sums if many else exponential_sums)(amplitudes, rates, count)

    def parts(self) -> Iterator["Exponentials"]:
        """Signals that add up to this one, each with few enough lines to spare memory."""
        if self.dense or self.alike:
            yield self
            return
        for start in range(0, len(self.poles), _POLES_AT_ONCE):
            own = slice(start, start + _POLES_AT_ONCE)
            timed = None if self.timed is None else self.timed[:, own]
            yield replace(self, poles=self.poles[own], plain=self.plain[:, own], timed=timed)


@dataclass(frozen=True)
class _Grid:
    step: float  # seconds
    size: int  # of its FFT
    lead: int  # nodes before t = 0
    weights: Array | None  # None for a plain integral, which has no last node
    ramp: Complexes  # undoes the lead


class Transform:
    """Transforms signals at the frequencies `hz` from the carrier.

    Without a sampling the transform is the continuous one, which gives bare lineshapes.
    """

    def __init__(self, hz: Floats, sampling: Sampling | None) -> None:
        self._hz, self._sampling = hz, sampling
        self._delay = sampling.delay if sampling else 0.0
        self._grids: dict[int, _Grid] = {}
        self._griddings: dict[tuple[float, int, float], Gridding] = {}
        self.closed = sampling is None or sampling.exponential is not None
        if sampling and self.closed:
            self._turn = np.exp(-self._omega * sampling.dwell)
        self._spacing, indices = grid_of(hz)
        self._regular = indices is not None
        if indices is None:  # transform on a finer, even axis and interpolate
            self._spacing = max(self._spacing / 4, np.ptp(hz) / (16 * len(hz)))
            indices = np.arange(max(int(np.ptp(hz) / self._spacing) + 2, 6))
        self._indices = indices

    @property
    def _omega(self) -> Array:
        return 2j * np.pi * self._hz

    def __call__(self, signal: Exponentials) -> Complexes:
        """One row of spectrum points for each row of the signal."""
        if signal.alike:
            return self._gridded(signal)
        if len(signal.poles) > _POLES_AT_ONCE and not signal.dense:
            return reduce(np.add, map(self, signal.parts()))
        if signal.envelope or signal.dense or not self.closed:
            return self._on_grid(signal)
        plain, timed = signal.plain, signal.timed
        basis, gains = self.lorentzians(signal.poles, slopes=timed is not None)
        if timed is None:
            return (plain * gains[0, 0]) @ basis[0]
        mixing = np.hstack([plain * gains[0, 0] + timed * gains[1, 0], timed * gains[1, 1]])
        return mixing @ basis.reshape(-1, len(self._hz))

    def lorentzians(self, poles: Complexes, *, slopes: bool) -> tuple[Complexes, Complexes]:
        """In closed form: a basis of one or two curves for each pole, and factors that mix them.

        ``gains[0]`` gives the lines and ``gains[1]`` their derivatives by the poles.
        """
        basis = np.empty((1 + slopes, len(poles), len(self._hz)), complex)
        lines, second = basis[0], basis[1:].reshape(-1, len(self._hz))
        if self._sampling is None:
            np.reciprocal(np.subtract(self._omega, poles[:, None], out=lines), out=lines)
            if slopes:
                np.multiply(lines, lines, out=second)
            gain, slope_gain = np.full(len(poles), 2.0), 1.0
        else:
            gain, slope_gain = self._geometric(self._sampling, poles, lines, second)
        return basis, np.array([[1, 0], [self._delay, slope_gain]])[:, :, None] * gain

    def _geometric(
        self, sampling: Sampling, poles: Complexes, lines: Complexes, slopes: Complexes
    ) -> tuple[Array, float]:
        """Sum the sampled exponentials in closed form; returns the factors still to apply."""
        assert sampling.exponential is not None
        broadening, first = sampling.exponential
        rates = (poles - np.pi * broadening) * sampling.dwell
        rates[np.abs(rates.real) < 1e-10] -= 2e-10  # an undamped line on a point would be 0/0
        np.multiply(-np.exp(rates)[:, None], self._turn, out=lines)
        lines += 1
        inverse = np.reciprocal(lines, out=lines)
        if len(slopes):
            np.multiply(inverse, np.subtract(inverse, 1, out=slopes), out=slopes)
        if rates.real.max() * sampling.points > -25:
            cut = np.exp(rates * sampling.points)[:, None] * self._last_turn
            if len(slopes):
                slopes -= cut * (slopes + sampling.points * inverse)
            cut *= inverse
            lines -= cut
        lines -= 0.5
        return 2 * sampling.dwell * first * np.exp(poles * self._delay), sampling.dwell

    @cached_property
    def _last_turn(self) -> Complexes:
        assert self._sampling
        return np.exp(-self._omega * (self._sampling.dwell * self._sampling.points))

    def _grid_for(self, signal: Exponentials) -> _Grid:
        poles, hz, envelope = signal.poles, self._hz, signal.envelope
        centres = poles.imag / (2 * np.pi)
        width = (envelope.fwhm if envelope else 0.0) - min(poles.real.min(), 0) / np.pi
        return self._grid(max(centres.max() - hz[0], hz[-1] - centres.min()) + 6 * width)

    def _gridded(self, signal: Exponentials) -> Complexes:
        """The derivatives only steer a fit, and have no long tails. So they are worked out in
        single precision, on an axis whose gaps are closed."""
        hz, envelope = signal.poles.imag / (2 * np.pi), signal.envelope
        alone = replace(signal, plain=signal.plain[:1], timed=None, envelope=signal.decay)
        curve = self._on_axis(alone, self._grid_for(signal), hz, 0.0)
        if signal.timed is None:
            return curve
        width = (envelope.fwhm if envelope else 0.0) - signal.poles[0].real / np.pi
        width += self._sampling.resolution if self._sampling else 0.0
        margin = float(2 ** np.ceil(np.log2(_MARGIN * width + self._spacing)))
        points, after = (
            self._closed(margin),
            np.searchsorted(self._hz, hz).clip(1, len(self._hz) - 1),
        )
        nearest = after - (hz - self._hz[after - 1] < self._hz[after] - hz)
        apart = hz - self._hz[nearest]
        near = np.abs(apart) < margin / 2
        signal = replace(signal, plain=signal.plain * near, timed=signal.timed * near)
        grid = self._grid((np.ptp(points) + 2 * margin) / OVERSAMPLING)
        rows = self._on_axis(signal, grid, points[nearest] + apart, margin)
        rows[0] = curve[0]
        return rows

    def _closed(self, margin: float) -> Floats:
        """The points with no gap wider than two margins; as they are for a margin of 0."""
        if not margin:
            return self._hz
        return self._hz[0] + np.append(0, np.cumsum(np.minimum(np.diff(self._hz), 2 * margin)))

    def _on_axis(self, signal: Exponentials, grid: _Grid, hz: Floats, margin: float) -> Complexes:
        """With its lines at `hz` on the axis that this `margin` closes."""
        count = _rounded_up(min(signal.lifetime / grid.step + 32, _MAX_NODES))
        if grid.weights is None:
            weights = 2 * grid.step * integral_weights(count)
        else:
            weights = grid.weights[:count]
        if (key := (grid.step, len(weights), margin)) not in self._griddings:
            turns = (self._closed(margin) - self._hz[0]) * grid.step
            self._griddings[key] = Gridding(turns, len(weights), np.float32 if margin else float)
            self._griddings[key].turn *= np.exp(2j * np.pi * turns * grid.lead)
        gridding, start = self._griddings[key], self._delay - grid.lead * grid.step
        time = start + np.arange(len(weights)) * grid.step
        weights = weights * np.exp(signal.poles[0].real * time)
        plain, timed, turns = signal.plain, signal.timed, (hz - self._hz[0]) * grid.step
        first, *later = signal.envelope.rows(time) if signal.envelope else [1.0]
        decays = [weights * first, *(signal.area * weights * decay for decay in later)]
        at_start = np.exp(1j * signal.poles.imag * self._delay - 2j * np.pi * turns * grid.lead)
        if timed is not None:
            plain, timed = plain + start * timed, timed * (at_start * grid.step)
        rows, done = np.empty((len(plain) + len(later), len(self._hz)), complex), 0
        for part in gridding(turns, plain * at_start, timed, decays):
            np.multiply(part, gridding.turn, out=rows[done : (done := done + len(part))])
        return rows

    def _on_grid(self, signal: Exponentials) -> Complexes:
        poles, hz, envelope = signal.poles, self._hz, signal.envelope
        grid = self._grid_for(signal)
        if grid.weights is None:
            count = int(min(signal.lifetime / grid.step, _MAX_NODES)) + 1
            weights = 2 * grid.step * integral_weights(count)
        else:
            weights = grid.weights
        if signal.dense:
            weights = weights[: int(min(signal.lifetime / grid.step, _MAX_NODES)) + 1 + grid.lead]
        time = (np.arange(len(weights)) - grid.lead) * grid.step + self._delay
        shifted = poles - 2j * np.pi * hz[0]
        at_first = np.exp(poles * self._delay - shifted * (grid.lead * grid.step))
        decays = envelope.rows(time) if envelope else []
        if decays:
            weights, decays = weights * decays[0], [weights * decay for decay in decays[1:]]
        count = len(signal.plain)
        rows = np.empty((count + len(decays), len(time)), complex)
        rates = shifted * grid.step
        plain = signal.sums(signal.plain * at_first, rates, len(time))
        for row, decay in zip(rows[count:], decays, strict=True):
            np.multiply(plain[0], signal.area * decay, out=row)
        np.multiply(plain, weights, out=rows[:count])
        if signal.timed is not None:  # its first row, the signal itself, has no such part
            timed = signal.sums(signal.timed[1:] * at_first, rates, len(time))
            timed *= weights * time
            rows[1:count] += timed
        return self._spectrum(rows, grid)

    def _spectrum(self, rows: Complexes, grid: _Grid) -> Complexes:
        for start in range(grid.size, rows.shape[1], grid.size):
            later = rows[:, start : start + grid.size]
            rows[:, : later.shape[1]] += later
        points = scipy.fft.fft(rows[:, : grid.size], grid.size, overwrite_x=True)
        if len(self._indices) == self._indices[-1] + 1 <= grid.size:
            points = points[:, : len(self._indices)] * grid.ramp
        else:
            points = points.take(self._indices, axis=1, mode="wrap") * grid.ramp
        if self._regular:
            return points
        axis = self._hz[0] + self._spacing * self._indices
        return make_interp_spline(axis, points, k=5, axis=1)(self._hz)

    def _grid(self, reach: float) -> _Grid:
        """A grid good for lines up to `reach` Hz from any point."""
        wanted = min(max(OVERSAMPLING * reach / self._spacing, 32), _MAX_NODES)
        size, sampling = _rounded_up(wanted), self._sampling
        whole = 1 / (sampling.dwell * self._spacing) if sampling else np.inf
        if exact := size >= whole and abs(whole - round(whole)) < 1e-4:
            size = round(whole)
        if size not in self._grids:
            step, lead = 1 / (size * self._spacing), 0 if exact else LEAD
            weights = sampling.weights if sampling else None
            if sampling and not exact:
                weights = sampled_weights(sampling.weights, sampling.dwell / step)
            ramp = np.exp(2j * np.pi * lead / size * self._indices)
            self._grids[size] = _Grid(step, int(size), lead, weights, ramp)
        return self._grids[size]


def _rounded_up(size: float) -> int:
    """Sizes come in steps, so that a moving line does not need a new grid each time."""
    return int(next(s for s in np.array([4, 5, 6, 8]) << int(np.log2(size)) - 2 if s >= size))


def exponential_sums(amplitudes: Array, rates: Complexes, count: int) -> Complexes:
    """``amplitudes @ exp(rates * k)`` for k below `count`, as products of two short tables."""
    side = int(np.sqrt(count)) + 1
    fine = np.exp(np.outer(rates, np.arange(side)))
    coarse = np.exp(np.outer(np.arange(0, count, side), rates))
    table = (amplitudes[:, None, :] * coarse).reshape(-1, len(rates)) @ fine
    return table.reshape(len(amplitudes), -1)[:, :count]
