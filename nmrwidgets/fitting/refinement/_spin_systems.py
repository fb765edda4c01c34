"""A spin system's search, on what a fit leaves for it."""

import numpy as np

from nmrwidgets.fitting.engine import Bounds, Problem, bounds_of
from nmrwidgets.fitting.refinement._placement import Placement
from nmrwidgets.fitting.spins import SpinSearch
from nmrwidgets.fitting.starts import with_linear_values
from nmrwidgets.models import Block
from nmrwidgets.models.components import Spins
from nmrwidgets.spectra import Floats


def is_searched(fit: Placement, block: Block) -> bool:
    return isinstance(block.structure, Spins) and bool(fit.bounds.free[block.own].any())


def _search(problem: Problem, bounds: Bounds, block: Block, values: Floats) -> SpinSearch:
    others = values.copy()
    points = problem.points(problem.data)
    others[block.area] = 0
    if others[problem.quantities.areas].any():
        points = points - problem.points(problem.flat(problem.curves.total(others)))
    if problem.complex:
        others[problem.quantities.phases] = 0
        points = points * problem.curves.absorption(others)
    return SpinSearch(problem, bounds, block, values, points)


def with_spins_found(fit: Placement, block: Block, values: Floats) -> tuple[Placement, Floats]:
    """The fit with any rival solution noted, and the values of the best."""
    quantities, values = fit.problem.quantities, values.copy()
    is_refit = not np.isnan(quantities.given()[block.span]).any()
    search = _search(fit.problem, fit.bounds, block, values)
    values[block.own] = search.best(refit=is_refit)
    if not is_refit:
        values[block.fwhm] = search.linewidth() - fit.problem.curves.resolution
    values = quantities.tied(fit.bounds.clipped(values))
    rivals = {key: value for key, value in fit.rivals.items() if key[0] != block.name}
    if (rival := search.rival()) is not None:
        rivals |= dict(zip(quantities.keys[block.own], rival.tolist(), strict=True))
    return fit.replace(rivals=rivals), with_linear_values(fit.problem, fit.bounds, values)[0]


def sign_odds(problem: Problem, name: str) -> Floats:
    """For each coupling of a fitted system, the log odds of its sign. NaN if it cannot turn."""
    (block,) = (block for block in problem.quantities.blocks if block.name == name)
    bounds, values = bounds_of(problem), problem.quantities.given()
    if not bounds.free[block.j].any():
        return np.full(len(values[block.j]), np.nan)
    odds = _search(problem, bounds, block, values).sign_odds()
    return np.where(bounds.free[problem.quantities.leader[block.j]], odds, np.nan)
