"""Lineshapes compete for a stretch: more lines, or fewer lines of a better shape?"""

from dataclasses import dataclass, replace

import numpy as np

from nmrwidgets.analysis.deconvolution._detection import DetectedPeaks, detect
from nmrwidgets.analysis.deconvolution._growth import grown, usual_width
from nmrwidgets.analysis.deconvolution._lines import LineList, merged, new_rows
from nmrwidgets.analysis.deconvolution._plausibility import (
    flaws,
    is_compact,
    is_regular,
    patches,
    ranked,
)
from nmrwidgets.analysis.deconvolution._recount import recounted
from nmrwidgets.analysis.deconvolution._stretch import TIGHT, Stretch, Trial
from nmrwidgets.fitting.refinement import learn_shape
from nmrwidgets.models.lineshapes import ENVELOPES, Shape

DECAYS = tuple(name for name, envelope in ENVELOPES.items() if envelope.term)  # free ones
_HINT = 3.0  # deviance that a freer decay must gain to be worth a recount of its own
_MOST_TO_LEARN = 14  # lines; a crowd is slow to learn from, and its shape would soak up lines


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


def ranked_models(stretch: Stretch, rules: Rules) -> list[Trial]:
    """The models that were compared, the winner first."""
    seeds = seeded(stretch, rules)
    if len(seeds.lines) > rules.most:
        return [seeds]
    if rules.lineshapes[0] != "lorentz" and len(seeds.lines):
        return _imposed(stretch, seeds, rules)
    most = min(rules.most, 3 * len(seeds.lines) + 12)
    allowed = max(3, len(seeds.lines) // 2)
    plain = grown(stretch, seeds, most, lambda trial: flaws(stretch, trial) > allowed + 1)
    if not len(plain.lines):
        return [plain]
    clean = not stretch.excess(plain) and flaws(stretch, plain) <= allowed
    trials = [plain]
    if len(plain.lines) > len(seeds.lines) > 0 and (not clean or _mostly_added(plain, seeds)):
        trials += _rivals(stretch, seeds, plain, rules)
    elif not clean:
        trials += _rivals(stretch, plain, plain, rules)
    trials = [_charged(stretch, trial, plain) for trial in trials]
    if recount := _recount(stretch, trials, rules, most):
        start, likeliest = recount
        imperfect = [trial for trial in trials if _is_imperfect(trial, rules)]
        if ranked(stretch, [likeliest, *imperfect])[0] is likeliest:
            others = [trial for trial in trials if trial is not start]
            alike = [likeliest, *_other_decays(stretch, likeliest, [likeliest, *others], rules)]
            return ranked(stretch, alike) + ranked(stretch, others)
    best = ranked(stretch, trials)[0]
    nearly = best.solution.cost + 0.03 * (seeds.solution.cost - best.solution.cost)
    if any(_is_imperfect(t, rules) and t.solution.cost < nearly for t in trials):
        allowed = 0  # a shape does about as well as the patches
    if stretch.excess(best) or flaws(stretch, best) > allowed or _is_imperfect(best, rules):
        return _under_allowance(stretch, seeds if len(seeds.lines) else plain, trials[1:], rules)
    trials = ranked(stretch, trials + _other_decays(stretch, best, trials, rules))
    if trials[0] is not best:
        trials[0] = grown(stretch, stretch.fit(trials[0].lines), most, lambda _: False)
    return trials


def with_known_faults(stretch: Stretch, rules: Rules, faults: Faults) -> list[Trial]:
    """The quick way through the rest of a spectrum whose lines are known not to be ideal."""
    seeds = seeded(stretch, rules)
    starts = [seeds.lines]
    if faults.shape is not None and len(seeds.lines):
        shaped = replace(seeds.lines, form=seeds.lines.form.replace(lineshape=faults.shape))
        rows = shaped.rows.copy()
        added = stretch.widths(shaped) - stretch.widths(seeds.lines)
        rows["fwhm"] = np.maximum(rows["fwhm"] - added, 0.3 * rows["fwhm"])
        starts.append(shaped.with_rows(rows))
    if faults.line_phases and 1 < len(seeds.lines) <= _MOST_TO_LEARN:
        starts.append(replace(starts[-1], own_phases=True))
    lenient = stretch.with_allowance(usual_width(stretch, seeds.lines))
    trials = ranked(lenient, [lenient.fit(lines, steps=4, tolerance=3) for lines in starts])
    return [grown(lenient, trials[0], rules.most, lambda _: False), *trials[1:]]


def seeded(stretch: Stretch, rules: Rules) -> Trial:
    """Lorentzians at the peaks that the derivatives show."""
    curves, sign = stretch.curves, stretch.sign
    # Recorded phasing and dead time turn the lines, and the model repeats that by itself.
    back = curves.absorption(np.zeros(len(curves.quantities))) if stretch.plain.complex else 1
    seen = stretch.calm * back, stretch.raw * back, stretch.level, curves.resolution / stretch.step
    readings = detect(*seen, stretch.phase)
    if sign and any((peaks.signs != sign).any() for peaks in readings):
        # A part of a crowd has no baseline at its ends, and its valleys may pass for lines.
        (peaks,) = detect(*seen, 90 - 90 * sign)
        kept = peaks.signs == sign
        readings = [replace(peaks, places=peaks.places[kept], signs=peaks.signs[kept])]
    trials = [_at_peaks(stretch, peaks, rules) for peaks in readings]
    return min(trials, key=lambda trial: trial.score)


def _at_peaks(stretch: Stretch, peaks: DetectedPeaks, rules: Rules) -> Trial:
    curves = stretch.curves
    width, places = peaks.width * stretch.step, peaks.places[: rules.most + 1]
    own = max(width - curves.resolution, width / 4)
    rows = new_rows(curves.ppm[places], own, 1e-300 * peaks.signs[: rules.most + 1])
    form = stretch.form.replace(terms={"phase": peaks.phase})
    lines = LineList(
        rows, form, own_phases=bool(rules.line_phases), any_phases=bool(rules.line_phases)
    ).with_rows(rows)
    return stretch.fit(lines, steps=6, tolerance=3, within=width)


def _recount(
    stretch: Stretch, trials: list[Trial], rules: Rules, most: int
) -> tuple[Trial, Trial] | None:
    """Of the Lorentzians and of a freer decay, since pairs of the one can imitate the other."""
    plain, *rivals = trials
    if stretch.criterion != "bic" or len(plain.lines) < 3 or stretch.excess(plain):
        return None
    decays = [
        t for t in rivals if len(t.lines) and not _is_imperfect(t, rules) and not stretch.excess(t)
    ]
    if not decays and "voigt" in rules.lineshapes:
        voigt = stretch.fit(_with_decay(plain.lines, "voigt"), steps=4, tolerance=3)
        tiled = (stretch.gaps(plain.lines) < TIGHT).any()
        decays = [voigt] if tiled or voigt.deviance < plain.deviance - _HINT else []
    return recounted(stretch, [plain, *ranked(stretch, decays)[:1]], most)


def _other_decays(stretch: Stretch, best: Trial, trials: list[Trial], rules: Rules) -> list[Trial]:
    """The best lines under each decay that has not been tried."""
    tried = {trial.lines.form.lineshape for trial in trials}
    return [
        _charged(stretch, stretch.fit(_with_decay(best.lines, decay), steps=3, tolerance=3), best)
        for decay in DECAYS
        if rules.thorough and decay in rules.lineshapes and decay not in tried
    ]


def _charged(stretch: Stretch, trial: Trial, other: Trial) -> Trial:
    """The same lines are spared no more under a freer decay, whose widths are merely less sure."""
    if len(trial.lines) != len(other.lines):
        return trial
    added = int(trial.solution.bounds.free.sum()) - int(other.solution.bounds.free.sum())
    return stretch.priced(trial, max(trial.parameters, other.parameters + added))


def _is_imperfect(trial: Trial, rules: Rules) -> bool:
    """A spectrum that needs a learned shape or line phases has smaller faults as well."""
    lines = trial.lines
    shaped = lines.form.lineshape not in ("lorentz", *ENVELOPES)
    return shaped or (lines.own_phases and not rules.line_phases)


def _mostly_added(plain: Trial, seeds: Trial) -> bool:
    """An error of shape asks for a line beside every strong one."""
    power = seeds.lines.rows["area"] ** 2
    return len(plain.lines) - len(seeds.lines) >= 0.5 * (power > 0.1 * power.max()).sum()


def _rivals(stretch: Stretch, seeds: Trial, plain: Trial, rules: Rules) -> list[Trial]:
    """Better shapes on few lines. A decay that explains some of the misfit gets more lines too."""
    rivals = _shaped(stretch, seeds, plain, rules)
    missing = seeds.solution.cost - min(plain.solution.cost, seeds.solution.cost)
    # The lines that the seeds lack may hide most of what the shape brings.
    share = 0.5 if is_regular(stretch, plain) else 0.05
    for index, rival in enumerate(rivals):
        hopeful = rival.solution.cost < seeds.solution.cost - share * missing
        if hopeful and not _is_imperfect(rival, rules):
            most = min(len(plain.lines) + 4, rules.most)
            rivals[index] = grown(stretch, rival, most, lambda t: flaws(stretch, t) > 2)
            break
    return rivals


def _shaped(stretch: Stretch, seeds: Trial, plain: Trial, rules: Rules) -> list[Trial]:
    starts, rivals = [seeds], []
    if not is_regular(stretch, plain):
        width = usual_width(stretch, seeds.lines)
        coarse = stretch.fit(_clustered(stretch, seeds.lines, 1.3 * width), steps=8, tolerance=3)
        starts += [coarse] * (len(coarse.lines) < len(seeds.lines))
    needed = False
    for start in starts:
        if rules.line_phases is None and len(start.lines) > 1 and stretch.excess(plain):
            turned = stretch.fit(replace(start.lines, own_phases=True), steps=6, tolerance=3)
            if needed := needed or turned.solution.cost < 0.6 * start.solution.cost:
                rivals.append(start := turned)
        if "voigt" in rules.lineshapes:
            rivals.append(stretch.fit(_with_decay(start.lines, "voigt"), steps=8, tolerance=3))
            gain, missing = (start.solution.cost - t.solution.cost for t in (rivals[-1], plain))
            if not stretch.excess(rivals[-1]) and rivals[-1].score < plain.score:
                break
            if gain < 0.3 * missing and is_regular(stretch, plain):
                break  # the lines explain it, and a change of shape does not begin to
        if "learned" in rules.lineshapes:
            learned = _learned(stretch, start, rules)
            rivals += learned
            rivals += [t for each in learned for t in _with_phases(stretch, start, each, rules)]
    return rivals


def _with_phases(stretch: Stretch, start: Trial, learned: Trial, rules: Rules) -> list[Trial]:
    """A poor shape can hide the lines' own phases until it has been learned."""
    if rules.line_phases is not None or start.lines.own_phases or len(start.lines) < 2:
        return []
    if not stretch.excess(learned):
        return []
    turned = stretch.fit(replace(learned.lines, own_phases=True), steps=8, tolerance=3)
    if turned.solution.cost > 0.6 * learned.solution.cost:
        return []
    afresh = stretch.fit(replace(start.lines, own_phases=True), steps=6, tolerance=3)
    return [min([turned, *_learned(stretch, afresh, rules)], key=lambda trial: trial.score)]


def _learned(stretch: Stretch, start: Trial, rules: Rules) -> list[Trial]:
    lines = replace(start.lines, shared={})
    if len(lines) > _MOST_TO_LEARN and rules.lineshapes != ("learned",):
        return []
    first = stretch.fit(replace(lines, form=lines.form.replace(lineshape="learned")), steps=1)
    problem, solution = learn_shape(first.problem, first.solution)
    if len(solution.values) == len(first.solution.values):
        return []
    trial = stretch.fit(first.lines.at(problem.model, solution.values), steps=1)
    return [trial] if is_compact(stretch, trial, usual_width(stretch, start.lines)) else []


def _imposed(stretch: Stretch, seeds: Trial, rules: Rules) -> list[Trial]:
    """The lines under the one lineshape that the user asked for."""
    (name,) = rules.lineshapes
    if name == "learned":
        start = (_learned(stretch, seeds, rules) or [seeds])[0]
    else:
        even, skewed = (stretch.fit(_with_decay(seeds.lines, name, skew)) for skew in (False, True))
        start = (
            skewed
            if skewed.score < even.score and skewed.solution.cost < 0.7 * even.solution.cost
            else even
        )
    trial = grown(stretch, start, rules.most, lambda trial: patches(stretch, trial) > 3)
    if stretch.excess(trial) or patches(stretch, trial) > 3:
        return _under_allowance(stretch, start, [], rules)
    return [trial]


def _under_allowance(
    stretch: Stretch, seeds: Trial, rivals: list[Trial], rules: Rules
) -> list[Trial]:
    """No model reaches the noise, so a line must show more than an error of shape could."""
    starts = [seeds, *rivals]
    least = min(starts, key=lambda trial: trial.solution.cost)
    lenient = stretch.with_allowance(usual_width(stretch, least.lines))
    trials = ranked(lenient, [lenient.fit(start.lines, steps=4, tolerance=3) for start in starts])
    trials[0] = grown(lenient, trials[0], rules.most, lambda _: False)
    # The runner-up may need to lose lines where the first needed to gain some.
    if len(trials) > 1:
        trials[1] = grown(lenient, trials[1], len(trials[0].lines) + 1, lambda _: False)
    return ranked(lenient, trials)


def _with_decay(lines: LineList, name: str, skew: bool = True) -> LineList:
    decay = ENVELOPES[name]
    shared = ({"skew": 0.0} if skew else {}) | ({decay.term: decay.start} if decay.term else {})
    return replace(lines, form=lines.form.replace(lineshape=name, skew=skew), shared=shared)


def _clustered(stretch: Stretch, lines: LineList, gap: float) -> LineList:
    """Lines closer than `gap` Hz as one, as the parts of a badly shimmed line are."""
    cuts = np.flatnonzero(np.diff(lines.rows["ppm"]) * stretch.mhz > gap) + 1
    return lines.with_rows(*(merged(rows, stretch.mhz) for rows in np.split(lines.rows, cuts)))
