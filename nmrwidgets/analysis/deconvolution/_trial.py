"""A set of lines as it is fitted, and its score: log likelihood, log prior and Occam factor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmrwidgets.analysis.deconvolution._lines import LineList
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.fitting.engine import PHASE_SPREAD, Problem, Solution
from nmrwidgets.fitting.search import priors
from nmrwidgets.spectra import Array, Floats

_FREEDOM = 500  # of Student's likelihood, at least: with less, a crowd's misfit hides each line
_ANGLES = {"phase": 60.0, "phase_own": PHASE_SPREAD, "skew": 10.0}  # their priors, in degrees
_MIXING = 0.3  # the prior's width for a decay's own term, or the weight of a shape's


@dataclass(frozen=True, eq=False)
class Trial:
    stretch: Stretch
    lines: LineList
    problem: Problem
    solution: Solution

    @classmethod
    def of(
        cls,
        stretch: Stretch,
        lines: LineList,
        *,
        steps: int = 12,
        tolerance: float = 0.5,
        within: float = 0,
    ) -> "Trial":
        problem, solution = stretch.solved(lines, steps, tolerance, within)
        fitted = lines.at(problem.model, solution.values) if len(lines) else lines
        return cls(stretch, fitted, problem, solution)

    @cached_property
    def score(self) -> float:
        """In nats; higher is better. BIC is the cruder form of it that charges all values alike."""
        if self.stretch.criterion == "aic":
            return self.log_likelihood - self.parameters + self._spacing_prior
        return self.log_likelihood + self._log_prior + self._log_volume

    @property
    def log_likelihood(self) -> float:
        return self.stretch.normalisation - self.deviance / 2

    @cached_property
    def deviance(self) -> float:
        """Chi-square beyond what noise leaves. Far above the noise it grows as a logarithm."""
        freedom, excess = self._freedom, self._excess
        return excess if excess < 0 else freedom * float(np.log1p(excess / freedom))

    @property
    def variance(self) -> float:
        """The fall in the sum of squares that lowers the deviance by one."""
        return self.stretch.level**2 * (1 + max(self._excess, 0) / self._freedom)

    @property
    def parameters(self) -> int:
        return int(self.solution.bounds.free.sum()) + len(self.problem.baseline)

    @cached_property
    def usual_width(self) -> float:
        return self.stretch.usual_width(self.lines)

    @cached_property
    def significances(self) -> tuple[Floats, Floats]:
        """Each area in standard errors: were all else known, and as things are."""
        places = np.cumsum(self.solution.bounds.free) - 1
        places = places[self.problem.quantities.areas][self._order]
        alone = np.sqrt(self.solution.gram.diagonal()[places].clip(0) / self.variance)
        errors = np.sqrt(np.linalg.inv(self._curvature).diagonal()[places].clip(1e-30))
        areas = np.abs(self.lines.rows["area"])
        return areas * alone, areas / (errors * self._scales[self.solution.bounds.free][places])

    @cached_property
    def _order(self) -> Array:
        """From the model's order to that of the lines."""
        return np.argsort(self.solution.values[self.problem.quantities.positions], kind="stable")

    @property
    def _freedom(self) -> float:
        return max(self.stretch.count / self.stretch.noise.redundancy, _FREEDOM)

    @cached_property
    def _excess(self) -> float:
        stretch, residual = self.stretch, self.solution.residual
        count = stretch.count if stretch.weights is None else stretch.weights @ stretch.weights
        return float((residual @ residual - count * stretch.noise.level**2) / stretch.level**2)

    @cached_property
    def _areas(self) -> Floats:
        """In the model's order. One that the noise could hide counts as that large."""
        stretch, areas = self.stretch, self.solution.values[self.problem.quantities.areas]
        return np.abs(areas) + 0.1 * stretch.level * np.sqrt(stretch.step * self.usual_width)

    @cached_property
    def _scales(self) -> Floats:
        """How far each value could range if the data left it open."""
        quantities, bounds = self.problem.quantities, self.solution.bounds
        usual, widths = self.usual_width, quantities.widths
        scales = np.array([_ANGLES.get(name, _MIXING) for _, name in quantities.keys])
        scales[quantities.shape].reshape(-1, 3)[:, :2] = usual
        scales[quantities.positions] = 0.5 * usual / self.stretch.mhz
        odd = np.maximum(self.solution.values[widths], usual)
        scales[widths] = np.where(bounds.stiffness[widths] > 0, priors.WIDTH_SCATTER * usual, odd)
        scales[quantities.areas] = self._areas
        return scales

    @cached_property
    def _curvature(self) -> Floats:
        """Of the log posterior, with each free value in its scale."""
        scales = self._scales[self.solution.bounds.free]
        return self.solution.gram * np.outer(scales, scales) / self.variance + np.eye(len(scales))

    @property
    def _log_volume(self) -> float:
        """Of the values that fit about as well, by Laplace's approximation.

        The scale of a phase or of a shape's term is its prior too, and so cancels.
        """
        if not len(self.lines):
            return 0.0
        quantities = self.problem.quantities
        own = self._scales[[quantities.positions, quantities.widths, quantities.areas],]
        own[0] *= self.stretch.mhz
        volume = np.log(own * np.sqrt(2 * np.pi)).sum()
        return float(volume - np.linalg.slogdet(self._curvature)[1] / 2)

    @property
    def _spacing_prior(self) -> float:
        stretch, lines = self.stretch, self.lines
        if not len(lines):
            return 0.0
        return priors.spacing_prior(
            stretch.gaps(lines),
            stretch.widths(lines),
            self._areas[self._order],
            stretch.is_flawed,
            lines.form.lineshape == "lorentz",
        )

    @property
    def _log_prior(self) -> float:
        stretch, lines = self.stretch, self.lines
        own = len(self.problem.baseline)
        prior = priors.baseline_prior(own, own - len(stretch.plain.baseline), stretch.is_flawed)
        if not len(lines):
            return prior
        hz, widths = lines.rows["ppm"] * stretch.mhz, stretch.widths(lines)
        areas = self._areas[self._order]
        prior += priors.lines_prior(hz, widths, areas, self.usual_width, stretch.span)
        prior += self._spacing_prior + priors.ANOTHER_TERM * len(lines.shared)
        if lines.own_phases:
            turns = lines.rows["phase_own"] / PHASE_SPREAD
            prior += priors.LINE_PHASES - (turns @ turns) / 2
        if lines.form.lineshape == "learned":
            own = np.median(lines.rows["fwhm"]) + stretch.curves.resolution
            terms = lines.shape_terms() + np.array([0, own, 0])
            prior += priors.shape_prior(terms, stretch.window, len(lines))
        return float(prior)
