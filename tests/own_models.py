"""Users' functions, and spectra for them that are built point by point in time."""

import numpy as np
import scipy.linalg

import nmrwidgets as nw

MHZ, REGION = 400.0, (2.8, 3.2)
TIME = np.arange(4096) / 1000


def ab(mhz, ppm_a, ppm_b, j):
    """The closed form of two coupled spins."""
    centre, root = (ppm_a + ppm_b) / 2, np.hypot((ppm_a - ppm_b) * mhz, j)
    hz = np.array([-root - j, -root + j, root - j, root + j]) / 2
    return centre + hz / mhz, 1 + j / root * np.array([-1, 1, 1, -1])


def pair(mhz, centre, split, ratio=1.0):
    return [centre - split / 2 / mhz, centre + split / 2 / mhz], [1, ratio]


def exchange(mhz, a, b, rate):
    poles, vectors = np.linalg.eig(_bloch(a, b, rate, mhz))
    shares = vectors.sum(axis=0) * np.linalg.solve(vectors, [0.5, 0.5])
    return 3 + poles.imag / (2 * np.pi * mhz), shares, -poles.real / np.pi


def gaussian(t, sigma):
    assert t.min() >= 0
    return np.exp(-((2 * np.pi * sigma * t) ** 2) / 2)


def _bloch(a, b, rate, mhz):
    return np.diag(2j * np.pi * mhz * (np.array([a, b]) - 3)) + rate * np.array([[-1, 1], [1, -1]])


def exchanging(a, b, rate):
    """The FID by the matrix exponential."""
    return scipy.linalg.expm(_bloch(a, b, rate, MHZ) * TIME[:, None, None]).sum(axis=(1, 2)) / 2


def lines(ppm, shares):
    return np.exp(2j * np.pi * MHZ * np.outer(TIME, np.subtract(ppm, 3))) @ shares / np.sum(shares)


def spectrum_of(signal, fwhm=1.0, noise=0.003, seed=0, window=None):
    drawn = np.random.default_rng(seed).standard_normal(2 * len(TIME)).view(complex)
    values = signal * np.exp(0.2j - np.pi * fwhm * TIME) + noise * drawn
    fid = nw.make_fid(values, sw_hz=1000, mhz=MHZ, carrier_ppm=3)
    return (fid.nmr.apodize(**window) if window else fid).nmr.zero_fill().nmr.fft()


def assert_near(result, name, **truth):
    row = result.table.loc[name]
    for column, value in truth.items():
        assert abs(row[column] - value) < 4.5 * row[f"{column}_stderr"], column
    assert result.reduced_chi2 < 1.3
