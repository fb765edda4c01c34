"""One step of the search, for a model that a user has made."""

import numpy as np

from nmrwidgets.analysis.deconvolution._lines import LineList, new_rows
from nmrwidgets.analysis.deconvolution._proposals import proposals
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.fitting.engine import bounds_of, solve
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models.components import Multiplet

_WORTH = 16.0  # the least fall in chi-square, which noise seldom reaches anywhere in a region


def next_line(result: FitResult, name: str) -> Multiplet | None:
    """The singlet that would improve the fit most; None if none would gain more than noise can."""
    model, found = result.model, result.lines
    stretch = Stretch(result.spectrum, model, "bic", lambda _: None)
    problem = stretch.plain
    solution = solve(problem, model._quantities.given(), bounds_of(problem), np.inf, 1)
    lines = LineList(
        new_rows(found["ppm"], found["fwhm"], found["area"]),
        model.replace(lineshape="lorentz", skew=False),
    )
    best = next(iter(proposals(Trial(stretch, lines, problem, solution))), None)
    if best is None or best.gain < _WORTH:
        return None
    # Near another line the expected area is a wild guess.
    area = np.clip(best.area, *(np.array([-0.5, 0.5]) * np.abs(found["area"]).max()))
    own = max(best.width - stretch.curves.resolution, best.width / 4)
    return Multiplet(name, best.ppm, fwhm=own, area=area)
