"""Changes to a fitted model, each of which is tried before it is advised."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from nmrwidgets.fitting._fit import fit
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Baseline, Model
from nmrwidgets.models.components import LINE_TERMS, Multiplet, splittings
from nmrwidgets.spectra import InputError

_CLEAR = 10.0  # fall in BIC
_LEAST_GAIN = 0.1  # of the residual's sum of squares
_PATTERNS_FOR = 2  # components, those with the most misfit under them


@dataclass(frozen=True)
class Advice:
    """One change that helps: `text` says what and how much, and `model` is ready to fit."""

    text: str
    model: Model = field(repr=False)


def advice(result: FitResult, progress: Callable[[int], None] | None) -> list[Advice]:
    result.model._require_functions()
    found, by_shape = [], 0.0
    for text, change, simpler in _changes(result):
        try:
            trial = fit(result.spectrum, change(), progress=progress)
        except InputError:  # the model or the region does not allow it
            continue
        gain, left = result.bic - trial.bic, _squares(trial) / (_squares(result) + 1e-300)
        new = {doubt.kind for doubt in trial._record.warnings} - {
            d.kind for d in result._record.warnings
        }
        if new - {"misfit", "left_over", "unsettled"} or not _keeps_signals(result, trial):
            continue
        if [c.pattern for c in trial.model.components] == [
            c.pattern for c in result.model.components
        ]:
            by_shape = max(by_shape, gain)
        elif not simpler and len(trial.table) == len(result.table) and gain < by_shape:
            continue  # more lines that only mimic a shape
        if simpler and (gain > 0 or left < 1.02):
            found.append((gain, Advice(f"{text}: the fit is as good without.", trial.model)))
        elif gain > _CLEAR and (left < 1 - _LEAST_GAIN or result.reduced_chi2 < 2):
            before, after = np.sqrt([result.reduced_chi2, trial.reduced_chi2])
            effect = f"the residual falls from {before:,.1f} to {after:,.1f} times the noise"
            found.append((gain, Advice(f"{text}: {effect}.", trial.model)))
    return [each for _, each in sorted(found, key=lambda entry: -entry[0])]


def _squares(result: FitResult) -> float:
    return float((np.abs(result.residual.values) ** 2).sum())


def _keeps_signals(result: FitResult, trial: FitResult) -> bool:
    """A change that doubles the areas has only patched the curve."""
    before, after = (
        each.table["area"].reindex(result.table.index).abs().sum() for each in (result, trial)
    )
    return bool(after < 2 * before or result.reduced_chi2 > 30 * trial.reduced_chi2)


def _changes(result: FitResult) -> Iterator[tuple[str, Callable[[], Model], bool]]:
    """Each in words, what makes its model, and whether that is a simpler one."""
    model, doubts = result.model, result._record.warnings
    for name in (
        n for d in doubts if d.kind in ("absent", "covered", "cancelling") for n in d.components
    ):
        rest = [component for component in model.components if component.name != name]
        yield f"Remove {name!r}", partial(model.replace, components=rest), True
    for name in (n for d in doubts if d.kind in ("unsplit", "collapsed") for n in d.components):
        if isinstance(old := model[name], Multiplet):
            letters = list(splittings(old.pattern))
            del letters[int(np.argmin([result.table.loc[name, j] for j in old._named("coupling")]))]
            yield *_with_pattern(model, old, "".join(letters) or "s"), True
    peak = _highest_peak(result)
    if not peak and not (result._record.integrals and result._record.integrals.shape_error):
        return
    for text, changes in _options(model):
        yield text, partial(model.replace, **changes), False
    if peak:
        name = next(n for k in itertools.count(1) if (n := f"new{k}") not in result.table.index)
        for pattern, word in (("s", "line"), ("d", "doublet")):
            more = [*model.components, Multiplet(name, peak, pattern)]
            yield f"Add a {word} at {peak:.3f} ppm", partial(model.replace, components=more), False
    misfit = np.abs(result.curves.values.real) @ np.abs(result.residual.values)
    for index in np.argsort(-misfit)[:_PATTERNS_FOR]:
        if isinstance(old := model.components[index], Multiplet) and old.pattern != "m":
            finer = "" if old.pattern == "s" else old.pattern
            others = {"s": ["t", "q"], "d": ["t", "q"], "t": ["dd", "quint"], "q": ["d", "dt"]}
            for pattern in [finer + "d", *others.get(old.pattern, [])]:
                yield *_with_pattern(model, old, pattern), False


def _options(model: Model) -> Iterator[tuple[str, dict[str, Any]]]:
    split = [c for c in model._multiplets if c._couplings()]
    if model.phase is None:
        yield "Fit the phase", {"phase": "constant"}
    elif model.phase == "constant" and len(model.components) > 1:
        yield "Let the phase slope", {"phase": "linear"}
    if model.baseline is None:
        yield "Fit a baseline", {"baseline": Baseline()}
    else:
        knots = 2 * model.baseline.knots + 3
        yield (
            f"Give the baseline {knots} knots",
            {"baseline": Baseline(3, knots, model.baseline.shared)},
        )
    if not model.apodization:
        yield "Switch apodization on", {"apodization": True}
    if model._automatic:
        return
    yield "Let the fit choose the lineshape ('auto')", {"lineshape": "auto", "skew": False}
    if model.lineshape == "lorentz":
        yield "Use Voigt lines", {"lineshape": "voigt"}
    if split and not model.j_evolution:
        yield "Fit J evolution, as in an echo", {"j_evolution": True}
    if any("roof_1" not in c.terms for c in split):
        roofed = [
            c._with_values({f"roof_{j[1:]}": 0.0 for j in c._named("coupling")})
            if c in split
            else c
            for c in model.components
        ]
        yield "Allow roofing", {"components": roofed}


def _with_pattern(model: Model, old: Multiplet, pattern: str) -> tuple[str, Callable[[], Model]]:
    def changed() -> Model:
        terms = {
            name: value for name, value in old.terms.items() if not name.startswith(LINE_TERMS)
        }
        fresh = {k: None for k in ("fwhm", "area") if isinstance(getattr(old, k), float)}
        new = old.replace(pattern=pattern, j=(), terms=terms, **fresh)
        return model.replace(components=[new if c is old else c for c in model.components])

    return f"Make {old.name!r} a {pattern}", changed


def _highest_peak(result: FitResult) -> float | None:
    """The shift at which the residual looks most like a signal with the sign of the others."""
    problem, values = result._problem, result.model._quantities.given()
    upright = (result.residual.values * problem.curves.absorption(values)).real
    upright *= np.sign(result.table["area"].sum())
    smooth = np.convolve(upright, np.ones(3) / 3, "same")
    return float(problem.curves.ppm[smooth.argmax()]) if smooth.max() > 4 * result.noise else None
