"""The delays of Spinsolve's T1 and T2 experiments."""

import numpy as np
import xarray as xr

from nmrwidgets.io._source import Place
from nmrwidgets.io._spinsolve._prospa import Par
from nmrwidgets.io._text import read_text
from nmrwidgets.io._vendor import with_delays
from nmrwidgets.spectra import Floats


def label_runs(series: xr.DataArray, folder: Place, acqu: Par, planned: int) -> list[str]:
    """Give `series` its delays, if the experiment states them. Returns any warnings."""
    is_planned = acqu.number("nrSteps", planned) == planned
    if file := folder.file("delayTimes.txt"):
        delays = _listed(file)
        warnings = [f"{file.name} names no unit, and was read as seconds."]
    elif "maxDelay" in acqu:
        delays, warnings = _spaced(acqu, planned) if is_planned else None, []
    elif "techo" in acqu and "echoesPerStep" in acqu:
        step = acqu.number("techo") / 1e6 * acqu.number("echoesPerStep")
        delays = step * np.arange(planned, dtype=float) if is_planned else None
        warnings = ["acqu.par states only the step between delays, so they count from the first."]
    else:
        return []
    if delays is None or len(delays) != planned:
        return [f"The stored delays do not describe the {planned} runs, so the runs have none."]
    with_delays(series, delays[: series.sizes["run"]])
    return warnings


def _listed(file: Place) -> Floats | None:
    words = read_text(file).replace(",", ".").split()
    try:
        delays = np.array(words, float)
    except ValueError:
        return None
    return delays if (np.isfinite(delays) & (delays >= 0)).all() else None


def _spaced(acqu: Par, runs: int) -> Floats | None:
    low, high = (acqu.number(name, 0) / 1e3 for name in ("minDelay", "maxDelay"))
    spacing = acqu.text("delaySpacing").lower()
    if spacing == "log" and min(low, high) > 0:
        return np.geomspace(low, high, runs)
    return np.linspace(low, high, runs) if spacing == "lin" and high > 0 else None
