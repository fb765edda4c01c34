"""Learning one shape for all lines: terms are added one by one while the data supports them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmrwidgets.fitting.engine import Bounds, Problem, Solution, bounds_of, inverse_of
from nmrwidgets.fitting.refinement._placement import Placement, Solved
from nmrwidgets.models import SHAPE_TERMS, Quantities
from nmrwidgets.models.lineshapes import lorentzians_fwhm
from nmrwidgets.spectra import Floats

MOST_TERMS = 6
# In line widths. Terms further out or broader than this trade against the baseline.
_FURTHEST = 4.0
_BROADEST = 4.0
_STIFFNESS = 4.0  # a term one line width off, or wider, costs this much chi-square
_LEAST_GAIN = 0.03  # of a residual above the noise, for a term to be worth having


def learn_shape(problem: Problem, solution: Solution) -> tuple[Problem, Solution]:
    """The problem with as many terms as its data supports, and the solution to that."""
    start = Placement.at(problem, bounds_of(problem), solution.values)
    learned = with_learned_shape(start.with_solution(solution))
    return learned.problem, learned.solution


def with_learned_shape(fit: Solved, most: int = MOST_TERMS, *, rough: bool = False) -> Solved:
    """`learn_shape`, with absent components left where they are. `rough` takes fewer steps."""
    problem, noise, kept, misses = fit.problem, fit.problem.noise, fit, 0
    grown = fit.warm and len(_terms(problem.quantities, fit.solution.values)) > 1
    points = len(problem.data) / noise.redundancy
    while not grown and not fit.absent.all():
        before = kept.solution.residual @ kept.solution.residual
        # One term may bring little and the next much, so look ahead while there is misfit.
        patience = before > 2 * len(problem.data) * noise.level**2
        full = len(_terms(fit.problem.quantities, fit.solution.values)) >= most
        if full or misses > patience or before < 1e-14 * (problem.data @ problem.data):
            break
        fit = _with_next_term(fit, rough)
        gain, misses = before - fit.solution.residual @ fit.solution.residual, misses + 1
        bayesian = 3 * np.log(points) * fit.variance(fit.solution.residual)
        if gain > misses * max(bayesian, _LEAST_GAIN * before * patience):
            kept, misses = fit, 0
    bounds = shape_bounds(kept.problem, kept.solution.values, kept.solution.residual)
    return fit.replace(problem=kept.problem, bounds=bounds).solved(
        kept.solution.values, *((3.0, 6) if rough else ())
    )


def _with_next_term(fit: Solved, rough: bool) -> Solved:
    problem, solution = fit.problem, fit.solution
    starts = list(_with_one_more_term(problem, solution))
    name = f"{SHAPE_TERMS[2]}_{len(_terms(problem.quantities, solution.values)) + 1}"
    problem = problem.with_model(problem.model.replace(terms={**problem.model.terms, name: None}))
    fit = fit.replace(problem=problem, bounds=shape_bounds(problem, starts[0], solution.residual))
    trials = [
        (fit := fit.solved(start, 3.0, 4 if rough else 10)).solution
        for start in starts[: 3 - rough]
    ]
    best = min(trials, key=lambda trial: trial.cost)
    bounds = shape_bounds(problem, best.values, best.residual)
    return fit.replace(bounds=bounds).solved(best.values, 0.3, 8 if rough else 30)


def shape_bounds(problem: Problem, values: Floats, residual: Floats) -> Bounds:
    """Bound the shape's terms, and pull them gently towards the plain line."""
    bounds, shape = bounds_of(problem), problem.quantities.shape
    width, terms = _line_width(problem, values), _terms(problem.quantities, values)
    low, high = bounds.low[shape].reshape(-1, 3), bounds.high[shape].reshape(-1, 3)
    # Never so tight as to cut off the terms as they stand.
    usual = np.maximum([_FURTHEST * width, _BROADEST * width, 50], np.abs(terms))
    np.minimum(high, np.maximum(usual, low), out=high)
    np.maximum(low, np.minimum(-usual, high), out=low)
    variance = problem.noise.redundancy * (residual @ residual) / len(residual)
    stiffness = bounds.stiffness.copy()
    stiffness[shape] = np.tile(_STIFFNESS * variance / np.array([width, width, 3]) ** 2, len(terms))
    return replace(bounds, stiffness=stiffness * bounds.free)


