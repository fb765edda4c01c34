"""Exchange and powders by brute force, with none of the package's own formulas."""

import numpy as np
import scipy

import nmrwidgets as nw
from nmrwidgets.models.forward import Curves


def spin_matrices(spin):
    m = np.arange(spin, -spin - 1, -1)
    up = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    return (up + up.T) / 2, (up - up.T) / 2j, np.diag(m)


def evolved(matrix, start, seen, time):
    step, state, fid = scipy.linalg.expm(matrix * (time[1] - time[0])), start.astype(complex), []
    for _ in time:
        fid.append(seen @ state)
        state = step @ state
    return np.array(fid) / fid[0]


def exchange_fid(hz, rate, populations, time):
    jumps = np.tile(rate * populations[:, None] / populations[1], len(hz))
    matrix = np.diag(2j * np.pi * hz) + jumps - np.diag(jumps.sum(axis=0))
    return evolved(matrix, populations, np.ones(len(hz)), time)


def pair_fid(hz, rate, j, time):
    """In the whole Liouville space of two spins."""
    one, two = ([np.kron(*[m, np.eye(2)][::k]) for m in spin_matrices(0.5)] for k in (1, -1))
    energy = (
        2
        * np.pi
        * (hz[0] * one[2] + hz[1] * two[2] + j * sum(a @ b for a, b in zip(one, two, strict=True)))
    )
    swap, unit = np.eye(4)[[0, 2, 1, 3]], np.eye(4)
    matrix = -1j * (np.kron(energy, unit) - np.kron(unit, energy.T)) + rate * (
        np.kron(swap, swap) - np.eye(16)
    )
    up = one[0] + two[0] + 1j * (one[1] + two[1])
    return evolved(matrix, (one[0] + two[0]).ravel(), up.T.ravel(), time)


def directions(count):
    """Over one octant, with their weights."""
    c, weights = (each[count:] for each in scipy.special.roots_legendre(2 * count))
    c, phi = (each.ravel() for each in np.meshgrid(c, np.pi / 2 * (np.arange(count) + 0.5) / count))
    s = np.sqrt(1 - c * c)
    return np.array([s * np.cos(phi), s * np.sin(phi), c]), np.tile(weights, count) / count


def over_a_turn(axes, steps):
    """The field's direction as the rotor turns about each axis."""
    first = np.cross(axes.T, [0.3, -0.5, 0.8]).T
    first /= np.linalg.norm(first, axis=0)
    turn = 2 * np.pi * np.arange(steps)[:, None, None] / steps
    return axes / 3**0.5 + (2 / 3) ** 0.5 * (
        first * np.cos(turn) + np.cross(axes.T, first.T).T * np.sin(turn)
    )


def central_hz(field, cq, eta, spin, mhz):
    """By diagonalising in a field so high that only the second order is left."""
    x, y, z = spin_matrices(spin)
    quadrupole = (
        cq / (4 * spin * (2 * spin - 1)) * (2 * z @ z - x @ x - y @ y + eta * (x @ x - y @ y))
    )
    levels = np.linalg.eigvalsh(300 * np.tensordot(field.T, [x, y, z], 1) + quadrupole / 10)
    return 1e8 * 300 / mhz * (levels[:, int(spin) + 1] - levels[:, int(spin)] - 300)


def central_pattern(cq, eta, spin, mhz, mas, count):
    """The frequency is a quartic in the direction, so a few exact ones give all."""

    def terms(d):
        return np.array([a * a * b * b for a in d for b in d])

    few, (axes, weights) = directions(6)[0], directions(count)
    fields = over_a_turn(few, 8) if mas else [few]
    exact = np.mean([central_hz(field, cq, eta, spin, mhz) for field in fields], axis=0)
    return np.linalg.lstsq(terms(few).T, exact)[0] @ terms(axes), weights


def sideband_shares(hz, spinning, count=24, steps=256):
    axes, weights = directions(count)
    swing = np.einsum("i,tio->to", hz - hz.mean(), over_a_turn(axes, steps) ** 2) / spinning
    orders = np.fft.fftfreq(steps, 1 / steps)
    phase = np.fft.ifft(
        np.fft.fft(swing, axis=0) / np.where(orders, 1j * orders, np.inf)[:, None], axis=0
    )
    shares = abs(np.fft.fft(np.exp(1j * phase.real), axis=0) / steps) ** 2 @ weights
    return hz.mean() + orders * spinning, shares


def lorentzians(axis, hz, weights, fwhm):
    """Binned far more finely than they are wide."""
    step = fwhm / 150
    place = (hz - hz.min()) / step
    bins, rest = place.astype(int), place % 1
    size = bins.max() + 2
    sums = np.bincount(bins, weights * (1 - rest), size) + np.bincount(
        bins + 1, weights * rest, size
    )
    used = np.flatnonzero(sums)
    return np.array(
        [sums[used] @ (1 / (np.pi * (fwhm / 2 + 1j * (x - hz.min() - step * used)))) for x in axis]
    )


def bare(component, ppm, mhz):
    """The package's curve, without any sampling."""
    model = nw.Model([component], phase=None)
    return Curves(nw.make_spectrum(0j * ppm, ppm, mhz=mhz, nucleus="13C"), model).total(
        model._quantities.given()
    )
