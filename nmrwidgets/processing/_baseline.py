"""Removing a baseline without taking the peaks' wings with it.

A Lorentzian holds 6% of its area beyond five widths, where it looks like baseline. So the wings
of the peaks are estimated and set aside, and a point counts less the more wing it has.
"""

import numpy as np
import scipy
import scipy.fft
import xarray as xr
from scipy.interpolate import BSpline

from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.spectra import (
    Array,
    Floats,
    InputError,
    require_finite,
    require_spectrum,
    whole,
    with_step,
)

_BINS = 2048  # the baseline is fitted to this many means
_KNOTS = (0, 1, 2, 4, 7, 11, 16, 24)  # tried in turn
_MOST_PEAKS = 1500
_WIDEST = 0.04  # of the axis; anything broader is baseline
_LEAST_POINTS = 32


def correct_baseline(spectrum: xr.DataArray, knots: int | None = None) -> xr.DataArray:
    spectrum = require_spectrum(spectrum, "correct_baseline")
    require_finite(spectrum.values, "The spectrum")
    count = spectrum.sizes["ppm"]
    if count < _LEAST_POINTS:
        raise InputError(
            f"correct_baseline needs at least {_LEAST_POINTS} points, but got {count}. "
            "Correct a wider stretch."
        )
    if knots is not None:
        knots = whole(knots, "knots", 0, min(200, count // 8))
    runs = [spectrum] if spectrum.ndim == 1 else spectrum
    corrected = [run.values - _baseline(run, knots) for run in runs]
    result = spectrum.copy(data=np.reshape(corrected, spectrum.shape))
    return with_step(result, "correct_baseline", knots=knots)


def _baseline(spectrum: xr.DataArray, knots: int | None) -> Array:
    ppm, scale = spectrum["ppm"].values, float(np.abs(spectrum.values.real).max()) or 1.0
    points, noise = spectrum.values / scale, spectrum_noise(spectrum)
    level, real = max(noise.level / scale, 1e-6), points.real.astype(float)
    size = max(len(real) // _BINS, 1)
    starts = np.arange(0, len(real) - size + 1, size)
    counts = np.diff(starts, append=len(real))

    def binned(values: Floats) -> Floats:
        return np.add.reduceat(values, starts) / counts

    x, y = binned(ppm), binned(real)
    scatter = np.median(np.abs(np.diff(y, 2))) / 1.65  # of a bin, whatever the noise's correlation
    scatter = float(np.clip(scatter, level / np.sqrt(size), level))
    redundancy = 1.0 if noise.correlation is None else _redundancy(noise.correlation, size)
    spline = _Spline(x, ppm, redundancy)
    baseline = spline.rough(y)
    for _ in range(3):
        lines, doubt = peak_wings(ppm, real - baseline, level, x)
        # Among crowded peaks the estimate of their sum is worthless, so bridge such stretches.
        clear = doubt <= max(3 * scatter, np.quantile(doubt, 0.7))
        weights = clear / (scatter**2 + doubt**2)
        baseline, weights = spline.robust(y - lines, weights, knots)
    if not np.iscomplexobj(points):
        return scale * baseline
    # The lines' own dispersion reaches far, and follows from their absorption.
    whole_sweep = np.isclose(
        np.ptp(ppm) * spectrum.attrs["mhz"], spectrum.attrs.get("sw_hz", 0), 0.01
    )
    rest = binned(points.imag - _dispersion(real - baseline, periodic=bool(whole_sweep)))
    return scale * (baseline + 1j * spline.robust(rest, weights, knots)[0])


def _redundancy(correlation: Array, size: int) -> float:
    """Bins for each independent one."""
    return max(float(2 * correlation.real[: 40 * size].clip(0).sum() - 1) / size, 1.0)


def peak_wings(
    ppm: Floats, signal: Floats, level: float, at: Floats, widest: float = _WIDEST
) -> tuple[Floats, Floats]:
    """The peaks of either sign as Lorentzians at the shifts `at`, and how far off that may be."""
    peaks = np.vstack(
        [_peaks(ppm, sign * signal, level, widest) * [1, 1, sign] for sign in (1, -1)]
    )
    peaks = peaks[np.argsort(-np.abs(peaks[:, 2]) * peaks[:, 1] ** 2)[:_MOST_PEAKS]]
    centres, halves, heights = peaks.T
    # Only the Lorentzian part of a line has wings, so see how much of them is really there.
    seen, expected = np.zeros((2, len(centres)))
    for distance in (-5.0, -4.0, -3.0, 3.0, 4.0, 5.0):
        probes = centres + distance * halves
        seen += np.interp(probes, ppm, signal)
        expected += 1 / (1 + ((probes[:, None] - centres) / halves) ** 2) @ heights
    wings = heights * ((seen * expected + 30 * level**2) / (expected**2 + 30 * level**2)).clip(
        0, 1.2
    )
    apart = np.abs(at[:, None] - centres)
    shapes = 1 / (1 + (apart / halves) ** 2)
    nearest = 1 / (1 + ((apart - (at[1] - at[0])).clip(0) / halves) ** 2)  # anywhere in the bin
    return shapes @ wings, nearest @ np.abs(wings) + nearest**2 @ np.abs(heights)


def _peaks(ppm: Floats, signal: Floats, level: float, share: float) -> Floats:
    """Centre, half width and height of each peak no wider than this share of the axis."""
    widest = share * len(ppm) + 8
    tops, found = scipy.signal.find_peaks(
        signal, height=4.5 * level, prominence=6 * level, width=(0, widest), wlen=int(8 * widest)
    )
    heights = np.minimum(found["prominences"], signal[tops])
    peaks = np.column_stack([ppm[tops], found["widths"] / 2 * np.gradient(ppm)[tops], heights])
    return peaks[heights > found["prominences"] / 3]  # the others are valleys of the opposite sign


def _dispersion(absorption: Floats, *, periodic: bool) -> Floats:
    size = len(absorption) if periodic else scipy.fft.next_fast_len(8 * len(absorption))
    return scipy.fft.irfft(1j * scipy.fft.rfft(absorption, size), size)[: len(absorption)]


def _bridged(y: Floats, weights: Floats, smooth: Floats, known: Array) -> tuple[Floats, Floats]:
    """Points and weights that hold each gap straight, as firmly as the rest is straight."""
    index, at = np.arange(len(y)), np.flatnonzero(known)
    after = np.searchsorted(at, index).clip(1, len(at) - 1)
    left, right = np.abs(index - at[after - 1]), np.abs(at[after] - index)
    bend = np.median(np.abs(np.gradient(np.gradient(smooth)))[known])
    slack = 1 / np.quantile(weights[known], 0.8) + (3 * bend * left * right) ** 2
    line = np.interp(index, at, smooth[at])
    return np.where(known, y, line), np.where(known, weights, 0.1 / slack)


class _Spline:
    """Smooth curves through the bins at `x`, evaluated at `ppm`."""

    def __init__(self, x: Floats, ppm: Floats, redundancy: float) -> None:
        self._x, self._ppm, self._redundancy = x, ppm, redundancy

    def rough(self, y: Floats) -> Floats:
        """Good enough to measure the peaks from: the quiet side of each stretch, smoothed."""
        pieces = np.array_split(y, min(24, len(y) // 8))
        side = 0.15 if sum(np.sign(p.mean() - np.median(p)) for p in pieces) >= 0 else 0.85
        levels = [np.full(len(piece), np.quantile(piece, side)) for piece in pieces]
        return self._fitted(np.concatenate(levels), np.ones(len(y)), 6)[1](self._ppm)

    def robust(self, y: Floats, weights: Floats, knots: int | None) -> tuple[Floats, Floats]:
        """With as many knots as the points support, and outliers set aside; also the weights."""
        options = [k for k in _KNOTS if k <= len(y) // 64] if knots is None else [knots]
        trusted = weights
        for _ in range(2):
            fits = [self._fitted(y, trusted, count)[0] for count in options]
            squares = np.array([trusted @ (y - smooth) ** 2 for smooth in fits])
            price = np.log(len(y)) * max(self._redundancy, 3 * squares.min() / len(y))
            best = int(np.argmin(squares + price * np.array(options)))
            misses = weights * (y - fits[best]) ** 2
            usual = max(np.median(misses[weights > 0]) / 0.45, 1)
            trusted = weights / (1 + (misses / (9 * usual)) ** 2)
        bridged = _bridged(y, trusted, fits[best], trusted > weights / 2)
        return self._fitted(*bridged, options[best])[1](self._ppm), trusted

    def _fitted(self, y: Floats, weights: Floats, knots: int) -> tuple[Floats, BSpline]:
        from pybaselines.utils import pspline_smooth

        # The penalty only bridges stretches where no point counts.
        weights = weights / np.quantile(weights[weights > 0], 0.8)
        smooth, spline = pspline_smooth(
            y, self._x, 1e-5, knots + 2, spline_degree=5, diff_order=3, weights=weights
        )
        return smooth, BSpline(*spline)
