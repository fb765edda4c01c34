"""Starts for the next run, ranked by how much of it they explain with only the areas fitted."""

import copy
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy
import xarray as xr

from nmrwidgets.analysis.series._track import Track
from nmrwidgets.fitting.engine import Problem, bounds_of
from nmrwidgets.fitting.starts import WARM, unexplained, with_linear_values
from nmrwidgets.models import Key, Model, Param
from nmrwidgets.spectra import Floats

_EVIDENT = 25.0  # chi-square
_SHIFTS = 2


@dataclass(frozen=True, eq=False)
class Start:
    values: Floats  # NaN where nothing is known yet
    linear: Floats  # complete, with the best areas
    cost: float
    misfit: float


class Starts:
    """Starts over the regions that suit one set of positions."""

    def __init__(self, spectrum: xr.DataArray, track: Track, model: Model) -> None:
        self.model, self._track = model, track
        self.problem = Problem.of(spectrum, model.replace(mixed_signs=True))
        self._bounds = bounds_of(self.problem)
        # Limits on shift count from each run's own start.
        if model.limits and model.limits.shift:
            self._bounds.low[track.positions], self._bounds.high[track.positions] = -np.inf, np.inf

    def tried(self, values: Floats, *, new_phase: bool = False) -> Start:
        problem = self.problem
        filled, widths = values.copy(), values[problem.quantities.widths]
        known = widths[~np.isnan(widths)]
        usual = np.median(known) if len(known) else 3 * problem.curves.resolution
        filled[problem.quantities.widths] = np.where(np.isnan(widths), usual, widths)
        new_phase |= not self._track.knows_phase
        linear, cost = with_linear_values(problem, self._bounds, filled, phase=new_phase)
        return Start(values, linear, cost, unexplained(problem, problem.residual(linear)))

    def ranked(self, first: Start) -> list[Start]:
        """`first`, or its rivals if they are clearly better. Ties go to the more likely."""
        track, given = self._track, self._track.model._quantities.given()
        others = [first.values, track.values, track.placed(given[track.positions])]
        others[2:2] = [*self._shifted(self.tried(track.values)), *self._shifted(first)]
        distinct = {values[track.positions].tobytes(): values for values in others}
        starts = [first, *(self.tried(values, new_phase=True) for values in distinct.values())]
        floor = len(self.problem.data) * self.problem.noise.level**2
        least = min(start.cost for start in starts)
        enough = least + 0.3 * max(least - floor, 0) + _EVIDENT * self._variance
        return sorted(starts, key=lambda start: max(start.cost, enough))

    def model_at(self, start: Start, *, search: bool = False) -> Model:
        """The model to fit. With `search` its widths are left open, so that it is looked for."""
        quantities, track = self.problem.quantities, self._track
        values, near = start.values.copy(), start.misfit < max(WARM, 2 * track.usual_misfit)
        areas, mixed = start.linear[quantities.areas].copy(), track.inverts
        if near and not search:
            rows = self.problem.levelled(self.problem.flat(self.problem.curves.units(start.linear)))
            powers = areas**2 * np.einsum("ij,ij->i", rows, rows)
            contrary = areas * areas[powers.argmax()] < 0
            least = max(_EVIDENT * self._variance, 4 * start.misfit * powers.sum())
            mixed |= bool((powers[contrary] > least).any())
            # Starts of opposite sign would let overlapping areas cancel.
            values[quantities.areas] = np.where(contrary & (not mixed), 0, areas)
            values[quantities.phases] = start.linear[quantities.phases]
        else:
            values[quantities.areas] = np.nan
        if search:
            values[quantities.widths] = np.nan
        values = np.where(self._bounds.free, values, self.model._quantities.given())
        model = self.model._quantities.model_at(self.model, values)
        return model.replace(mixed_signs=True) if mixed else model

    @property
    def _variance(self) -> float:
        return self.problem.noise.redundancy * self.problem.noise.level**2

    def _shifted(self, start: Start) -> Iterator[Floats]:
        """All components moved as one, to where the last run's pattern matches best."""
        problem, curves, track = self.problem, self.problem.curves, self._track
        last, areas = start.linear.copy(), problem.quantities.areas
        last[areas] = np.nan_to_num(track.values[areas], nan=1)
        pattern, points = curves.total(last), problem.points(problem.levelled(problem.data))
        longest = max(region.stop - region.start for region in curves.regions)
        match = np.zeros(2 * longest - 1)
        for region in curves.regions:
            # The second derivative is blind to tails and baselines.
            sharp = np.gradient(np.gradient(pattern[region]))
            own = scipy.signal.correlate(points[region], sharp, method="fft")
            match += np.pad(np.abs(own), longest - len(sharp))
        tops = scipy.signal.find_peaks(match, plateau_size=(1, 1))[0]
        spacing = np.median(np.diff(curves.ppm))
        for top in tops[np.argsort(-match[tops], kind="stable")[:_SHIFTS]]:
            left, middle, right = match[top - 1 : top + 2]
            points_off = top - longest + 1 + (left - right) / (2 * (left - 2 * middle + right))
            yield track.placed(start.values[track.positions] + points_off * spacing)


def held(model: Model, values: Floats, which: Iterable[int], leeway: float = 0) -> Model:
    """`model` at `values`, with some quantities fixed there or kept within `leeway` of it."""
    quantities = copy.copy(model._quantities)
    quantities.items = list(quantities.items)
    for index in which:
        value = float(values[index])
        given = Param(value, value - leeway, value + leeway) if leeway else Param(value, vary=False)
        quantities.items[index] = quantities.items[index]._replace(given=given)
    return quantities.model_at(model, values)


def released(model: Model, original: Model, keys: Iterable[Key]) -> Model:
    """`model` with these quantities as free as they are in `original`."""
    quantities, before = copy.copy(model._quantities), original._quantities
    quantities.items = list(quantities.items)
    for key in keys:
        quantities.items[quantities.index[key]] = before.items[before.index[key]]
    return quantities.model_at(model, model._quantities.given())
