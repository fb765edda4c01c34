"""A region of interest as a short FID, after NMR-Onion's super-Gaussian filter.

The filter acts on the absorption spectrum, whose wings are short, and the FID follows from that
alone. So it starts at t = 0 as any other does, and can be windowed and zero-filled.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
import xarray as xr

from nmrwidgets.processing._band_baseline import band_baseline, noise_around_baseline
from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.processing._sampling import Sampling, sampling_of
from nmrwidgets.processing._transform import fft, zero_fill
from nmrwidgets.spectra import (
    Array,
    Complexes,
    Floats,
    InputError,
    Region,
    Step,
    grid_of,
    history,
    points_in,
    ppm_range,
    require_fid,
    require_finite,
    require_spectrum,
    whole,
    with_step,
)

# The filter is 0.9999 at the region's ends, one half at 1.25 half widths and nothing from 1.35.
_ORDER, _CUT = 40, 1.25
_LEAST_POINTS = 16
_RINGING = 4  # last points of the short FID, which the end of the original disturbs
_GAIN_NODES = 256


@dataclass(frozen=True)
class _Band:
    """Twice the region, on an axis fine enough for the real part to hold the whole FID."""

    points: Array  # of that axis; they may run past its ends
    distance: Floats  # of each from the region's centre, in half widths
    centre: float  # ppm
    spacing: float  # Hz
    refined: bool  # the axis has twice the spectrum's points
    acquired: float  # the share of the transformed FID that was not zero filling

    @property
    def time(self) -> Floats:
        return np.arange(len(self.points)) / (len(self.points) * self.spacing)


def band_pass(
    data: xr.DataArray,
    region: Sequence[float],
    noise_region: Sequence[float] | None = None,
    *,
    seed: int = 0,
) -> xr.DataArray:
    if "time" in data.dims:
        data = fft(zero_fill(require_fid(data, "band_pass")))
    spectrum = require_spectrum(data, "band_pass")
    require_finite(spectrum.values, "The spectrum")
    seed, region = whole(seed, "seed", 0, 2**53), ppm_range(region)
    ppm, sampling = spectrum["ppm"].values, sampling_of(spectrum)
    settings: dict[str, Any] = {"region": list(region), "noise_region": None, "seed": seed}
    quiet = None
    if noise_region is not None:
        settings["noise_region"] = list(limits := ppm_range(noise_region, "noise_region"))
        quiet = points_in(ppm, limits, _LEAST_POINTS)
    band, rng = _band(spectrum, region, sampling), np.random.default_rng(seed)
    fids, levels = [], []
    for index in np.ndindex(spectrum.shape[:-1]):
        run = spectrum[index]
        noise = spectrum_noise(run)
        level = noise.level if quiet is None else noise_around_baseline(run.values[quiet].real)
        if level > 2 * noise.level + 1e-6 * np.abs(run.values).max():
            settings["warning"] = (
                "The noise_region given to band_pass scatters over twice as much as the quiet "
                "parts of the spectrum, so it probably holds a signal. Try leaving it out."
            )
        power = _noise_power(noise.correlation, band, np.iscomplexobj(run.values))
        fids.append(_short_fid(run.values, band, level, power, rng))
        levels.append(level)
    settings["noise"] = float(np.median(levels))

    count = round(len(band.points) * min(band.acquired / (1 + band.refined), 0.5))
    count = max(count - min(_RINGING, count // 8), 2)
    folded = not np.iscomplexobj(spectrum.values) and band.acquired > 0.5
    if folded or not sampling:
        settings |= _noise_gain(band.time[:count], power[:count], sampling)
    values = np.reshape(fids, (*spectrum.shape[:-1], -1))[..., :count]
    return with_step(_labelled(spectrum, values, band, sampling), "band_pass", **settings)


def _band(spectrum: xr.DataArray, region: Region, sampling: Sampling | None) -> _Band:
    ppm, mhz = spectrum["ppm"].values, spectrum.attrs["mhz"]
    inside = points_in(ppm, region, _LEAST_POINTS)
    step, places = grid_of(ppm)
    if places is None or places[-1] != len(ppm) - 1:
        raise InputError(
            f"band_pass needs evenly spaced points, but these are {np.diff(ppm).min():.3g} to "
            f"{np.diff(ppm).max():.3g} ppm apart. Slice without gaps, or interpolate with .interp."
        )
    acquired = round(sampling.points * sampling.dwell * step * mhz, 9) if sampling else 1.0
    if acquired > 1:
        raise InputError(
            f"band_pass needs every point of the transform, but these are {step * mhz:.3g} Hz "
            "apart, too far for the length of the FID. Slice the spectrum without a step."
        )
    refined = acquired > 0.5 and np.iscomplexobj(spectrum.values)
    first, last = np.array([inside.start, inside.stop - 1]) * (1 + refined)
    middle, half = (first + last) // 2, (last - first) // 2 + 1
    offsets, step = np.arange(-2 * half, 2 * half), step / (1 + refined)
    centre = float(ppm[0] + middle * step)
    return _Band(middle + offsets, offsets / half, centre, step * mhz, refined, acquired)


def _short_fid(
    values: Array, band: _Band, level: float, power: Floats, rng: np.random.Generator
) -> Complexes:
    values = _refined(values, band.acquired) if band.refined else values
    exists = (band.points >= 0) & (band.points < len(values))
    points, distance = values[band.points[exists]], band.distance[exists]
    turn = _phase_factor(points[np.abs(distance) <= 1])
    absorption = (points / turn).real
    passed = exists * 0.5 ** np.abs(band.distance / _CUT) ** _ORDER
    filtered = np.zeros(len(passed))
    filtered[exists] = passed[exists] * (absorption - band_baseline(distance, absorption, level))
    # Without noise outside the region, a fit would take the spectrum for far cleaner than it is.
    noise = rng.standard_normal(2 * len(power)).view(complex) * np.sqrt(power / power.sum())
    filtered += level * np.sqrt(1 - passed**2) * scipy.fft.fft(noise).real
    return turn * band.spacing * scipy.fft.ifft(scipy.fft.ifftshift(filtered), norm="forward")


def _refined(values: Complexes, acquired: float) -> Complexes:
    """The spectrum with twice the points, as if zero-filled once more."""
    count = len(values)
    slope = (values[-1] - values[0]) / (count - 1)  # a slice's ends do not meet, and would ring
    fid = scipy.fft.ifft(values - slope * np.arange(count))
    fid = np.insert(fid, round(count * (1 + acquired) / 2), np.zeros(count))
    return (scipy.fft.fft(fid) + slope * np.arange(2 * count) / 2)[:-1]


def _phase_factor(points: Array) -> complex:
    """Roughly the phase of the tallest lines, of either sign. It is put back afterwards."""
    if not np.iscomplexobj(points):
        return 1
    points = points - np.median(points.real) - 1j * np.median(points.imag)
    points = points / (np.abs(points).max() or 1)
    return complex(np.exp(0.5j * np.angle(np.sum(points**2 * np.abs(points) ** 2))))


def _noise_power(correlation: Complexes | None, band: _Band, both_parts: bool) -> Floats:
    """The noise's power at each of the band's times, in arbitrary units."""
    share = np.arange(len(band.points)) / len(band.points) * (1 + band.refined)
    if correlation is None:
        return (share < 1).astype(float)
    known: Array = correlation if both_parts else correlation.real
    size = 2 * len(correlation)
    power = 2 * scipy.fft.ifft(known, size, norm="forward").real - 1
    return np.interp(share, np.arange(size) / size, power.clip(0), right=0)


def _noise_gain(time: Floats, power: Floats, sampling: Sampling | None) -> dict[str, list[float]]:
    """The noise over time that the windows in the history do not account for."""
    gain = np.sqrt(power / power.max())
    if sampling:
        weights = np.abs(sampling.weights[1:])
        window = np.interp(time, sampling.dwell * np.arange(1, sampling.points), weights)
        gain /= np.maximum(window / weights.max(), 1e-3)
    if np.ptp(gain) < 0.01 * gain.max():
        return {}
    nodes = np.unique(np.rint(np.linspace(0, 1, _GAIN_NODES) ** 2 * (len(time) - 1)).astype(int))
    table = {"times": time[nodes], "noise_gain": gain[nodes]}
    return {name: [float(f"{value:.5g}") for value in values] for name, values in table.items()}


def _labelled(
    spectrum: xr.DataArray, values: Complexes, band: _Band, sampling: Sampling | None
) -> xr.DataArray:
    """The FID on its new carrier, with the part of the history that still describes it."""
    attrs, dead_time, start = dict(spectrum.attrs), 0.0, 0.0
    if sampling and sampling.delay:
        # First-order phasing shifted the FID in time, which offsets a dead time.
        start = sampling.start + sampling.first_order / 360 * sampling.dwell
        dead_time = sampling.dead_time + start
        moved = (band.centre - attrs.get("carrier_ppm", 0)) * attrs["mhz"]
        values = values * np.exp(-2j * np.pi * moved * dead_time)
    elif sampling:
        start = sampling.start
    sweep = len(band.points) * band.spacing
    attrs |= {"sw_hz": sweep, "carrier_ppm": band.centre, "dead_time": dead_time, "history": "[]"}
    coords: dict[Any, Any] = {k: c for k, c in spectrum.coords.items() if "ppm" not in c.dims}
    coords["time"] = ("time", band.time[: values.shape[-1]], {"units": "s"})
    fid = xr.DataArray(values, coords, (*spectrum.dims[:-1], "time"), spectrum.name, attrs)
    for step in history(spectrum):
        if step["step"] not in ("truncate", "zero_fill", "fft", "phase"):
            fid = with_step(fid, **_earlier(step, start))
    return fid


def _earlier(step: Step, seconds: float) -> Step:
    """The step on a time axis that begins so many seconds later."""
    if step["step"] == "apodize":
        return {**step, "start": step["start"] - seconds}
    if "times" in step:
        return {**step, "times": [time - seconds for time in step["times"]]}
    return step
