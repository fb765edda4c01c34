"""A recipe: the settings of each processing step, as plain data that JSON can hold.

The steps run in a fixed order and hold numbers only, so each can be changed by itself.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from nmrwidgets.processing import (
    apodize,
    autophase,
    correct_baseline,
    fft,
    phase,
    reference,
    subtract_peaks,
    truncate,
    window_settings,
    zero_fill,
)
from nmrwidgets.spectra import (
    MAX_POINTS,
    MAX_SERIES_POINTS,
    Floats,
    InputError,
    dwell_time,
    history,
    shown,
    sweep,
)

Settings = Mapping[str, Any]  # the keywords of the step's `.nmr` method
Recipe = Mapping[str, Settings]

STEPS: dict[str, Any] = {
    "truncate": truncate,
    "apodize": apodize,
    "zero_fill": zero_fill,
    "fft": fft,
    "first_phase": phase,  # the operator's, or the one found on opening
    "scale": lambda data, factor: data * factor,  # to that of the file's own spectrum
    "phase": phase,  # the user's, on top of that; its pivot is on the axis before "reference"
    "reference": reference,
    "correct_baseline": correct_baseline,
    "subtract_peaks": subtract_peaks,
}
FID_STEPS = ("truncate", "apodize", "zero_fill")

_SAME_SCALE = 0.05  # a window or a baseline correction may change areas this much
_SMOOTH_HZ = 20.0  # wider than a line, so that heights follow areas
_ALIKE = 0.99  # correlation of two real parts whose phases differ by 8 degrees


def applied(data: xr.DataArray, recipe: Recipe, before: str | None = None) -> xr.DataArray:
    for name, settings in _in_order(recipe, before):
        data = STEPS[name](data, **settings)
    return data


def calls(recipe: Recipe) -> list[str]:
    """Each step as Python, such as ``.nmr.zero_fill(factor=2)``."""
    lines = []
    for name, settings in _in_order(recipe):
        if not all(key.isidentifier() for key in settings):
            raise InputError(f"The step {name} has damaged settings: {shown(settings)}.")
        keywords = ", ".join(f"{key}={value!r}" for key, value in settings.items())
        scaled = name == "scale"
        lines.append(
            f" * {settings['factor']!r}" if scaled else f".nmr.{STEPS[name].__name__}({keywords})"
        )
    return lines


def last_settings(data: xr.DataArray, *names: str) -> dict[str, Any]:
    return {name: history(data)[-1][name] for name in names}


def automatic(fid: xr.DataArray) -> Recipe:
    """For a FID of which nothing more is known: zero filling, the transform and a phase."""
    recipe: dict[str, Settings] = {"fft": {}}
    filled = any(step["step"] == "zero_fill" for step in history(fid))
    if not filled and 2 * fid.sizes["time"] <= MAX_POINTS and 2 * fid.size <= MAX_SERIES_POINTS:
        recipe["zero_fill"] = {"factor": 2}
    found = autophase(applied(fid, recipe))
    return {**recipe, "first_phase": last_settings(found, "p0", "p1")}


def repeating(spectrum: xr.DataArray, fid: xr.DataArray) -> Recipe:
    """The recipe that makes `spectrum` from its FID, as nearly as its history tells."""
    steps = {step["step"]: step for step in history(spectrum)}
    dwell, points = dwell_time(fid), fid.sizes["time"]
    spacing = float(np.median(np.diff(spectrum["ppm"].values))) * spectrum.attrs["mhz"]
    size = max(round(1 / (dwell * spacing)), 2)
    used = round(steps["zero_fill"]["end"] / dwell) + 1 if "zero_fill" in steps else points
    used = min(used, points, size)
    recipe: dict[str, Settings] = {"fft": {}}
    if used < points:
        recipe["truncate"] = {"points": used}
    if window := steps.get("apodize"):
        recipe["apodize"] = {key: window[key] for key in ("kind", *window_settings(window["kind"]))}
    if size > used:
        recipe["zero_fill"] = {"factor": size / used}
    recipe["first_phase"] = _phase_like(spectrum, applied(fid, recipe))
    if abs(np.log(factor := _scale(spectrum, applied(fid, recipe)))) > _SAME_SCALE:
        recipe["scale"] = {"factor": factor}
    return recipe


def _scale(stored: xr.DataArray, made: xr.DataArray) -> float:
    """The median ratio of their areas, so that a solvent which one has lost does not count."""
    spacing = np.ptp(stored["ppm"].values) * stored.attrs["mhz"] / stored.sizes["ppm"]
    size = int(np.clip(_SMOOTH_HZ / spacing, 1, stored.sizes["ppm"] / 50 + 1))
    one, other = (np.abs(uniform_filter1d(row, size)) for row in _last_rows(stored, made))
    if not (tall := (one > 0.1 * one.max()) & (other > 0)).any():
        return 1.0
    ratios, weights = one[tall] / other[tall], one[tall]
    return float(np.quantile(ratios, 0.5, weights=weights, method="inverted_cdf"))


def _phase_like(stored: xr.DataArray, unphased: xr.DataArray) -> Settings:
    """The recorded phase, unless an automatic one comes clearly closer to the stored spectrum."""
    centre, width = sweep(unphased)
    steps = [step for step in history(stored) if step["step"] == "phase"]
    p0 = sum(step["p0"] + step["p1"] * (centre - step["pivot"]) / width for step in steps)
    recorded = {"p0": float(p0), "p1": float(sum(step["p1"] for step in steps))}
    likeness = _likeness(stored, phase(unphased, **recorded))
    if likeness >= _ALIKE:
        return recorded
    found = autophase(unphased)
    return last_settings(found, "p0", "p1") if _likeness(stored, found) > likeness else recorded


def _likeness(stored: xr.DataArray, made: xr.DataArray) -> float:
    one, other = _last_rows(stored, made)
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1))


def _last_rows(stored: xr.DataArray, made: xr.DataArray) -> tuple[Floats, Floats]:
    """Their real parts on one axis, above the baseline."""
    one, other = (data.values.real.reshape(-1, data.sizes["ppm"])[-1] for data in (stored, made))
    other = np.interp(stored["ppm"].values, made["ppm"].values, other)
    return one - np.median(one), other - np.median(other)


def _in_order(recipe: Recipe, before: str | None = None) -> Iterator[tuple[str, Settings]]:
    if unknown := set(recipe) - set(STEPS):
        raise InputError(
            f"The processing has steps that this version does not know: {shown(sorted(unknown))}. "
            "Update nmrwidgets."
        )
    for name in STEPS:
        if name == before:
            return
        if name in recipe:
            yield name, recipe[name]