def _terms(quantities: Quantities, values: Floats) -> Floats:
    """A view with the offset, width and weight of each term in a row."""
    return values[quantities.shape].reshape(-1, 3)


def _line_width(problem: Problem, values: Floats) -> float:
    """How wide the tallest line with this shape appears.

    At half height, since a mean over the terms would let a distant one widen its own bounds.
    """
    quantities = problem.quantities
    offsets, widths, weights = _terms(quantities, values).T
    added = widths + problem.curves.resolution
    learned = [block for block in quantities.blocks if block.learned]
    tallest = max(learned, key=lambda b: abs(values[b.area]) / (values[b.fwhm] + added.min()))
    return lorentzians_fwhm(offsets, added + values[tallest.fwhm], weights + 1e-12)[0]


def _with_one_more_term(problem: Problem, solution: Solution) -> Iterator[Floats]:
    """Starts for the next round: a term where the residual asks for one, or a term split in two."""
    quantities, values = problem.quantities, solution.values
    terms, learned = _terms(quantities, values), [b for b in quantities.blocks if b.learned]
    extra = np.vstack([terms, _term_from_residual(problem, solution)])
    moved = np.append(values, extra[-1])
    centres = [t[:, 0] @ t[:, 2] / t[:, 2].sum() for t in (terms, extra)]
    # The present terms stay where they are, and as large.
    for block in learned:
        moved[block.places] += (centres[1] - centres[0]) / problem.curves.mhz
    yield moved
    own = np.array([block.fwhm for block in learned])
    narrowest = values[own].min()
    for index in np.argsort(-terms[:, 2], kind="stable")[:2]:
        halves = np.vstack([terms, terms[index]])
        width = narrowest + terms[index, 1] + problem.curves.resolution / 2
        halves[[index, -1], 0] += np.array([-0.22, 0.22]) * width
        halves[[index, -1], 1] -= 0.25 * width
        halves[[index, -1], 2] /= 2
        taken = min(max(-halves[:, 1].min(), 0), 0.9 * narrowest)
        halves[:, 1] += taken
        split = np.append(values, np.zeros(3))
        split[own] -= taken * solution.bounds.free[own]
        split[quantities.shape.start :] = _relative_to_first(halves, terms[0]).ravel()
        yield split


def _relative_to_first(terms: Floats, first: Floats) -> Floats:
    """The same shape with its first term at the offset and weight of `first`, which are held."""
    return (terms + np.array([first[0] - terms[0, 0], 0, 0])) * [1, 1, first[2] / terms[0, 2]]


def _term_from_residual(problem: Problem, solution: Solution) -> Floats:
    """Offset, width and weight of the term that would lower the residual most."""
    quantities, values = problem.quantities, solution.values
    terms, width = _terms(quantities, values), _line_width(problem, values)
    total = terms[:, 2].sum()
    candidates = [
        (offset * width, extra * width)
        for extra, step in ((0, 0.3), (0.7, 0.6), (2.0, 1.2))
        for offset in np.arange(-2.4, 2.41, step)
    ]
    learned = np.array([block.learned for block in quantities.blocks])
    rows = []
    for offset, extra in candidates:  # each is the model with that term alone
        alone = values.copy()
        alone[quantities.areas[~learned]] = 0
        alone[quantities.shape] = np.tile([0, extra, 1], len(terms))
        alone[quantities.places] += offset / problem.curves.mhz
        rows.append(problem.flat(problem.curves.total(alone)))
    curves = problem.levelled(np.array(rows))
    # What the present parameters could imitate does not count.
    inverse = inverse_of(solution.gram, ridge=1e-6)
    shared = (solution.rows @ curves.T) / inverse.sizes[:, None]
    lengths = (curves**2).sum(axis=1)
    novel = 1.001 * lengths - (shared * (inverse.scaled @ shared)).sum(axis=0) + 1e-300
    pull = curves @ solution.residual
    best = (pull.clip(0) ** 2 / novel).argmax()
    weight = np.clip(pull[best] / novel[best], 0.005, 0.1)
    centre = terms[:, 0] @ terms[:, 2] / total
    return np.array([centre + candidates[best][0], candidates[best][1], weight * total])
