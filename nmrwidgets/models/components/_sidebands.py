"""The spinning sidebands of a shift tensor."""

from functools import lru_cache

import numpy as np
import scipy

from nmrwidgets.spectra import Floats

MOST_SIDEBANDS = 60  # within the tensor's span


def sidebands(principal: Floats, derivatives: bool) -> tuple[Floats, ...]:
    """Orders, shares, and any derivatives by `principal`, which is in units of the spinning."""
    span = float(np.ptp(principal))
    weights, phases = _rotor_phases(2 * int(span / 4) + 6, 8 * int(span / 5) + 24)
    turning = np.exp(1j * np.tensordot(principal - principal.mean(), phases, 1))
    amplitudes = scipy.fft.fft(turning, norm="forward")
    orders = scipy.fft.fftfreq(turning.shape[-1], 1 / turning.shape[-1])
    kept = abs(orders) <= 0.7 * span + 5
    shares = weights @ abs(amplitudes[:, kept]) ** 2
    if not derivatives:
        return orders[kept], shares
    changes = scipy.fft.fft(1j * phases[:2] * turning, norm="forward")[..., kept]
    slopes = weights @ (2 * changes * amplitudes[:, kept].conj()).real
    return orders[kept], shares, np.vstack([slopes, -slopes.sum(axis=0)])


@lru_cache(4)
def _rotor_phases(nodes: int, steps: int) -> tuple[Floats, Floats]:
    """For rotor axes over one octant: their weights, and each principal axis' phase over a turn."""
    cosines, weights = (each[nodes:] for each in np.polynomial.legendre.leggauss(2 * nodes))
    c, azimuth = (
        each.ravel() for each in np.meshgrid(cosines, np.pi / 2 * (np.arange(nodes) + 0.5) / nodes)
    )
    s, cos, sin = np.sqrt(1 - c * c), np.cos(azimuth), np.sin(azimuth)
    axis = np.array([s * cos, s * sin, c])[..., None] / np.sqrt(3)
    across = np.array([c * cos + 1j * sin, c * sin - 1j * cos, -s])[..., None] * np.sqrt(2 / 3)
    # The field's component is axis + Re(circling), and the phase is the integral of its square.
    circling = across * np.exp(2j * np.pi * np.arange(steps) / steps)
    return np.tile(weights, nodes) / nodes, 2 * axis * circling.imag + (circling**2).imag / 4
