"""Varian's arrays: telling a series from a true 2D, and the value of each run."""

import math
import re

import numpy as np
import xarray as xr

from nmrwidgets.io._source import Place
from nmrwidgets.io._varian._procpar import Procpar
from nmrwidgets.io._vendor import with_delays
from nmrwidgets.spectra import InputError, shown

_DELAYS = ("d2", "bigtau", "tau", "mix")  # some sequences declare them as plain numbers
_BETWEEN_RUNS = "pad"  # a wait before each run, which says nothing of its place in the series
_AXIS = ("sw", "sfrq", "tof")
_TAKEN = ("run", "time", "ppm", "delay", "scans", "nt")


def require_series(folder: Place, procpar: Procpar, runs: int) -> None:
    """Refuse an experiment whose runs sample a second frequency axis."""
    evolving = [name for name in ("ni", "ni2", "ni3") if procpar.number(name, 0) > 1]
    # The increments may be left over from a 2D experiment, and not have been acquired.
    if evolving and runs > 1 and max(procpar.number("arraydim", 0), runs) > _size(procpar):
        raise InputError(
            f"{folder} is a true {len(evolving) + 1}D experiment ({evolving[0]} is "
            f"{procpar.text(evolving[0])}). Only 1D experiments and series of them can be read: "
            "choose another, or extract a trace in VnmrJ."
        )


def label_runs(series: xr.DataArray, procpar: Procpar, blocks: int) -> list[str]:
    """Give `series` a coordinate for each arrayed parameter. Returns any warnings."""
    groups, runs = _groups(procpar), series.sizes["run"]
    if not groups:
        return []
    sizes = [{len(procpar.values(name)) for name in group} for group in groups]
    planned = _size(procpar)
    if any(len(size) > 1 for size in sizes) or not runs <= blocks <= planned:
        array = shown(procpar.text("array"))
        return [f"The array {array} does not match the {runs} runs, so they are not labelled."]
    warnings, repeats = [], planned
    for group, (size,) in zip(groups, sizes, strict=True):  # the last group changes fastest
        repeats //= size
        index = [run // repeats % size for run in range(runs)]
        for name in group:
            values = np.array(procpar.numbers(name) or procpar.values(name))[index]
            is_delay = name in _DELAYS or (procpar.is_delay(name) and name != _BETWEEN_RUNS)
            if is_delay and values.dtype.kind == "f" and "delay" not in series.coords:
                with_delays(series, values)
            elif name not in _TAKEN:
                series.coords[name] = ("run", values)
            if name in _AXIS:
                warnings.append(f"{name} is arrayed, but every run has the axis of the first.")
    return warnings


def _groups(procpar: Procpar) -> list[list[str]]:
    """The arrayed parameters; those in one pair of brackets change together."""
    groups = re.findall(r"\([^()]*\)|\w+", procpar.text("array"))
    return [names for group in groups if (names := re.findall(r"\w+", group))]


def _size(procpar: Procpar) -> int:
    return math.prod(len(procpar.values(group[0])) for group in _groups(procpar))
