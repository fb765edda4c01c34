"""One stretch of a spectrum: its points, their errors, and fits of lines to them."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy
import scipy.fft
import xarray as xr
from scipy import ndimage

from nmrwidgets.analysis.deconvolution._lines import LineList
from nmrwidgets.fitting.engine import Bounds, Problem, Solution, bounds_of, shape_error, solve
from nmrwidgets.fitting.refinement import shape_bounds
from nmrwidgets.fitting.search.priors import WIDTH_SCATTER
from nmrwidgets.fitting.starts import with_linear_values
from nmrwidgets.models import Model
from nmrwidgets.processing import UNDONE
from nmrwidgets.spectra import Array, Floats

_TURN = 12  # degrees by which a piece may differ from a known phase
_FOOT, _FOOT_SHARE = 24, 0.2  # widths across it, and the height whose error it has
_CELLS_PER_LINE = 6  # independent ways in which its absorption and dispersion can be wrong
_CLEANEST = 1e-4  # of the signal: the transforms themselves are no more exact


class Stretch:
    """
    Attributes
    ----------
    weights
        The noise over the whole error of each value; None where lines are taken as ideal.
    normalisation
        The log likelihood that those wider errors cost.
    """

    def __init__(
        self, spectrum: xr.DataArray, form: Model, criterion: str, tick: Callable[[int], None]
    ) -> None:
        self.form, self.criterion, self.may_add_knots = form, criterion, True
        self.window = float(spectrum.attrs.get(UNDONE, 0))  # Hz, taken off for the search
        self.phase: float | None = None  # where the rest of the spectrum has shown it
        self.sign = 0.0  # of all its lines, where that is known
        plain = Problem.of(spectrum, form, tick)
        levelled = plain.levelled(plain.data)
        # What levelling leaves of a flat spectrum is rounding, and no signal.
        least = max(1e-9 * np.abs(plain.data).max(), _CLEANEST * np.std(levelled), 1e-150)
        self.noise = plain.noise.at_level(max(plain.noise.level, float(least)))
        self.plain, self.curves = plain.with_noise(self.noise), plain.curves
        self.mhz, self.span = self.curves.mhz, float(np.ptp(self.curves.hz))
        self.step = float(np.median(np.diff(self.curves.hz)))
        self.raw, self.points = plain.points(plain.data), plain.points(levelled)
        self.level = self.noise.level * np.sqrt(self.noise.redundancy)
        self.count = len(plain.data)
        self.weights: Floats | None = None
        self.normalisation = 0.0
        self._problems = {form.baseline: self.plain}

    @property
    def is_flawed(self) -> bool:
        return self.weights is not None

    @cached_property
    def faded(self) -> Array:
        """The points as if the FID had faded out: the ripples of a cut-off line look like peaks."""
        if (sampling := self.curves.sampling) is None:
            return self.points
        count = len(self.points)
        level = np.linspace(self.points[0], self.points[-1], count)
        lags = np.arange(count)
        lags = lags if self.plain.complex else np.minimum(lags, count - lags)
        time = lags / (count * self.step * sampling.dwell * sampling.points)
        fading = np.cos(np.pi / 2 * np.clip(1.5 * time - 0.5, 0, 1)) ** 2
        fading[count - min(8, count // 16) :] = 1  # these lie just before the start
        faded = scipy.fft.fft(scipy.fft.ifft(self.points - level) * fading) + level
        return faded if self.plain.complex else faded.real

    def with_shape_error(self, lines: LineList) -> "Stretch":
        """The same stretch, where each point may miss by a share of the signal's height there."""
        other, in_points = copy.copy(self), max(self.usual_width(lines) / self.step, 1)
        tall = ndimage.uniform_filter1d(np.abs(self.points), int(in_points) | 1)
        # A real line's foot is in doubt well beyond where the line is tall.
        foot = ndimage.maximum_filter1d(tall, int(_FOOT * in_points) | 1)
        foot = _FOOT_SHARE * ndimage.uniform_filter1d(foot, int(_FOOT / 2 * in_points) | 1)
        error = shape_error(np.maximum(tall, foot), in_points / self.noise.redundancy)
        weights = self.noise.level / np.hypot(self.noise.level, error)
        at_tops = np.interp(lines.rows["ppm"], self.curves.ppm, weights)
        other.normalisation = _CELLS_PER_LINE * float(np.log(at_tops).sum())
        other.weights, other._problems = np.repeat(weights, 1 + self.plain.complex), {}
        return other

    def widths(self, lines: LineList) -> Floats:
        """As the lines appear, in Hz."""
        own = lines.rows["fwhm"] + self.curves.resolution
        offsets, widths, weights = lines.shape_terms().T
        if len(offsets) == 1 or not len(own):
            return own
        tall = weights / (widths + np.median(own))
        offsets = offsets - np.average(offsets, weights=tall)
        return own + np.average(widths + np.abs(offsets), weights=tall)

    def usual_width(self, lines: LineList) -> float:
        """The median width, counting tall lines most."""
        if not len(lines):
            return 4 * max(self.curves.resolution, self.step)
        widths = self.widths(lines)
        weights = np.sqrt(np.abs(np.nan_to_num(lines.rows["area"])) / widths) + 1e-300
        return float(np.quantile(widths, 0.5, weights=weights, method="inverted_cdf"))

    def gaps(self, lines: LineList) -> Floats:
        """Between neighbours, in widths of the broader."""
        widths = self.widths(lines)
        return np.diff(lines.rows["ppm"]) * self.mhz / np.maximum(widths[1:], widths[:-1])

    def solved(
        self, lines: LineList, steps: int, tolerance: float, within: float
    ) -> tuple[Problem, Solution]:
        """Rough lines move only `within` so many Hz, and their areas are solved for."""
        problem = self._problem(lines.model())
        quantities, values = problem.quantities, problem.quantities.given()
        if not len(lines):
            residual, none = problem.levelled(problem.data), np.zeros((0, self.count))
            bounds = bounds_of(problem)
            bounds.free[:] = False
            cost = float(residual @ residual)
            return problem, Solution(values, bounds, residual, cost, True, none, none @ none.T)
        bounds = self._bounds(problem, values)
        if within or np.isnan(values).any():
            values, _ = with_linear_values(problem, bounds, values, phase=not within)
        if within:
            places, reach = quantities.positions, within / self.mhz
            bounds.low[places], bounds.high[places] = values[places] - reach, values[places] + reach
            bounds.high[quantities.widths] = 2.5 * within
            for angle in range(quantities.phases.start, quantities.phases.stop):
                bounds.low[angle], bounds.high[angle] = values[angle] + np.array([-15, 15])
        elif len(lines) > 1:
            bounds = self._with_width_prior(problem, bounds, lines)
        return problem, solve(problem, values, bounds, tolerance, steps)

    def _with_width_prior(self, problem: Problem, bounds: Bounds, lines: LineList) -> Bounds:
        """A normal prior on those widths that start within about twice the usual one."""
        widths, usual = self.widths(lines), self.usual_width(lines)
        near = problem.quantities.widths[np.abs(np.log(widths / usual))[::-1] < 0.8]
        stiffness, rest = bounds.stiffness.copy(), np.zeros(len(bounds.stiffness))
        stiffness[near] = (self.level / (WIDTH_SCATTER * usual)) ** 2
        rest[near] = usual - (widths - lines.rows["fwhm"])[0]
        return replace(bounds, stiffness=stiffness, rest=rest)

    def _problem(self, model: Model) -> Problem:
        if model.baseline not in self._problems:
            problem = self.plain.with_model(model).with_noise(self.noise)
            weights = self.weights
            self._problems[model.baseline] = (
                problem if weights is None else problem.weighted(weights)
            )
        return self._problems[model.baseline].with_model(model)

    def _bounds(self, problem: Problem, values: Floats) -> Bounds:
        """Lines keep their sign and stay inside the stretch."""
        quantities = problem.quantities
        if len(values[quantities.shape]) > 3:
            noise = np.full(self.count, self.noise.level)
            bounds = shape_bounds(problem, values, noise)
        else:
            bounds = bounds_of(problem)
        low, high, areas = bounds.low, bounds.high, values[quantities.areas]
        areas = np.where(areas, areas, areas.sum())  # one that has sunk to zero may not turn over
        low[quantities.areas[areas > 0]] = high[quantities.areas[areas < 0]] = 0
        low[quantities.positions], high[quantities.positions] = self.curves.ppm[[0, -1]]
        high[quantities.widths] = self.span / 3
        if self.phase is not None:
            low[quantities.phases], high[quantities.phases] = self.phase + np.array([-_TURN, _TURN])
        return replace(bounds, low=low, high=high)
