"""The sum of very many lines in time, by spreading them onto a grid and one FFT."""

from functools import lru_cache

import numpy as np
import scipy

from nmrwidgets.spectra import Array, Complexes, Floats

_TAPS, _SHARPNESS = 8, 18.4  # of Barnett, Magland and af Klinteberg's kernel; good to 1e-7


def gridded_sums(amplitudes: Array, rates: Complexes, count: int) -> Complexes:
    """As `exponential_sums`, for lines among which there are only a few different widths."""
    size, middle = scipy.fft.next_fast_len(2 * count + 2 * _TAPS), count // 2
    total = np.zeros((len(amplitudes), count), complex)
    for decay in np.unique(rates.real):
        own = rates.real == decay
        angles = rates.imag[own]
        places = angles * (size / (2 * np.pi))
        nodes = np.ceil(places - _TAPS / 2).astype(int)[:, None] + np.arange(_TAPS)
        spreading = scipy.sparse.csc_array(
            (
                _kernel(nodes - places[:, None]).ravel(),
                nodes.ravel() % size,
                _TAPS * np.arange(len(angles) + 1),
            ),
            (size, len(angles)),
        )
        turned = np.ascontiguousarray((amplitudes[:, own] * np.exp(1j * middle * angles)).T)
        sums = scipy.fft.ifft((spreading @ turned.view(float)).view(complex).T, norm="forward")
        sums = np.concatenate([sums[:, size - middle :], sums[:, : count - middle]], axis=1)
        total += sums * (
            np.exp(decay * np.arange(count)) / _response(size).take(np.arange(count) - middle)
        )
    return total


def _kernel(offsets: Floats) -> Floats:
    return np.exp(_SHARPNESS * (np.sqrt((1 - (2 / _TAPS * offsets) ** 2).clip(0)) - 1))


@lru_cache(4)
def _response(size: int) -> Floats:
    offsets = scipy.fft.fftfreq(size, 1 / size)
    return scipy.fft.fft(_kernel(offsets) * (abs(offsets) < _TAPS / 2)).real
