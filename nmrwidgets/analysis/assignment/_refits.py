"""The points around one cluster of lines, to which its readings are fitted."""

from dataclasses import dataclass, replace

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit
from nmrwidgets.analysis.assignment._model import component_of
from nmrwidgets.analysis.assignment._readings import Reading
from nmrwidgets.fitting.engine import Problem, bounds_of, solve
from nmrwidgets.fitting.search import SHAPE_ERROR, log_likelihood
from nmrwidgets.models import SHAPE_TERMS, Baseline, Model
from nmrwidgets.models.components import Multiplet
from nmrwidgets.spectra import Array, Floats


@dataclass(frozen=True, eq=False)
class Refit:
    reading: Reading
    components: list[Multiplet]  # one for each group
    residual: Floats
    score: float
    banned: frozenset[object]  # the groups that the search has left behind


class Window:
    """Its data is the fit's residual with these lines put back, so no other line is in the way."""

    def __init__(self, source: SingletFit, lines: Array, reach: float) -> None:
        self.source, self._count, self._plain = source, len(lines), _around(source, lines, reach)
        problem = Problem.of(source.result.spectrum, self._plain, noise=source.noise)
        model = self._model(tuple(map(Group.singlet, lines)))
        signal = problem.flat(problem.with_model(model).curves.total(model._quantities.given()))
        places = np.searchsorted(source.curves.indices, problem.curves.indices)
        self._left = problem.levelled(problem.flat(source.residual.take(places, mode="clip")))
        self._problem = problem.with_data(signal + self._left)
        self._power = float(signal @ signal) + 1e-300
        self._variance = source.noise.redundancy * source.noise.level**2
        self._noise = min(float(self._left @ self._left), len(signal) * source.noise.level**2)

    def fitted(self, reading: Reading, banned: frozenset[object]) -> Refit:
        problem = self._problem.with_model(self._model(reading))
        quantities, bounds = problem.quantities, bounds_of(problem)
        values = quantities.given()
        bounds = replace(bounds, free=bounds.free.copy())
        bounds.free[quantities.shape] = False
        areas = values[quantities.areas]
        bounds.low[quantities.areas[areas > 0]] = bounds.high[quantities.areas[areas < 0]] = 0
        for block, group in zip(quantities.blocks, reading, strict=True):
            # A line that is free to roam would patch the misfit of a wrong multiplet.
            width = group.tallest["width"]
            bounds.low[block.ppm] = values[block.ppm] - width / self.source.mhz
            bounds.high[block.ppm] = values[block.ppm] + width / self.source.mhz
            bounds.high[block.fwhm] = values[block.fwhm] + 2 * width
        solution = solve(problem, values, bounds, 0.5, 15)
        # Each quantity takes its share of the noise, for which the evidence has given credit.
        count = sum(len(block.structure.quantities) + 2 for block in quantities.blocks)
        squares = float(solution.residual @ solution.residual) + count * self._variance
        score = self._log_likelihood(squares) + sum(group.evidence for group in reading)
        components = quantities.model_at(problem.model, solution.values)._multiplets
        return Refit(reading, components, solution.residual, score, banned)

    def lost_at(self, refit: Refit, group: Group) -> float:
        """The log likelihood that is lost at a group's lines, beside the fit of singlets."""
        hz = np.repeat(self._problem.curves.ppm * self.source.mhz, 1 + self._problem.complex)
        near = (np.abs(hz[:, None] - group.lines["hz"]) < group.lines["width"]).any(axis=1)
        squares = float(refit.residual @ refit.residual)
        excess = max((refit.residual**2 - self._left**2)[near].sum(), 0)
        return self._log_likelihood(squares - excess) - self._log_likelihood(squares)

    def _log_likelihood(self, squares: float) -> float:
        misfit, noise = np.sqrt(
            np.array([max(squares - self._noise, 0), self._variance]) / self._power
        )
        # Even ideal lines are a little off, as no transform is quite exact.
        shape_error = SHAPE_ERROR * (5 if self.source.imperfect else 0.05)
        return log_likelihood(misfit, self._count, shape_error, noise)

    def _model(self, reading: Reading) -> Model:
        components = [component_of(self.source, g, f"M{k}") for k, g in enumerate(reading)]
        skew = any("skew" in component.terms for component in components)
        return self._plain.replace(components=components, skew=skew)


def _around(source: SingletFit, lines: Array, reach: float) -> Model:
    """Without components. Its regions end `reach` Hz and eight widths beyond these lines."""
    curves, model = source.curves, source.model
    room = (8 * (lines["width"] + source.step) + reach) / source.mhz
    ppm, regions = lines["hz"] / source.mhz, []
    terms = {name: value for name, value in model.terms.items() if name.startswith(SHAPE_TERMS)}
    angles = source.values[model._quantities.phases] @ curves.phase_basis
    edges = np.array([curves.ppm[part][[0, -1]] for part in curves.regions])
    homes = np.abs(ppm[:, None] - ppm[:, None].clip(*edges.T)).argmin(axis=1)
    for number, home in enumerate(np.unique(homes), 1):
        inside, near = ppm[homes == home].clip(*edges[home]), room[homes == home]
        regions.append(np.clip([(inside - near).min(), (inside + near).max()], *edges[home]))
        name = f"phase_{number}" if np.ptp(homes) else "phase"
        terms[name] = np.interp(inside.mean(), curves.ppm, angles)
    return model.replace(
        components=[],
        region=regions,
        baseline=model.baseline and Baseline(min(model.baseline.degree, 2)),
        phase=model.phase and "per-region",
        j_evolution=False,
        skew=False,
        limits=None,
        terms=terms,
    )
