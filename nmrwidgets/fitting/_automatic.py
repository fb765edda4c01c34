"""``lineshape="auto"``: a plain fit gains, one by one, what its misfit asks for."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy

from nmrwidgets.fitting.engine import ROUGH, Problem, bounds_of, inverse_of, shape_share, solve
from nmrwidgets.fitting.refinement import (
    Placement,
    Solved,
    apparent_widths,
    is_incomplete,
    kept_near,
    lies_on_another,
    shape_bounds,
    weak_components,
    with_learned_shape,
)
from nmrwidgets.fitting.starts import unexplained
from nmrwidgets.fitting.uncertainty import Integrated, integrals_of
from nmrwidgets.models import Baseline, Key, Model, Param, Value
from nmrwidgets.models.components import WHOLE_MODEL
from nmrwidgets.processing import unbroadened
from nmrwidgets.spectra import Array, Floats

_ROOF_GAIN = 1.3  # times the misfit per line, for a roof that could be a patch on a neighbour
_ECHO_GAIN = 0.4  # J evolution can mimic a little of any skew, so it must explain much
_WIDEST_SPLIT = 3.0  # Hz between the tops of a line that a poor shim has split
_SPLINES = (Baseline(3, 2), Baseline(3, 5), Baseline(3, 10))


class Chosen(NamedTuple):
    fit: Solved
    integrated: Integrated
    words: str


def chosen(plain: Solved, *, roofs: bool = False) -> Chosen:
    """A model whose choice is held gains nothing, or only `roofs`."""
    # A powder or a measured spectrum brings its own shape.
    continuous = any(block.structure.continuous for block in plain.blocks)
    if continuous or plain.absent.all() or not shape_share(plain.problem, plain.solution):
        return _by_least_squares(plain, plain)
    if plain.stand_ins:
        return _with_signals_missing(plain)
    if plain.problem.model._has_chosen:
        if _lacks_flanks(plain):
            return _by_least_squares(plain, plain)
        fit = _with_line_terms(plain, echo=False) if roofs else plain
    else:
        fit = _with_line_terms(_with_spline(_without_window(plain)))
    if is_incomplete(plain) and is_incomplete(fit):
        return _with_signals_missing(plain)
    if _may_learn(fit) and shape_share(fit.problem, fit.solution):
        shaped = _with_shape(fit)
        if not (_ran_away(shaped, fit) or _is_multiplet(shaped)):
            fit = _with_line_terms(shaped)
    integrals, scatter = integrals_of(fit.problem, fit.solution)
    areas = fit.solution.values[fit.problem.quantities.areas]
    # No fault of shape is worth half the signal: such an integral is of something else.
    if scatter is None or np.abs(integrals.values - areas).sum() > np.abs(areas).sum() / 2:
        return _by_least_squares(_on(plain.problem, fit).solved(fit.solution.values), plain)
    credible = _credible(fit, integrals.values)
    wanted = np.where(credible, integrals.values, areas)
    fit, following = _with_areas(_on(plain.problem, fit), wanted)
    following = following * credible[:, None] * credible
    fit = fit.with_solution(replace(fit.solution, converged=plain.solution.converged))
    errors = integrals.errors[[1, 1]]
    apart = fit.solution.values[fit.problem.quantities.areas] - integrals.values
    errors[0, 0] = np.hypot(errors[0, 0], apart)
    integrated = Integrated(integrals._replace(errors=errors), following @ scatter @ following.T)
    return Chosen(fit, integrated, _in_words(fit, plain, True))


def _by_least_squares(fit: Solved, plain: Solved) -> Chosen:
    integrals = integrals_of(fit.problem, fit.solution).integrals
    return Chosen(fit, Integrated(integrals, None), _in_words(fit, plain, False))


def _with_signals_missing(plain: Solved) -> Chosen:
    """A shape would imitate them."""
    words = "Auto chose Lorentzian lines, as much of the signal has no component."
    return _by_least_squares(plain, plain)._replace(words=words)


def _credible(fit: Solved, integrals: Floats) -> Array:
    """False in a region whose integrals are not within its whole signal of the areas, which the
    sum over a stronger region would hide. Near its null, a signal may look like anything."""
    curves, values = fit.problem.curves, fit.solution.values
    areas = values[fit.problem.quantities.areas]
    middles = np.array([curves.ppm[region].mean() for region in curves.regions])
    homes = np.abs(values[fit.problem.quantities.positions, None] - middles).argmin(axis=1)
    return (np.bincount(homes, np.abs(integrals - areas) - np.abs(areas)) <= 0)[homes]


def _lacks_flanks(fit: Solved) -> bool:
    """Whether Lorentzians fill their regions. The baseline then sets the integrals far from the
    areas, and the runs of a series that show a misfit would not compare with those that do not."""
    problem, values = fit.problem, fit.solution.values
    widest = max(np.ptp(problem.curves.hz[region]) for region in problem.curves.regions)
    shaped = len(values[problem.quantities.shape]) > 3
    return not shaped and apparent_widths(problem, values).min() > widest / 4


def _may_learn(fit: Solved) -> bool:
    """Not where a shape would take over a width that is held, or the broadening by exchange."""
    model = fit.problem.model
    bounded = any(isinstance(model[name].fwhm, Param) for name in model._automatic)
    limited = model.limits and model.limits.fwhm
    exchanging = any(block.structure.traded for block in fit.blocks)
    return not (bounded or limited or exchanging or model._has_chosen)


def _is_multiplet(fit: Solved) -> bool:
    """Whether the shape has tops further apart than a shim puts them: a missing coupling."""
    problem, values = fit.problem, fit.solution.values
    if len(terms := values[problem.quantities.shape].reshape(-1, 3)) < 2:
        return False
    offsets, widths, weights = terms.T
    widths = widths + values[problem.quantities.widths].min() + problem.curves.resolution
    hz = np.linspace(offsets.min() - 1, offsets.max() + 1, 200)
    curve = widths / (widths**2 + 4 * (hz[:, None] - offsets) ** 2) @ weights
    tops = hz[scipy.signal.find_peaks(curve, prominence=0.2 * curve.max())[0]]
    return len(tops) > 1 and np.ptp(tops) > _WIDEST_SPLIT


def _without_window(fit: Solved) -> Solved:
    """A window hides flaws of the lines and blurs them into their neighbours. Areas are to be the
    same under any window, so they are taken where there is none."""
    spectrum, sampling = fit.problem.spectrum, fit.problem.curves.sampling
    # Without zero filling, the end of the FID would then fold into every integral.
    filled = sampling is not None and sampling.size > 1.5 * sampling.points
    if not filled or (sharper := unbroadened(spectrum)) is spectrum:
        return fit
    return fit.replace(problem=fit.problem.on(sharper)).solved(fit.solution.values, 0.3, 25)


def _on(given: Problem, fit: Solved) -> Solved:
    """The fit's model on the spectrum as it was given."""
    return fit.replace(problem=given.with_model(fit.problem.model))


