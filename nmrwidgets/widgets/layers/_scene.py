"""What all layers draw from, and what a layer is."""

from dataclasses import dataclass, replace
from typing import Literal, Protocol

import bqplot as bq
import numpy as np
import pandas as pd
import xarray as xr

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.plotting import BASELINE, Traces, component_colours, traces
from nmrwidgets.spectra import Floats, Region
from nmrwidgets.widgets.state import Document, Job, State

(COMPOUND,) = component_colours(1)


@dataclass(frozen=True, eq=False)
class Scene:
    document: Document
    spectrum: xr.DataArray  # the trial, while there is one
    view: Region
    part: Literal["real", "imag"]
    gain: float
    pivot: float | None
    fit: FitResult | None  # the sketch, while there is one
    others: tuple[FitResult, ...]  # the fits of the other regions
    noise: float  # NaN where it is not known
    intervals: pd.DataFrame | None  # of the fit, by the bootstrap
    profile: Profile | None = None  # in place of all fits
    compound: str = ""  # the one of the profile that is drawn

    @classmethod
    def of(cls, state: State) -> "Scene | None":
        document, display, trying = state.document, state.display, state.trial is not None
        spectrum = state.trial if trying else state.spectrum
        if spectrum is None or state.view is None:
            return None
        profile = None if trying else state.profile_shown
        if profile is not None or display.profiling:
            compound = "" if profile is None else document.mixture.chosen(display.compound)
            bare = replace(document, jobs=(Job(),), active=0)
            view, gain = state.view, display.gain
            return cls(
                bare, spectrum, view, "real", gain, None, None, (), np.nan, None, profile, compound
            )
        fit = state.result if state.sketch is None else state.sketch
        others = [job.result for job in document.jobs if job is not document.job]
        return cls(
            document,
            spectrum,
            state.view,
            display.part if np.iscomplexobj(spectrum) else "real",
            display.gain,
            display.pivot,
            None if trying else fit,
            () if trying else tuple(result for result in others if result is not None),
            np.nan if state.result is None else state.result.noise,
            document.job.intervals if not trying and fit is document.job.result else None,
        )

    @property
    def values(self) -> Floats:
        return getattr(self.spectrum.values, self.part)

    @property
    def fitted(self) -> list[Traces]:
        """The curves of the profile or the active fit."""
        if self.profile is None:
            return self.traces(self.fit)
        return self._in_view(self.document.mixture.traces(self.compound))

    @property
    def colours(self) -> list[str]:
        """Of the components in `fitted`."""
        if self.fit is None:
            return [] if self.profile is None else [COMPOUND]
        # The last fit stays while the next one runs, and may hold a name that has gone since.
        known = self.document.colours()
        return [known.get(c.name, BASELINE) for c in self.fit.model.components]

    @property
    def has_baseline(self) -> bool:
        if self.profile is not None:
            return self.profile._record.settings.baseline
        return self.fit is not None and self.fit.model.baseline is not None

    def traces(self, result: FitResult | None) -> list[Traces]:
        """The curves of a fit, in those of its regions that are in view."""
        return [] if result is None else self._in_view(traces(result, self.part))

    def _in_view(self, regions: list[Traces]) -> list[Traces]:
        low, high = self.view
        return [t for t in regions if t.ppm[0] < high and t.ppm[-1] > low]


class Layer(Protocol):
    marks: list[bq.Mark]  # from back to front

    def draw(self, scene: Scene) -> Floats | None:
        """Bring the marks up to date. Returns any heights that the vertical scale must hold."""
