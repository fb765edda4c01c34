"""Sums of very many lines, by spreading them onto a grid and one FFT."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import scipy

from nmrwidgets.spectra import Array, Complexes, Floats

_TAPS, _SHARPNESS = 8, 18.4  # of Barnett, Magland and af Klinteberg's kernel; good to 1e-7
_ROWS_AT_ONCE = 16


def gridded_sums(amplitudes: Array, rates: Complexes, count: int) -> Complexes:
    """As `exponential_sums`, for lines among which there are only a few different widths."""
    size, middle = scipy.fft.next_fast_len(2 * count + 2 * _TAPS), count // 2
    total = np.zeros((len(amplitudes), count), complex)
    for decay in np.unique(rates.real):
        own = rates.real == decay
        angles = rates.imag[own]
        spreading = _spreading(angles * (size / (2 * np.pi)), size, _kernel)
        turned = np.ascontiguousarray((amplitudes[:, own] * np.exp(1j * middle * angles)).T)
        sums = scipy.fft.ifft((spreading @ turned.view(float)).view(complex).T, norm="forward")
        sums = np.concatenate([sums[:, size - middle :], sums[:, : count - middle]], axis=1)
        total += sums * (
            np.exp(decay * np.arange(count)) / _response(size).take(np.arange(count) - middle)
        )
    return total


class Gridding:
    """From lines of one width to points of a spectrum, at a cost of their sum and not product.

    Lines are spread onto a grid, which an FFT turns into `count` nodes in time. Those are weighted,
    and a second FFT gives a grid from which the points are interpolated. Frequencies are in turns
    for each step in time.
    """

    def __init__(self, points: Floats, count: int, real: type) -> None:
        self._middle, self._real, self._complex = count // 2, real, np.result_type(real, 1j)
        self._size = size = scipy.fft.next_fast_len(2 * count + 2 * _TAPS)
        self._nodes = (np.arange(count) - self._middle) % size
        self._gains = _response(size)[self._nodes] ** -2.0
        self._gathering: Array = _spreading(points * size, size, _kernel).T.astype(real)
        self.turn = np.exp(-2j * np.pi * self._middle * points)  # still to be applied to each row

    def __call__(
        self, lines: Floats, plain: Array, timed: Array | None, weights: list[Array]
    ) -> Iterator[Array]:
        """Rows for the signals ``(plain + node * timed) @ exp(2 pi i lines node)``, some at a time.

        All are under ``weights[0]``, and each further weight adds a row of the first signal.
        """
        size, turn = self._size, np.exp(2j * np.pi * self._middle * lines)
        spreading, amplitudes = _spreading(lines * size, size, _kernel), plain * turn
        if timed is not None:
            # A factor of time is a derivative by frequency, which the kernel's slope takes.
            spreading = scipy.sparse.hstack([spreading, _spreading(lines * size, size, _slope)])
            timed = timed * turn
            amplitudes = np.hstack([amplitudes + self._middle * timed, 0.5j * size / np.pi * timed])
        spreading = spreading.astype(self._real)
        gains = np.zeros((size, len(weights)), self._complex)
        gains[self._nodes] = (np.array(weights) * self._gains).T
        for start in range(0, len(amplitudes), _ROWS_AT_ONCE):
            grid = self._times(spreading, amplitudes[start : start + _ROWS_AT_ONCE].T)
            signals = scipy.fft.ifft(grid, axis=0, norm="forward", overwrite_x=True)
            if not start:
                further = signals[:, :1] * gains[:, 1:]
            signals *= gains[:, :1]
            yield self._at_points(signals)
        if further.size:
            yield self._at_points(further)

    def _at_points(self, signals: Array) -> Array:
        return self._times(self._gathering, scipy.fft.fft(signals, axis=0, overwrite_x=True)).T

    def _times(self, matrix: Array, columns: Array) -> Array:
        columns = np.ascontiguousarray(columns, self._complex)
        return (matrix @ columns.view(self._real)).view(self._complex)


def _spreading(places: Floats, size: int, kernel: Callable[[Floats], Floats]) -> Array:
    """A column for each place, with the kernel at the nearest nodes of a circular grid."""
    nodes = np.ceil(places - _TAPS / 2).astype(int)[:, None] + np.arange(_TAPS)
    entries = kernel(nodes - places[:, None]).ravel(), nodes.ravel() % size
    starts = _TAPS * np.arange(len(places) + 1)
    return scipy.sparse.csc_array((*entries, starts), (size, len(places)))


def _slope(offsets: Floats) -> Floats:
    root = np.sqrt((1 - (2 / _TAPS * offsets) ** 2).clip(1e-2))
    return -_SHARPNESS * (2 / _TAPS) ** 2 * offsets / root * _kernel(offsets)


def _kernel(offsets: Floats) -> Floats:
    return np.exp(_SHARPNESS * (np.sqrt((1 - (2 / _TAPS * offsets) ** 2).clip(0)) - 1))


@lru_cache(4)
def _response(size: int) -> Floats:
    offsets = scipy.fft.fftfreq(size, 1 / size)
    return scipy.fft.fft(_kernel(offsets) * (abs(offsets) < _TAPS / 2)).real