def _ran_away(new: Solved, old: Solved) -> bool:
    """Whether a shape has moved a signal by its width, or changed it by more than any tail can."""
    problem, values = old.problem, old.solution.values
    moved = problem.quantities.furthest(new.solution.values, values) * problem.curves.mhz
    integrals = integrals_of(problem, old.solution).integrals.values
    change = np.abs(new.solution.values[problem.quantities.areas] - integrals)
    allowed = 0.15 * np.abs(integrals) + 0.02 * np.abs(integrals).max()
    return bool(
        (
            (moved > apparent_widths(problem, values)) & ~weak_components(problem, values)
            | (change > allowed)
        ).any()
    )


def _under(fit: Solved, model: Model) -> tuple[Placement, Floats]:
    """The same fit for a model with further quantities, which start at their defaults."""
    old, new = fit.problem.quantities, model._quantities

    def carried(values: Floats) -> Floats:
        known = dict(zip(old.keys, values.tolist(), strict=False))
        return new.tied(
            np.array([known.get(k, v) for k, v in zip(new.keys, new.given(), strict=True)])
        )

    problem, values = fit.problem.with_model(model), carried(fit.solution.values)
    shaped = len(values[new.shape]) > 3
    bounds = shape_bounds(problem, values, fit.solution.residual) if shaped else bounds_of(problem)
    return fit.replace(
        problem=problem, bounds=bounds, start=carried(fit.start), trusted=values
    ), values


def _refitted(fit: Solved, model: Model) -> Solved:
    placement, values = _under(fit, model)
    return placement.solved(values, 0.3, 25)


def _with_spline(fit: Solved) -> Solved:
    """A rolling baseline, where that and not the lines is what the misfit is made of."""
    problem, best, left = fit.problem, fit, np.abs(fit.problem.points(fit.solution.residual))
    curve = (
        problem.curves.total(fit.solution.values) * problem.curves.absorption(fit.solution.values)
    ).real
    flanks = np.abs(curve) <= np.median(np.abs(curve))
    if (left[flanks] ** 2).sum() < 0.25 * (left**2).sum():  # it lies under the lines
        return fit
    for spline in (
        _SPLINES if problem.model.baseline == Baseline() and len(problem.data) > 200 else ()
    ):
        model, now = problem.model.replace(baseline=spline), best.solution.residual
        if unexplained(problem, problem.with_model(model).levelled(now)) < 0.3 * unexplained(
            problem, now
        ):
            best = _refitted(best, model)
    return best


