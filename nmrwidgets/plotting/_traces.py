"""A fit or a profile as the real curves that are drawn, region by region."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.spectra import Array, Floats, points_in


@dataclass(frozen=True, eq=False)
class Traces:
    ppm: Floats
    data: Floats
    fitted: Floats
    baseline: Floats
    components: Floats  # a row for each, standing on the baseline

    @property
    def residual(self) -> Floats:
        return self.data - self.fitted


def traces(result: FitResult, part: Literal["real", "imag"] = "real") -> list[Traces]:
    """The curves in each region, from low ppm to high."""
    ppm = result.data["ppm"].values
    data, fitted, baseline = (
        getattr(curve.values, part) for curve in (result.data, result.fitted, result.baseline)
    )
    components = getattr(result.curves.values, part) + baseline
    parts = [points_in(ppm, region) for region in result.model.regions] or [slice(None)]
    return [Traces(ppm[p], data[p], fitted[p], baseline[p], components[:, p]) for p in parts]


def profile_traces(profile: Profile, compound: str) -> list[Traces]:
    """The curves between the excluded regions, with that compound as the one component."""
    ppm = profile.data["ppm"].values
    data, fitted, baseline = profile.data.values, profile.fitted.values, profile.baseline.values
    own = (profile._curve(compound) + baseline)[None]
    edges = [0, *gaps_in(ppm), len(ppm)]
    parts = map(slice, edges, edges[1:])
    return [Traces(ppm[p], data[p], fitted[p], baseline[p], own[:, p]) for p in parts]


def gaps_in(ppm: Floats) -> Array:
    """The first point after each excluded region."""
    steps = np.diff(ppm)
    return np.flatnonzero(steps > 4 * np.median(steps)) + 1
