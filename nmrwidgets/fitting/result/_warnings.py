"""Finding what is doubtful in a fit."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from nmrwidgets.fitting._record import Integrals
from nmrwidgets.fitting.engine import Problem, Solution, free_quantities, outside
from nmrwidgets.fitting.refinement import (
    Solved,
    ambiguous,
    collapsed,
    left_over,
    on_a_peak,
    reversed_signs,
    unsettled,
    unusual_couplings,
    weak_components,
)
from nmrwidgets.fitting.uncertainty import Uncertainty
from nmrwidgets.messages import WarningText, warnings_in
from nmrwidgets.models import SHAPE_TERMS, Param, indices
from nmrwidgets.models.components import LINE_TERMS, WHOLE_MODEL
from nmrwidgets.processing import has_other_window
from nmrwidgets.spectra import Array

_FAR = 100  # widths
_TOLERABLE = 0.025  # of an area
_TOLERABLE_AT_BEST = 0.05  # where no option of the model is left to try
_UNLIKE = 0.2  # of the signal: with such a misfit the model is not that of the data


def warnings_of(
    fit: Solved, uncertainty: Uncertainty, integrals: Integrals
) -> Iterator[WarningText]:
    problem, solution = fit.problem, fit.solution
    if not solution.converged:
        yield WarningText("not_converged")
    yield from _not_fitted(fit)
    yield from _misplaced(fit)
    yield from _signs(fit)
    yield from _other_solutions(fit, uncertainty)
    yield from _at_bounds(fit)
    yield from _indistinct(problem, uncertainty, fit.absent)
    yield from _traded(problem, uncertainty, fit.absent)
    yield from _widths(problem, solution)
    yield from _echo_or_slope(uncertainty)
    yield from _misfit(fit, uncertainty, integrals)
    if has_other_window(problem.spectrum):
        yield WarningText("other_window")
    yield from warnings_in(problem.spectrum)


def _misfit(fit: Solved, uncertainty: Uncertainty, integrals: Integrals) -> Iterator[WarningText]:
    """By what it does to the areas, as nearly every real fit has some."""
    problem, model, solution = fit.problem, fit.problem.model, fit.solution
    areas = np.abs(solution.values[problem.quantities.areas]) + 1e-300
    shares = np.linalg.norm(integrals.errors[0], axis=0) / areas * ~fit.absent
    ratio = np.sqrt(uncertainty.reduced_chi2)
    remedies = [
        (model.phase is None, "phase"),
        (model.baseline is None, "baseline"),
        (not model.apodization, "apodization"),
        (not model._automatic, "auto"),
        (True, "advice"),
    ]
    offered = [remedy for applies, remedy in remedies if applies]
    doubtful = shares > (_TOLERABLE if offered[:-1] else _TOLERABLE_AT_BEST)
    if not doubtful.any() and integrals.shape_error > _UNLIKE:
        doubtful = ~fit.absent & ~weak_components(problem, solution.values)
    if doubtful.any() and (uncertainty.misfit or ratio > 1.1):
        names = _names(problem, doubtful)
        yield WarningText("misfit", names, ratio=ratio, share=shares.max(), remedies=offered)
    elif peak := left_over(fit):
        yield WarningText("left_over", ppm=peak[0], height=peak[1])
    elif (faint := unsettled(fit)).any():
        yield WarningText("unsettled", _names(problem, faint))
    elif (tangled := ambiguous(fit)).any():
        yield WarningText("ambiguous", _names(problem, tangled))


def _names(problem: Problem, which: Array) -> list[str]:
    return [block.name for block in compress(problem.quantities.blocks, which)]


def _not_fitted(fit: Solved) -> Iterator[WarningText]:
    problem, away = fit.problem, outside(fit.problem)
    fixed_shape = not problem.model._automatic
    if away.any():
        yield WarningText("outside", _names(problem, away))
    quantities = problem.quantities
    kept = problem.curves.unseen & free_quantities(quantities) & ~fit.bounds.free
    shifts = quantities.places[kept[quantities.places] & ~away[quantities.place_owners]]
    if keys := [quantities.keys[index] for index in shifts]:
        yield WarningText("spin_outside", quantities=keys)
    if (covered := on_a_peak(fit, fit.absent & ~away)).any():
        yield WarningText("covered", _names(problem, covered), fixed_shape=fixed_shape)
    if (absent := fit.absent & ~away & ~covered).any():
        bounded = np.isfinite(fit.bounds.low[problem.quantities.areas[absent]]).any()
        yield WarningText("absent", _names(problem, absent), bounded=bool(bounded))
    if (held := fit.held & ~away).any():
        yield WarningText("held", _names(problem, held), fixed_shape=fixed_shape)


def _misplaced(fit: Solved) -> Iterator[WarningText]:
    problem, values = fit.problem, fit.solution.values
    curves, quantities = problem.curves, problem.quantities
    edges = np.array([curves.ppm[region][[0, -1]] for region in curves.regions])
    fitted = ~fit.absent & ~outside(problem)
    gone, far = np.zeros((2, len(fitted)), bool)
    starts, widths = quantities.given(), curves.widths(values)
    for index, block in enumerate(quantities.blocks):
        lines = block.visible(values, curves.mhz)[0] / curves.mhz
        gone[index] = not ((lines[:, None] >= edges[:, 0]) & (lines[:, None] <= edges[:, 1])).any()
        moves = np.append(lines, values[block.places]) - starts[block.places, None]
        apart = np.abs(moves).min(axis=1).max() * curves.mhz
        far[index] = apart > _FAR * widths[index] and not block.structure.continuous
    if (gone & fitted).any():
        yield WarningText("ended_outside", _names(problem, gone & fitted))
    if (astray := unusual_couplings(fit, leeway=1) & fitted & ~far & (len(fitted) > 1)).any():
        yield WarningText("astray", _names(problem, astray))
    if far.any():
        yield WarningText("far", _names(problem, far), widths=_FAR)


def _signs(fit: Solved) -> Iterator[WarningText]:
    quantities = fit.problem.quantities
    if len(turned := np.flatnonzero(reversed_signs(fit))):
        yield WarningText("sign", quantities=[quantities.keys[index] for index in turned])


def _other_solutions(fit: Solved, uncertainty: Uncertainty) -> Iterator[WarningText]:
    """Where a spin system's rival lies further off than the errors already say."""
    errors = dict(zip(uncertainty.keys, np.sqrt(uncertainty.covariance.diagonal()), strict=True))
    values = dict(zip(uncertainty.keys, uncertainty.values, strict=True))
    for name in dict.fromkeys(owner for owner, _ in fit.rivals):
        apart = []
        for kind in ("ppm_", "j_"):  # each in order of size, as spins may have changed names
            keys = [key for key in fit.rivals if key[0] == name and key[1].startswith(kind)]
            others = sorted((fit.rivals[key] for key in keys), key=abs)
            keys.sort(key=lambda key: abs(values[key]))
            apart += [
                (abs(abs(other) - abs(values[key])) / errors[key], key, other)
                for key, other in zip(keys, others, strict=True)
                if errors[key] > 0
            ]
        if apart and (furthest := max(apart))[0] > 4:
            yield WarningText("other_solution", quantities=[furthest[1]], value=furthest[2])


