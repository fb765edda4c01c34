"""A spin system's search, on what a fit leaves for it."""

import numpy as np

from nmrwidgets.fitting.refinement._placement import Placement
from nmrwidgets.fitting.spins import SpinSearch
from nmrwidgets.fitting.starts import with_linear_values
from nmrwidgets.models import Block
from nmrwidgets.models.components import Spins
from nmrwidgets.spectra import Floats


def is_searched(fit: Placement, block: Block) -> bool:
    return isinstance(block.structure, Spins) and bool(fit.bounds.free[block.own].any())


def search_of(fit: Placement, block: Block, values: Floats) -> SpinSearch:
    problem, others = fit.problem, values.copy()
    points = problem.points(problem.data)
    others[block.area] = 0
    if others[problem.quantities.areas].any():
        points = points - problem.points(problem.flat(problem.curves.total(others)))
    if problem.complex:
        others[problem.quantities.phases] = 0
        points = points * problem.curves.absorption(others)
    return SpinSearch(problem, fit.bounds, block, values, points)


def with_spins_found(fit: Placement, block: Block, values: Floats) -> tuple[Placement, Floats]:
    """The fit with any rival solution noted, and the values of the best."""
    quantities, values = fit.problem.quantities, values.copy()
    is_refit = not np.isnan(quantities.given()[block.span]).any()
    search = search_of(fit, block, values)
    values[block.own] = search.best(refit=is_refit)
    if not is_refit:
        values[block.fwhm] = search.linewidth() - fit.problem.curves.resolution
    values = quantities.tied(fit.bounds.clipped(values))
    rivals = {key: value for key, value in fit.rivals.items() if key[0] != block.name}
    if (rival := search.rival()) is not None:
        rivals |= dict(zip(quantities.keys[block.own], rival.tolist(), strict=True))
    return fit.replace(rivals=rivals), with_linear_values(fit.problem, fit.bounds, values)[0]
