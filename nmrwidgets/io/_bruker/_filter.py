"""The digital filter, which delays the start of the signal by some 70 points."""

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.spectra import Complexes, InputError

_PREDICTED = 32  # points past the end, which only serve the interpolation
_PREDICTION_ORDER = 16
_SILENT = 0.02  # of the first point; a filter rings at about 0.18 of it


def filter_delay(acqus: Parameters) -> float:
    """The delay in complex points: stated since 2004 or so, and tabulated before."""
    if acqus.whole("DIGMOD", 1) == 0:  # analogue, or converted with GRPDLY left standing
        return 0.0
    if (stated := acqus.number("GRPDLY", -1)) > 0:
        return stated
    firmware, decimation = acqus.whole("DSPFVS", 0), acqus.number("DECIM", 1)
    if decimation <= 1 or firmware < 10 or (stated == 0 and firmware > 13):
        return 0.0
    from nmrglue.fileio.bruker import bruker_dsp_table  # slow to import, and seldom needed

    try:
        return float(bruker_dsp_table[firmware][decimation])
    except KeyError:
        raise InputError(
            f"{acqus.where} has no GRPDLY, and the digital filter's delay for DSPFVS {firmware} "
            f"with DECIM {decimation:g} is not known. Convert the FID with TopSpin's convdta."
        ) from None


def points_after(points: int, delay: float) -> int:
    """How many of a FID's points remain once the delay is removed."""
    return points - math.ceil(delay)


def remove_delay(raw: Complexes, delay: float) -> Complexes:
    """The points from t = 0 to the last that was measured.

    The filter rounds off the signal's sudden start: the point at t = 0 has half its height, and
    those on either side ring with opposite signs. Adding each earlier point to its mirror image
    undoes both, whatever the phase. Dropping them would bend the baseline.
    """
    if delay == 0:
        return raw
    start = math.floor(delay)
    shifted = raw if delay == start else advance(raw, delay - start)
    fid = shifted[..., start : start + points_after(raw.shape[-1], delay)].copy()
    earlier = shifted[..., start::-1][..., : fid.shape[-1]]
    # A FID that other software merely padded has no ringing, and starts at full height.
    if np.linalg.norm(earlier[..., 1:3]) > _SILENT * np.linalg.norm(earlier[..., 0]):
        fid[..., : earlier.shape[-1]] += earlier
    return fid


def advance(values: Complexes, fraction: float) -> Complexes:
    """The band-limited signal a fraction of a point later than each of its points."""
    points = values.shape[-1]
    size = scipy.fft.next_fast_len(points + 2 * _PREDICTED)
    padded = np.zeros((*values.shape[:-1], size), complex)
    padded[..., :points] = values
    padded[..., points : points + _PREDICTED] = _fading_continuation(values)
    spectrum = scipy.fft.fft(padded, overwrite_x=True)
    spectrum *= _ramp(size, fraction)
    return scipy.fft.ifft(spectrum, overwrite_x=True)[..., :points]


def _ramp(size: int, shift: float) -> Complexes:
    """exp(2 pi i shift fftfreq(size)), as an outer product: exp would cost as much as the FFT."""
    step, side = 2j * np.pi * shift / size, math.isqrt(size) + 1
    ramp = np.outer(np.exp(step * side * np.arange(side)), np.exp(step * np.arange(side))).ravel()
    ramp[(size + 1) // 2 :] *= np.exp(-2j * np.pi * shift)
    return ramp[:size]


def _fading_continuation(values: Complexes) -> Complexes:
    """Linear prediction past the end, where a truncated FID's edge would otherwise ring."""
    order = _PREDICTION_ORDER
    tail = values[..., -5 * order :]
    series = np.zeros((*values.shape[:-1], order + _PREDICTED), complex)
    if tail.shape[-1] < 2 * order:
        return series[..., order:]
    rows = sliding_window_view(tail, order + 1, axis=-1)
    weights = (np.linalg.pinv(rows[..., :-1], rtol=1e-8) @ rows[..., -1:])[..., 0].conj()
    series[..., :order] = tail[..., -order:]
    for k in range(_PREDICTED):
        series[..., order + k] = np.vecdot(weights, series[..., k : order + k])
    stable = abs(series).max(-1, keepdims=True) <= 3 * abs(tail).max(-1, keepdims=True)
    fade = np.cos(np.linspace(0, np.pi / 2, _PREDICTED)) ** 2
    return np.where(stable, series[..., order:], 0) * fade


def simultaneous(raw: Complexes) -> Complexes:
    """From sequential acquisition, whose imaginary channel is sampled half a point late."""
    return raw.real + 1j * advance(raw.imag[..., ::-1].astype(complex), 0.5).real[..., ::-1]
