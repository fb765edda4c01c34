"""A spectrum's values between its points."""

import numpy as np
import scipy
import scipy.fft
import xarray as xr

from nmrwidgets.processing._sampling import sampling_of
from nmrwidgets.spectra import Array, Floats, grid_of


def resampled(spectrum: xr.DataArray, ppm: Floats) -> Array:
    """By way of its FID, which keeps the shape of lines that are only a few points wide."""
    axis, values = spectrum["ppm"].values, spectrum.values
    (spacing, steps), size = grid_of(axis), len(axis)
    places = np.interp(ppm, axis, np.arange(size))
    if abs(places - np.rint(places)).max() < 1e-6:
        return values[..., np.rint(places).astype(int)]
    stride, picks = grid_of(ppm)
    if steps is None or picks is None or steps[-1] >= size or size < 16:
        return scipy.interpolate.CubicSpline(axis, values, axis=-1)(ppm)
    sampling, is_complex = sampling_of(spectrum), np.iscomplexobj(values)
    whole = is_complex and sampling is not None and sampling.size == size
    # The ends of a slice do not meet, and what that spreads over time must not count as late.
    first, last = values[..., :1] * (not whole), values[..., -1:] * (not whole)
    early = 0 if whole else size // 2
    if is_complex and not whole:
        power = (
            abs(scipy.fft.ifft(values - np.linspace(first, last, size, axis=-1)[..., 0, :])) ** 2
        )
        power = scipy.ndimage.uniform_filter1d(power.reshape(-1, size).sum(axis=0), size // 16)
        early = size - size // 2 - int(power[size // 2 :].argmin())
    fid = scipy.fft.ifft(values - first - (last - first) * np.arange(size) / (size - 1))
    start, count = (ppm[0] - axis[0]) / spacing, int(picks[-1]) + 1
    span = [start, start + count * stride / spacing]
    found = scipy.signal.zoom_fft(np.roll(fid, early, axis=-1), span, count, fs=size)[..., picks]
    found = found * np.exp(2j * np.pi * early * places / size)
    found += first + (last - first) * places / (size - 1)
    return found if is_complex else found.real