def _with_line_terms(fit: Solved, *, echo: bool = True) -> Solved:
    """Roofs and J evolution, as far as one linear step shows them to help."""
    problem, model = fit.problem, fit.problem.model
    weak = weak_components(problem, fit.solution.values) | fit.absent
    roofs = [
        (block.name, f"roof_{k + 1}")
        for block, faint in zip(fit.blocks, weak, strict=True)
        if block.structure.first_order and block.name in model._automatic and not faint
        if getattr(model[block.name], "leeway", None) is None  # which bounds its intensities
        for k in range(len(block.pattern.steps))
    ]
    # Between lines that overlap, J evolution only mimics another coupling and area.
    widths = apparent_widths(problem, now := fit.solution.values)
    resolved = any(
        (now[b.j] > 3 * w).any()
        for b, w, faint in zip(fit.blocks, widths, weak, strict=True)
        if not faint
    )
    evolved = echo and roofs and resolved and model.phase != "linear"
    offered = [*roofs, (WHOLE_MODEL, "tau")] if evolved else roofs
    offered = [key for key in offered if key not in problem.quantities.index]
    wide, values = _under(fit, _with_terms(model, offered))
    if not (offered := [key for key in offered if key in wide.problem.quantities.index]):
        return fit
    free = wide.bounds_for(fit.absent, np.zeros(len(weak))).free
    residual, rows = wide.problem.linearised(values, free)
    inverse = inverse_of(wide.problem.gram(rows)[0], ridge=1e-7)
    gains = np.zeros(len(values))
    gains[free] = (inverse.matrix @ (rows @ residual) / inverse.errors) ** 2
    misfit = max(problem.noise.excess(float(residual @ residual), len(residual)), 0)
    least = 2 * np.log(len(residual)) * fit.variance(residual)
    alone = {b.name for k, b in enumerate(fit.blocks) if not lies_on_another(problem, now, k)}
    lines = sum(len(block.pattern.weights) for block in compress(fit.blocks, ~weak))
    shares = [
        (0 if key[0] in alone else _ROOF_GAIN / lines) if key in roofs else _ECHO_GAIN
        for key in offered
    ]
    index = wide.problem.quantities.index
    taken = [
        key
        for key, share in zip(offered, shares, strict=True)
        if gains[index[key]] > max(least, share * misfit)
    ]
    return _refitted(fit, _with_terms(model, taken)) if taken else fit


def _with_terms(model: Model, keys: list[Key]) -> Model:
    def terms(owner: str) -> dict[str, Value]:
        return {name: 0.0 for each, name in keys if each == owner}

    components = [c._with_values(own) if (own := terms(c.name)) else c for c in model.components]
    return model.replace(components=components, terms={**model.terms, **terms(WHOLE_MODEL)})


def _tolerance(fit: Solved) -> float:
    """For a shape's terms, which creep on for long: a step must mend 0.3% of what is left."""
    return max(3.0, 0.003 * len(fit.problem.data))


def _with_shape(fit: Solved) -> Solved:
    """Learned as any other, and then called "auto" again."""
    model = fit.problem.model
    components = [
        c.replace(lineshape="learned") if c.name in model._automatic else c
        for c in model.components
    ]
    echo = bool(len(fit.solution.values[fit.problem.quantities.tau]))
    start, values = _under(fit, model.replace(components=components, j_evolution=echo))
    learned = with_learned_shape(start.solved(values, ROUGH, 1), _tolerance(fit), 12)
    if len(learned.solution.values[learned.problem.quantities.shape]) == 3:
        return fit
    problem = learned.problem.with_model(model.replace(terms=learned.problem.model.terms))
    return learned.replace(problem=problem)


def _with_areas(fit: Solved, integrals: Floats) -> tuple[Solved, Floats]:
    """With the free areas at their integrals as far as ties and bounds allow, and the matrix
    by which the areas then follow the integrals."""
    problem, solution, areas = fit.problem, fit.solution, fit.problem.quantities.areas
    quantities, bounds, values = problem.quantities, solution.bounds, solution.values.copy()
    free = np.intersect1d(areas[bounds.free[areas]], quantities.leader[areas[~fit.absent]])
    mapping = (quantities.leader[areas, None] == free) * quantities.scale[areas, None]
    inverse = np.linalg.pinv(mapping)
    values[free] += inverse @ (integrals - values[areas])
    held = kept_near(problem, bounds, values, ~fit.absent)
    held = replace(held, free=bounds.free & ~np.isin(np.arange(len(values)), free))
    final = solve(problem, quantities.tied(bounds.clipped(values)), held, _tolerance(fit), 12)
    _, rows = problem.linearised(final.values, bounds.free)  # the areas have errors all the same
    gram = problem.gram(rows)[0]
    final = replace(final, bounds=bounds, rows=rows, gram=gram)
    return fit.with_solution(final), mapping @ inverse


def _in_words(fit: Solved, plain: Solved, integrated: bool) -> str:
    quantities, baseline = fit.problem.quantities, fit.problem.model.baseline
    terms = len(fit.solution.values[quantities.shape]) // 3
    roofed = dict.fromkeys(
        repr(owner) for owner, name in quantities.keys if name.startswith("roof_")
    )
    parts = [f"a learned shape of {terms} terms" if terms > 1 else "Lorentzian lines"]
    parts += [f"roofing of {', '.join(list(roofed)[:5])}{', ...' * (len(roofed) > 5)}"] * bool(
        roofed
    )
    parts += ["J evolution"] * len(fit.solution.values[quantities.tau])
    if baseline and baseline != plain.problem.model.baseline:
        parts.append(f"a baseline with {baseline.knots} knots")
    return f"Auto chose {'; '.join(parts + ['areas from the integrals'] * integrated)}."