def _at_bounds(fit: Solved) -> Iterator[WarningText]:
    quantities, values, bounds = fit.problem.quantities, fit.solution.values, fit.solution.bounds
    low, high = bounds.around(values)
    # A line may well add no width to a shape.
    added = [
        block.fwhm
        for block in fit.blocks
        if block.learned or block.shape or block.structure.has_width
    ]
    stuck, cancelling, unsplit = [], [], []
    for index in np.flatnonzero(bounds.free & ((values <= low) | (values >= high))):
        key, item = quantities.keys[index], quantities.items[index]
        users = isinstance(item.given, Param) and values[index] in (item.given.min, item.given.max)
        if item.role == "area" and not users:
            cancelling += [key[0]] * (index not in quantities.areas[fit.absent])
        elif item.role == "coupling" and not values[index]:
            unsplit.append(key)
        elif users or not (item.plain_ends or (index in added and values[index] <= low[index])):
            stuck.append((*key, float(values[index])))
    lost = [b.name for b in compress(fit.blocks, collapsed(fit)) if b.name not in dict(unsplit)]
    if lost:
        yield WarningText("collapsed", lost)
    if stuck:
        yield WarningText("at_bound", quantities=stuck)
    if unsplit:
        yield WarningText("unsplit", quantities=unsplit)
    if cancelling:
        yield WarningText("cancelling", cancelling)


