"""Plain sentences on what is doubtful in a fit, each with something to try."""

from collections.abc import Iterable, Iterator

import numpy as np

from nmrwidgets.fitting.engine import Problem, Solution, free_quantities, outside, unseen
from nmrwidgets.fitting.refinement import Stages, reversed_signs
from nmrwidgets.fitting.uncertainty import Uncertainty
from nmrwidgets.models import SHAPE_TERMS, Param, described
from nmrwidgets.models.forward import visible_lines
from nmrwidgets.spectra import Array, history

_FAR = 100  # widths
_OURS = (*SHAPE_TERMS, "broadening_")


def warnings_of(stages: Stages, solution: Solution, uncertainty: Uncertainty) -> Iterator[str]:
    problem, resting = stages.problem, stages.resting
    if not solution.converged:
        yield (
            "The fit did not converge, so its values and errors are not final. Try starting "
            "nearer to the lines, fewer components, or fixing what is known."
        )
    yield from _not_fitted(stages, solution)
    yield from _misplaced(stages, solution)
    yield from _signs(stages, solution)
    yield from _at_bounds(stages, solution)
    yield from _indistinct(problem, uncertainty, resting)
    yield from _widths(problem, solution)
    yield from _echo_or_slope(uncertainty)
    if uncertainty.misfit:
        yield (
            f"The residual is {np.sqrt(uncertainty.reduced_chi2):.1f} times the noise, so the "
            "model does not describe the data, and the errors were widened to match. Try "
            f"{_remedies(problem)}."
        )
    for step in history(problem.spectrum):
        if isinstance(step.get("warning"), str):
            yield step["warning"]
        elif step["step"] == "warning":
            yield str(step.get("text"))


def _listed(items: Iterable[str], most: int = 5) -> str:
    names = list(items)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _remedies(problem: Problem) -> str:
    model = problem.model
    remedies = [
        (model.phase is None, "fitting the phase"),
        (model.baseline is None, "a baseline"),
        (not model.apodization, "switching apodization on"),
        (True, "another pattern or a missing line"),
        (model.lineshape != "learned", "the 'learned' lineshape"),
        (model.lineshape == "learned", "the 'voigt' lineshape"),
        (model.baseline is not None, "more baseline knots"),
    ]
    first, second, *third = [remedy for applies, remedy in remedies if applies][:3]
    return f"{first}, {second} or {third[0]}" if third else f"{first} or {second}"


def _names(problem: Problem, which: Array) -> str:
    return _listed(repr(problem.quantities.blocks[index].name) for index in np.flatnonzero(which))


def _not_fitted(stages: Stages, solution: Solution) -> Iterator[str]:
    problem, away = stages.problem, outside(stages.problem)
    if away.any():
        yield (
            f"Every line of {_names(problem, away)} lies outside the region, so its values stay "
            "as given, without errors. Try widening the region, or moving or removing it."
        )
    quantities = problem.quantities
    kept = unseen(problem) & free_quantities(quantities) & ~stages.bounds.free
    shifts = quantities.places[kept[quantities.places] & ~away[quantities.place_owners]]
    if names := [described(quantities.keys[index]) for index in shifts]:
        yield (
            "A spin outside the region keeps the shift that it was given, without an error: "
            f"{_listed(names)}. Try adding a region around it, or fixing its shift."
        )
    if (absent := stages.resting & ~away).any():
        bounded = np.isfinite(stages.bounds.low[problem.quantities.areas[absent]]).any()
        yield (
            f"There is no signal above the noise and the misfit left for "
            f"{_names(problem, absent)}: the area is near zero, and position, couplings and width "
            "stay as given, without errors. Try "
            f"{'phasing the data upright, or ' * bool(bounded)}moving or removing it."
        )
    if (held := stages.held(solution) & ~away).any():
        yield (
            f"The misfit of a stronger line would draw {_names(problem, held)} off its own signal, "
            "so only its area was fitted. Try the 'learned' lineshape, or a region of its own."
        )


def _misplaced(stages: Stages, solution: Solution) -> Iterator[str]:
    problem, values = stages.problem, solution.values
    curves, quantities = problem.curves, problem.quantities
    edges = np.array([curves.ppm[region][[0, -1]] for region in curves.regions])
    fitted = ~stages.resting & ~outside(problem)
    gone, far = np.zeros((2, len(fitted)), bool)
    starts = quantities.given()
    for index, block in enumerate(quantities.blocks):
        lines = visible_lines(block, values, curves.mhz)[0] / curves.mhz
        gone[index] = not ((lines[:, None] >= edges[:, 0]) & (lines[:, None] <= edges[:, 1])).any()
        moves = np.append(lines, values[block.places]) - starts[block.places, None]
        apart = np.abs(moves).min(axis=1).max() * curves.mhz
        far[index] = apart > _FAR * (values[block.fwhm] + curves.resolution)
    if (gone & fitted).any():
        yield (
            f"Every line of {_names(problem, gone & fitted)} ended outside the region, so only its "
            "tail was fitted. Try widening the region or moving the component."
        )
    if far.any():
        yield (
            f"The signal found for {_names(problem, far)} is more than {_FAR} widths from its "
            "start, and may be another one. Try a narrower region, or bounds on its shift."
        )


