"""Plain measurements on a spectrum: integral, noise and signal-to-noise ratio."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.spectra import (
    RUN_ATTRS,
    Floats,
    InputError,
    are_ranges,
    points_in,
    ppm_range,
    ppm_ranges,
    require_finite,
    require_spectrum,
    unstacked,
)

Measure = float | xr.DataArray  # a series gives one value for each run


def integrate(spectrum: xr.DataArray, region: Any = None) -> Measure:
    spectrum = require_spectrum(spectrum, "integrate")
    if are_ranges(region):
        if not (ranges := ppm_ranges(region)):
            raise InputError("integrate got an empty list. Give a region, or None for all points.")
        each = xr.concat([xr.DataArray(integrate(spectrum, span)) for span in ranges], "region")
        low, high = np.transpose(ranges)
        return each.assign_coords(ppm_from=("region", low), ppm_to=("region", high)).transpose(
            ..., "region"
        )
    ppm = spectrum["ppm"].values
    # Each point stands for the stretch halfway to its neighbours; an edge may cut through one.
    padded = np.pad(ppm, 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    if region is not None:
        points_in(ppm, (region := ppm_range(region)))
        edges = edges.clip(*region)
    steps = np.diff(edges)
    inside = steps > 0
    return _each_run(spectrum, lambda run: _real(run, inside) @ (steps[inside] * run.attrs["mhz"]))


def noise(spectrum: xr.DataArray, region: Sequence[float] | None = None) -> Measure:
    spectrum = require_spectrum(spectrum, "noise")
    if region is None:
        return _each_run(spectrum, lambda run: spectrum_noise(run).level)
    inside = points_in(spectrum["ppm"].values, ppm_range(region), 8)

    def scatter(run: xr.DataArray) -> float:
        values = _real(run, inside)
        line = np.polynomial.Polynomial.fit(np.arange(len(values)), values, 1)
        return float(np.std(values - line(np.arange(len(values))), ddof=2))

    return _each_run(spectrum, scatter)


def snr(
    spectrum: xr.DataArray,
    region: Sequence[float] | None = None,
    noise_region: Sequence[float] | None = None,
) -> Measure:
    spectrum = require_spectrum(spectrum, "snr")
    ppm = spectrum["ppm"].values
    inside = slice(None) if region is None else points_in(ppm, ppm_range(region))

    def ratio(run: xr.DataArray) -> float:
        height = np.abs(_real(run, inside) - np.nanmedian(run.values.real)).max()
        level = float(noise(run, noise_region))
        return height / level if level else np.inf * height if height else 0.0

    return _each_run(spectrum, ratio)


def _real(run: xr.DataArray, inside: slice | np.ndarray) -> Floats:
    values = run.values[inside].real
    require_finite(values, "The region")
    return values


def _each_run(spectrum: xr.DataArray, measure: Callable[[xr.DataArray], float | Floats]) -> Measure:
    if spectrum.ndim == 1:
        return float(measure(unstacked(spectrum)))
    values = [_each_run(run, measure) for run in spectrum]
    return (
        spectrum.isel(ppm=0, drop=True)
        .drop_vars(RUN_ATTRS, errors="ignore")
        .drop_attrs()
        .copy(data=np.array(values))
    )
