"""How the data is looked at. None of it changes a fit, so none of it is undone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import xarray as xr

from nmrwidgets.fitting import Advice, Record
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.widgets.state._document import Job
from nmrwidgets.widgets.state._source import Source


@dataclass(frozen=True, eq=False)
class Bootstrap:
    result: FitResult
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """The fits of all runs. Each tuple has an entry for each region's model."""

    source: Source
    jobs: tuple[Job, ...]
    records: tuple[Mapping[int, Record], ...]  # by run, without those that failed
    datasets: tuple[xr.Dataset, ...]


@dataclass(frozen=True)
class Display:
    domain: Literal["spectrum", "fid"] = "spectrum"
    part: Literal["real", "imag"] = "real"
    gain: float = 1.0  # on the vertical scale that follows the view
    pivot: float | None = None  # ppm; marked while the phase is being set
    bootstrap: Bootstrap | None = None
    advice: tuple[FitResult, list[Advice]] | None = None
    stacked: bool = False
    shared: tuple[str, ...] = ()  # the quantities that the next fit of all runs has in common
    series: SeriesFit | None = None
    compound: str | None = None  # of the profile: the one that is drawn, and its cluster in view
    cluster: int = 0

    def intervals(self, result: FitResult | None) -> pd.DataFrame | None:
        """The bootstrap's table, for as long as it is of this fit."""
        return self.bootstrap.table if self.bootstrap and self.bootstrap.result is result else None


@dataclass(frozen=True)
class Question:
    """A request to click a place in the spectrum."""

    prompt: str
    answer: Callable[[float], None]  # takes the ppm
