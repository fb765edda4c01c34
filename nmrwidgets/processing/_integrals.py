"""A table of plain integrals, each above its own straight baseline."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from nmrwidgets.processing._ranges import Survey
from nmrwidgets.spectra import (
    Array,
    Floats,
    InputError,
    flag,
    number,
    points_in,
    positive,
    ppm_ranges,
    require_spectrum,
    shown,
)

_LEAST_POINTS = 16  # independent ones, on each side, that set the baseline
_TRACE = 0.1  # of the largest integral; a smaller one makes a poor unit


def integrals(
    spectrum: xr.DataArray, regions: Any = None, *, unit: Any = None, baseline: bool = True
) -> pd.DataFrame:
    spectrum, baseline = require_spectrum(spectrum, "integrals"), flag(baseline, "baseline")
    if spectrum.ndim > 2:
        raise InputError("integrals takes a spectrum or a series. Pick one with .isel.")
    runs = [
        require_spectrum(run, "integrals")
        for run in (spectrum if spectrum.ndim > 1 else [spectrum])
    ]
    strongest = int(np.argmax([np.ptp(run.values.real) for run in runs]))
    survey = Survey.of(runs[strongest])
    if regions is None:
        spans = survey.ranges[::-1] / runs[strongest].attrs["mhz"]
    else:
        spans = np.array(ppm_ranges(regions)).reshape(-1, 2)
        for span in spans:
            points_in(spectrum["ppm"].values, tuple(span), 2)
    tables = []
    for run in runs:
        own = survey if run is runs[strongest] else Survey.of(run)
        values, errors, _ = measured(own, spans * run.attrs["mhz"], baseline=baseline)
        columns = {"ppm_from": spans[:, 0], "ppm_to": spans[:, 1], "integral": values}
        tables.append(pd.DataFrame({**columns, "integral_uncertainty": errors}))
    if len(spans):
        row, amount = _unit(tables[strongest], unit, found=regions is None)
    tables = [
        _with_relative(table, row, amount)
        if len(spans)
        else table.assign(relative=0.0, relative_uncertainty=0.0)
        for table in tables
    ]
    if spectrum.ndim == 1:
        return tables[0]
    whole = pd.concat(tables, keys=range(len(tables)), names=[str(spectrum.dims[0]), None])
    return whole.reset_index(level=0).reset_index(drop=True)


def measured(
    survey: Survey, ranges: Floats, *, baseline: bool = True
) -> tuple[Floats, Floats, Floats]:
    """The integrals over ranges in Hz, their errors, and the baseline at both ends of each."""
    hz, free = survey.hz, survey.free(ranges)
    padded = np.pad(hz, 1, mode="reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    ranges = ranges.clip(edges[0], edges[-1])
    running = np.r_[0, np.cumsum(survey.real * np.diff(edges))]
    values, lengths = np.diff(np.interp(ranges, edges, running))[:, 0], np.diff(ranges)[:, 0]
    counts = np.maximum(np.diff(np.searchsorted(hz, ranges))[:, 0], 1)
    variances = survey.noise**2 * np.minimum(survey.redundancy / counts, 1)
    floors = np.zeros_like(ranges)
    for k, span in enumerate(ranges if baseline else ()):
        size = max(counts[k], round(_LEAST_POINTS * survey.redundancy))
        floors[k], variance = _floor(survey, free, span, size)
        variances[k] += variance
    return values - floors.mean(axis=1) * lengths, np.sqrt(variances) * lengths, floors


def _floor(survey: Survey, free: Array, span: Floats, size: int) -> tuple[Floats, float]:
    """The baseline at both ends, from the nearest free points, and the variance of its middle."""
    at = np.searchsorted(free, np.searchsorted(survey.hz, span.mean()))
    sides = [side for side in (free[max(at - size, 0) : at], free[at : at + size]) if len(side) > 3]
    if not sides:
        return np.zeros(2), 0.0
    places, levels, variances = np.array([_level(survey, side) for side in sides]).T
    share = np.interp(span.mean(), places, np.arange(len(sides)))
    weights = np.array([1 - share, share])[: len(sides)]
    return np.interp(span, places, levels), float(weights**2 @ variances)


def _level(survey: Survey, points: Array) -> tuple[float, float, float]:
    """Place, level and variance. The wings of the lines are no baseline, but are known roughly."""
    blocks = np.array_split(points, min(max(round(len(points) / survey.redundancy / 4), 1), 24))
    hz, means = (np.array([v[block].mean() for block in blocks]) for v in (survey.hz, survey.real))
    wings = survey.wings(hz)
    left = means - wings
    variance = survey.noise**2 * min(survey.redundancy / len(blocks[0]), 1)
    spread = np.median(abs(left - np.median(left)))
    near = abs(left - np.median(left)) <= 4 * max(np.sqrt(variance), spread)  # of small peaks
    hz, left, wings = hz[near], left[near], wings[near]
    # What is left that falls off as the wings do is more wing, by up to about as much again.
    lever = wings - wings.mean()
    scatter = max(variance, float(np.var(np.diff(left))) / 2 if len(left) > 2 else 0)
    doubt = scatter / (lever @ lever + scatter) if scatter else 0.0
    more = np.clip(lever @ left / (lever @ lever + scatter or 1), -1, 3)
    error = scatter / len(left) + wings.mean() ** 2 * (doubt / 9 + 0.01)
    return float(hz.mean()), float(left.mean() - more * wings.mean()), float(error)


def _unit(table: pd.DataFrame, unit: Any, *, found: bool) -> tuple[int, float]:
    size = table["integral"].abs().to_numpy()
    if unit is None:
        return int(np.argmax(size >= _TRACE * size.max())) if found else 0, 1.0
    if isinstance(unit, str) or (np.ndim(unit) and len(unit) != 2):
        raise InputError(
            f"unit must be a signal's shift, or that and what it counts as, such as (2.29, 3); "
            f"but got {shown(unit)}."
        )
    ppm, amount = unit if np.ndim(unit) else (unit, 1)
    ppm = number(ppm, "The unit's shift")
    if not (holds := (table["ppm_from"] <= ppm) & (ppm <= table["ppm_to"])).any():
        raise InputError(
            f"No region holds {ppm:g} ppm. Give a shift within the signal that is the unit."
        )
    return int(holds.argmax()), positive(amount, "What the unit counts as")


def _with_relative(table: pd.DataFrame, row: int, amount: float) -> pd.DataFrame:
    values, errors = table["integral"].to_numpy(), table["integral_uncertainty"].to_numpy()
    unit = values[row] or np.nan
    spread = np.hypot(errors, values / unit * errors[row]) * (np.arange(len(table)) != row)
    return table.assign(
        relative=amount * values / unit, relative_uncertainty=amount * spread / abs(unit)
    )
