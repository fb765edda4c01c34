"""The search of one stretch, from a start for each kind of line: ideal, decaying or flawed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from nmrwidgets.analysis.deconvolution._lines import LineList, merged
from nmrwidgets.analysis.deconvolution._moves import HOPEFUL, line_moves
from nmrwidgets.analysis.deconvolution._seeds import seeded
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.fitting.refinement import learn_shape
from nmrwidgets.fitting.search import Move, climbed
from nmrwidgets.fitting.search.priors import LINE_PHASES
from nmrwidgets.models.lineshapes import ENVELOPES, Shape

DECAYS = tuple(name for name, envelope in ENVELOPES.items() if envelope.term)  # free ones
_MOST_TO_LEARN = 14  # lines; a crowd is slow to learn from, and its shape would soak up lines
_MOST_WORK = 1e6  # points times lines, over the trials of one climb


@dataclass(frozen=True)
class Rules:
    lineshapes: tuple[str, ...]  # that may win
    line_phases: bool | None  # None: where they are needed
    most: int  # lines
    thorough: bool = True  # fit every decay, so that the comparison is complete


@dataclass(frozen=True)
class Faults:
    """What the sharpest signals showed to be wrong with the lines of a whole spectrum."""

    shape: Shape | None
    line_phases: bool


def ranked_models(ideal: Stretch, rules: Rules) -> list[Trial]:
    """The best lines under each model that was tried, the winner first."""
    seeds = seeded(ideal, rules.most, bool(rules.line_phases))
    if len(seeds.lines) > rules.most:
        return [seeds]
    if not len(seeds.lines) and not len((seeds := _climbed(seeds, rules)).lines):
        return [seeds]
    flawed = ideal.with_shape_error(seeds.lines)
    if rules.lineshapes[0] != "lorentz":
        seeds = _imposed(seeds, rules.lineshapes[0])
    # Each climb bounds the next. The first is short: more lines might only mend the shape.
    rough, plain = Trial.of(flawed, seeds.lines), Trial.of(ideal, seeds.lines)
    trials = [_climbed(plain, _with_most(rules, 1.5 * len(seeds.lines)), rough)]
    trials += _flawed_readings(rough, rules, trials[0])
    starts = [trials[0]]
    if len(rules.lineshapes) > 1 and (voigt := _as_voigt(plain)).score > plain.score:
        starts.append(voigt)
    for start in _ranked(starts):
        best = _best(trials)
        if start is not best or len(start.lines) > 1.5 * len(seeds.lines):
            trials.append(_climbed(start, _with_most(rules, 2 * len(best.lines)), best))
    trials += _other_decays(best := _best(trials), rules)
    if _best(trials) is not best:
        trials.append(_climbed(_best(trials), rules))
    return _ranked(trials)


def with_known_faults(ideal: Stretch, rules: Rules, faults: Faults) -> list[Trial]:
    """The quick way through the rest of a spectrum whose lines are known not to be ideal."""
    lines = seeded(ideal, rules.most, bool(rules.line_phases)).lines
    starts = [lines]
    if faults.shape is not None and len(lines):
        shaped = replace(lines, form=lines.form.replace(lineshape=faults.shape))
        rows, added = shaped.rows.copy(), ideal.widths(shaped) - ideal.widths(lines)
        rows["fwhm"] = np.maximum(rows["fwhm"] - added, 0.3 * rows["fwhm"])
        starts.append(shaped.with_rows(rows))
    if faults.line_phases and 1 < len(lines) <= _MOST_TO_LEARN:
        starts.append(replace(starts[-1], own_phases=True))
    flawed = ideal.with_shape_error(lines)
    trials = [Trial.of(flawed, start, steps=4, tolerance=3) for start in starts]
    return _ranked([_climbed(_best(trials), rules), *trials])


def _climbed(start: Trial, rules: Rules, rival: Trial | None = None) -> Trial:
    """No line is added where even a perfect fit would lose to the `rival`."""

    def moves(trial: Trial) -> Iterator[Move[Trial]]:
        is_open = rival is None or _could_beat(trial, rival)
        return line_moves(trial, rules.most) if is_open else iter(())

    most_fits = _MOST_WORK / start.stretch.count / (len(start.lines) + 2)
    return climbed(start, moves, lambda new, old: new.score - old.score, max(int(most_fits), 8))


def _could_beat(trial: Trial, rival: Trial) -> bool:
    """If its misfit were gone. Each further line has its price, and lines may be dropped."""
    misfit = max(trial.deviance - min(rival.deviance, 0), 0)
    return trial.score + misfit / 2 + 2 * HOPEFUL > rival.score


def _with_most(rules: Rules, lines: float) -> Rules:
    return replace(rules, most=min(rules.most, int(lines) + 2))


def _flawed_readings(rough: Trial, rules: Rules, rival: Trial) -> list[Trial]:
    """More lines, or fewer of a better shape. A poor shim can give one line several tops."""
    starts = [rough]
    if len(coarse := _clustered(rough)) < len(rough.lines):
        starts.append(Trial.of(rough.stretch, coarse, steps=6, tolerance=3))
    shaped = [_with_best_shape(start, rules) for start in starts if _could_beat(start, rival)]
    best = _climbed(start := _best([rough, *shaped]), rules, rival)
    return [best] if start is rough else [best, _climbed(rough, rules, _best([best, rival]))]


def _with_best_shape(start: Trial, rules: Rules) -> Trial:
    best = _best([start, *_other_shapes(start, rules)])
    if rules.line_phases is not None or len(start.lines) < 2 or best.deviance < -2 * LINE_PHASES:
        return best
    turned = Trial.of(start.stretch, replace(best.lines, own_phases=True), steps=5, tolerance=3)
    if turned.score < best.score or best is start:
        return _best([best, turned])
    # The shape that was learned without those phases has tried to stand for them.
    afresh = Trial.of(start.stretch, replace(start.lines, own_phases=True))
    return _best([turned, afresh, *_other_shapes(afresh, rules)])


def _other_shapes(start: Trial, rules: Rules) -> Iterator[Trial]:
    if start.deviance < HOPEFUL or len(rules.lineshapes) == 1:
        return
    yield (voigt := _as_voigt(start))
    if voigt.deviance > HOPEFUL and len(start.lines) <= _MOST_TO_LEARN:
        yield _with_learned_shape(start)


def _as_voigt(start: Trial) -> Trial:
    return Trial.of(start.stretch, _with_decay(start.lines, "voigt"), steps=6, tolerance=3)


def _with_learned_shape(start: Trial) -> Trial:
    """The start itself if no shape is worth its terms."""
    lines = replace(start.lines, form=start.lines.form.replace(lineshape="learned"), shared={})
    first = Trial.of(start.stretch, lines, steps=1)
    problem, solution = learn_shape(first.problem, first.solution)
    if len(solution.values) == len(first.solution.values):
        return start
    return Trial.of(start.stretch, first.lines.at(problem.model, solution.values), steps=2)


def _imposed(seeds: Trial, name: str) -> Trial:
    """The seeds under the one lineshape that the user asked for; skewed only if clearly so."""
    if name == "learned":
        return _with_learned_shape(seeds)
    even, skewed = (
        Trial.of(seeds.stretch, _with_decay(seeds.lines, name, s)) for s in (False, True)
    )
    is_skewed = skewed.score > even.score and skewed.solution.cost < 0.7 * even.solution.cost
    return skewed if is_skewed else even


def _other_decays(best: Trial, rules: Rules) -> list[Trial]:
    """The same lines under each decay, as NMR-Onion compares them."""
    if best.lines.form.lineshape == "learned" or len(rules.lineshapes) == 1 or not len(best.lines):
        return []
    names = ("lorentz", *(DECAYS if rules.thorough else ["voigt"]))
    return [
        Trial.of(best.stretch, _with_decay(best.lines, name, name != "lorentz"), steps=3)
        for name in names
        if name != best.lines.form.lineshape
    ]


def _with_decay(lines: LineList, name: str, skew: bool = True) -> LineList:
    decay = ENVELOPES.get(name)
    shared = {"skew": 0.0} if skew else {}
    if decay and decay.term:
        shared[decay.term] = decay.start
    return replace(lines, form=lines.form.replace(lineshape=name, skew=skew), shared=shared)


def _clustered(trial: Trial) -> LineList:
    """Lines within about a width as one, as the parts of a badly shimmed line are."""
    rows, mhz = trial.lines.rows, trial.stretch.mhz
    cuts = np.flatnonzero(np.diff(rows["ppm"]) * mhz > 1.3 * trial.usual_width) + 1
    return trial.lines.with_rows(*(merged(part, mhz) for part in np.split(rows, cuts)))


def _best(trials: list[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.score)


def _ranked(trials: list[Trial]) -> list[Trial]:
    """The best under each label, best first."""
    best: dict[str, Trial] = {}
    for trial in sorted(trials, key=lambda trial: -trial.score):
        best.setdefault(trial.lines.label, trial)
    return list(best.values())