def _widths(problem: Problem, solution: Solution) -> Iterator[WarningText]:
    quantities, curves = problem.quantities, problem.curves
    given = [quantities.items[index].given for index in quantities.widths]
    shaped = [block.learned or block.shape is not None for block in quantities.blocks]
    own = np.array([isinstance(value, Param) for value in given]) & shaped
    if own.any() and not problem.model._has_chosen:  # where it is a series that holds the width
        yield WarningText("own_width", _names(problem, own))
    if len(solution.values[quantities.shape]) == 3:
        yield WarningText("no_shape")
    narrow = solution.values[quantities.widths] < np.diff(curves.hz).min()
    narrow &= ~np.array([block.structure.continuous for block in quantities.blocks])
    narrow &= solution.bounds.free[quantities.widths] & ~np.array(shaped)
    if curves.sampling is None and narrow.any():
        yield WarningText("narrow", _names(problem, narrow), bare=not problem.model.apodization)


def _traded(problem: Problem, uncertainty: Uncertainty, absent: Array) -> Iterator[WarningText]:
    """Such as a rate against a width, far from coalescence."""
    quantities, place = problem.quantities, {key: k for k, key in enumerate(uncertainty.keys)}
    errors, free = np.sqrt(uncertainty.covariance.diagonal()), free_quantities(quantities)
    for block in compress(quantities.blocks, ~absent):
        rivals = [
            place[quantities.keys[k]] for k in (block.fwhm, *indices(block.places)) if free[k]
        ]
        for name in block.structure.traded * bool(rivals):
            own = place[block.name, name]
            with np.errstate(all="ignore"):
                alike = np.nan_to_num(
                    abs(uncertainty.covariance[own, rivals]) / errors[own] / errors[rivals]
                )
            loose = errors[own] > 0.03 * uncertainty.values[own] and alike.max() > 0.8
            if loose or uncertainty.undetermined[own] or alike.max() > 0.998:
                yield WarningText("traded", [block.name], quantity=name)


def _echo_or_slope(uncertainty: Uncertainty) -> Iterator[WarningText]:
    both_keys = (WHOLE_MODEL, "phase_slope"), (WHOLE_MODEL, "tau")
    pair = [i for i, key in enumerate(uncertainty.keys) if key in both_keys]
    if len(pair) == 2:
        (first, both), (_, second) = uncertainty.covariance[np.ix_(pair, pair)]
        if both**2 > 0.99 * first * second:
            yield WarningText("echo_or_slope")


def _indistinct(problem: Problem, uncertainty: Uncertainty, absent: Array) -> Iterator[WarningText]:
    keys, quantities = uncertainty.keys, problem.quantities
    areas = np.array([index for index, key in enumerate(keys) if key[1] == "area"])
    covariance = uncertainty.covariance[np.ix_(areas, areas)]
    errors = np.sqrt(covariance.diagonal())
    loose = errors > 0.1 * np.abs(uncertainty.values[areas])
    leaders = quantities.leader[quantities.areas]
    # An area that may as well be zero need not be so strongly correlated to be in doubt.
    faint = (errors > 0.5 * np.abs(uncertainty.values[areas])) & ~absent
    correlation = covariance / np.outer(errors, errors)
    trading = np.where(faint | faint[:, None], np.abs(correlation) > 0.1, correlation < -0.9)
    trading &= leaders[:, None] != leaders
    unclear = uncertainty.undetermined[areas] | (trading & (loose | loose[:, None])).any(axis=1)
    if names := [keys[index][0] for index in areas[unclear]]:
        yield WarningText("indistinct", names, alone=len(names) == 1)
    if names := [keys[index][0] for index in areas[faint & ~unclear]]:
        yield WarningText("faint", names)
    open_keys = (keys[index] for index in np.flatnonzero(uncertainty.undetermined))
    # The terms of a shape and the lines of an "m" only describe a curve.
    groups = {component.name for component in problem.model.components if component.pattern == "m"}
    lost = [
        (owner, name)
        for owner, name in open_keys
        if not name.startswith(SHAPE_TERMS + LINE_TERMS * (owner in groups))
    ]
    if lost:
        yield WarningText("undetermined", quantities=lost)