def _signs(stages: Stages, solution: Solution) -> Iterator[str]:
    quantities = stages.problem.quantities
    if len(turned := np.flatnonzero(reversed_signs(stages, solution.values))):
        yield (
            "The data asks for the other sign than was given for the "
            f"{_listed(described(quantities.keys[index]) for index in turned)}. "
            "Only relative signs show in a spectrum. Try a bound at zero to keep a sign."
        )


def _at_bounds(stages: Stages, solution: Solution) -> Iterator[str]:
    quantities, values, bounds = stages.problem.quantities, solution.values, solution.bounds
    low, high = bounds.around(values)
    stuck, cancelling, unsplit = [], [], []
    for index in np.flatnonzero(bounds.free & ((values <= low) | (values >= high))):
        key, item = quantities.keys[index], quantities.items[index]
        users = isinstance(item.given, Param) and values[index] in (item.given.min, item.given.max)
        if key[1] == "area" and not users:
            cancelling += [repr(key[0])] * (index not in quantities.areas[stages.resting])
        elif key[1].startswith("j") and not values[index]:
            unsplit.append(described(key))
        # A pure Lorentzian or Gaussian is an ordinary answer, and a shape's terms are ours.
        elif users or not (key[1] == "gauss_fraction" or key[1].startswith(_OURS)):
            stuck.append(f"{described(key)} ({values[index]:.6g})")
    if stuck:
        yield (
            f"The {_listed(stuck)} ended at a bound, so the data asks for something else and the "
            "error is only a guide. Try a wider bound or a better start, or fix the value."
        )
    if unsplit:
        yield (
            f"The {_listed(unsplit)} ended at its bound of zero: the data shows no such splitting. "
            "Try a simpler pattern, or a starting value for it."
        )
    if cancelling:
        yield (
            f"The area of {_listed(cancelling)} ended at its bound of zero, since overlapping "
            "components may not cancel. Try removing it, or mixed_signs=True if it is inverted."
        )


def _widths(problem: Problem, solution: Solution) -> Iterator[str]:
    quantities, curves = problem.quantities, problem.curves
    given = [quantities.items[index].given for index in quantities.widths]
    shaped = [block.learned or block.shape is not None for block in quantities.blocks]
    if (own := np.array([isinstance(value, Param) for value in given]) & shaped).any():
        yield (
            f"Under a learned or reference shape, the Param on the fwhm of {_names(problem, own)} "
            "holds the width that the line adds to the shape, fwhm_own. Try leaving it free."
        )
    narrow = solution.values[quantities.widths] < np.diff(curves.hz).min()
    narrow &= solution.bounds.free[quantities.widths] & ~np.array(shaped)
    if curves.sampling is None and narrow.any():
        yield (
            f"The lines of {_names(problem, narrow)} are narrower than the spacing of the points, "
            "where a bare lineshape gives a biased area. Try starting from the FID, with "
            "apodization on."
        )


def _echo_or_slope(uncertainty: Uncertainty) -> Iterator[str]:
    pair = [i for i, key in enumerate(uncertainty.keys) if key[1] in ("phase_slope", "tau")]
    if len(pair) == 2:
        (first, both), (_, second) = uncertainty.covariance[np.ix_(pair, pair)]
        if both**2 > 0.999 * first * second:
            yield (
                "Across one multiplet, J evolution and a linear phase look alike, and the area "
                "may be off by more than its error. Try switching one of them off."
            )


def _indistinct(problem: Problem, uncertainty: Uncertainty, resting: Array) -> Iterator[str]:
    keys, quantities = uncertainty.keys, problem.quantities
    areas = np.array([index for index, key in enumerate(keys) if key[1] == "area"])
    covariance = uncertainty.covariance[np.ix_(areas, areas)]
    errors = np.sqrt(covariance.diagonal())
    loose = errors > 0.1 * np.abs(uncertainty.values[areas])
    leaders = quantities.leader[quantities.areas]
    # An area that may as well be zero need not be so strongly correlated to be in doubt.
    faint = (errors > 0.5 * np.abs(uncertainty.values[areas])) & ~resting
    correlation = covariance / np.outer(errors, errors)
    trading = np.where(faint | faint[:, None], np.abs(correlation) > 0.1, correlation < -0.9)
    trading &= leaders[:, None] != leaders
    unclear = uncertainty.undetermined[areas] | (trading & (loose | loose[:, None])).any(axis=1)
    if names := [repr(keys[index][0]) for index in areas[unclear]]:
        other = " and what lies under it" if len(names) == 1 else ""
        yield (
            f"The data cannot tell the areas of {_listed(names)}{other} apart: they trade against "
            "each other. Try tying their widths, fixing a position, or using fewer components."
        )
    if names := [repr(keys[index][0]) for index in areas[faint & ~unclear]]:
        yield (
            f"The area of {_listed(names)} is within two errors of zero. Try fixing its width, "
            "or removing the component."
        )
    open_keys = (keys[index] for index in np.flatnonzero(uncertainty.undetermined))
    lost = [described(key) for key in open_keys if not key[1].startswith(SHAPE_TERMS)]
    if lost:
        yield (
            f"No error can be given for the {_listed(lost)}, which the data does not determine. "
            "Try fixing or tying such a value, or a simpler model."
        )
