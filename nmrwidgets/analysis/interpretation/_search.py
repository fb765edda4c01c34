"""One search for the cuts, kinds, counts and patterns of all signals, under one score.

Fitting a stretch's patterns is the slow part. So each starts with the score that it could hope for,
and only those on the best path are fitted, until that path holds no hopes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nmrwidgets.analysis.interpretation._absorption import Absorption
from nmrwidgets.analysis.interpretation._foreign import Foreign
from nmrwidgets.analysis.interpretation._options import (
    Partners,
    SignalOption,
    hoped_for,
    options_of,
    signals_of,
)
from nmrwidgets.analysis.interpretation._paths import Link, best_scores
from nmrwidgets.analysis.interpretation._signal import Signal
from nmrwidgets.analysis.interpretation._stretches import Candidate
from nmrwidgets.fitting.search import Splitting, priors, shares_of
from nmrwidgets.spectra import Array, Floats

_UNIT_STEP = 0.035
_IN_REACH, _RIVAL = 12.0, 2.5  # nats behind the best: still followed, and worth fitting
_TOO_SMALL = 0.2  # nuclei, below which a stretch is not the compound's, and is not fitted
_MOST_ROUNDS, _MOST_READ = 14, 150
_IN_A_MIXTURE = 0.5  # the scatter of areas per nucleus
_POSSIBLE = -7.0  # the prior of a total that the formula allows
_WORTH_NAMING = 0.7  # the probability of a pattern, if the count is right
# A link has columns for three counts, for these foreign signals, and for two counts over water.
_PATTERNED, _SINGLET, _WATER = 3, 4, 5


class PathStep(NamedTuple):
    candidate: Candidate
    nuclei: int
    column: int
    option: SignalOption | None


@dataclass(eq=False)
class SignalSearch:
    """For one solvent. `totals` is the prior of each number of nuclei in all."""

    candidates: list[Candidate]
    foreign: Foreign
    premises: priors.Premises
    totals: Floats | None
    prior: float = 0.0  # of the solvent
    is_pure: bool = True  # a whole spectrum of one compound, and not a region of anything
    near_unit: float | None = None  # as another search of this spectrum has found it
    fitted: dict[tuple[float, ...], list[SignalOption]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for each in self.candidates:
            known = self.fitted.get(_key(each))
            each.options, each.is_read = known or hoped_for(*self._about(each)), bool(known)
        # The largest two may be the solvent's and water, and the compound's far smaller.
        self._areas = sorted(each.signal.area for each in self.candidates if not each.inner_ends)
        units = self._units_to_try()
        may_pair = self.totals is None or np.flatnonzero(self.totals > _POSSIBLE)[-1] % 2 == 0
        self._paired = np.repeat([0, 1][: 1 + (may_pair and self.is_pure)], len(units))
        self._units = np.resize(units, len(self._paired))
        self._unit_bounds = np.full(len(self._units), np.inf)
        self._bounds = dict.fromkeys(self.candidates, np.inf)
        self._hoped: dict[Candidate, Floats] = {}
        self._parts: dict[Candidate, tuple[Array, Floats]] = {}
        self._signals: list[tuple[Candidate, Signal]] | None = None
        self.score, self._rounds = np.inf, 0
        self.is_settled = False

    def advance(self) -> None:
        """Find the best path as things stand, and fit what it still only hopes for."""
        before, self._rounds = self._signals, self._rounds + 1
        self._find_path()
        wanted = [step.candidate for step in self._path if self._is_worth_reading(step.candidate)]
        self._signals = [
            (step.candidate, s) for step in self._path for s in self._as_partners(step)
        ]
        if not wanted and before == self._signals:
            near = (each for each in self._scores if self._bounds[each] > self._best - _RIVAL)
            wanted = [each for each in near if self._is_worth_reading(each)]
            self.is_settled = not wanted
        self.is_settled |= self._rounds >= _MOST_ROUNDS
        for each in () if self.is_settled else wanted:
            if (key := _key(each)) not in self.fitted:
                self.fitted[key] = options_of(*self._about(each))
            each.options, each.is_read = self.fitted[key], True

    def may_reach(self, score: float) -> bool:
        """Its first paths lack what couplings earn from their partners, and may still rise."""
        return self.score + _IN_REACH * (self._rounds < 3) > score

    @property
    def unit(self) -> float:
        """The area of one nucleus."""
        return float(self._units[self._row])

    def signals(self) -> list[Signal]:
        """A pattern is named only where it is likely. An "m" claims no more than a count."""
        found = []
        for step in self._path:
            confidence = self._confidence(step)
            if step.option and step.option.readings and not step.candidate.signal.is_lone:
                unnamed = step._replace(option=step.candidate.options[0])
                if confidence < _WORTH_NAMING * (of_count := self._confidence(unnamed)):
                    step, confidence = unnamed, of_count
            found += [replace(each, confidence=confidence) for each in self._as_signals(step)]
        return found

    def _about(self, each: Candidate) -> tuple[Absorption, Signal, float, float, priors.Premises]:
        ppm = self.foreign.ppm(each.signal.centre)
        return self.foreign.absorption, each.signal, each.asymmetry, ppm, self.premises

    def _is_worth_reading(self, each: Candidate) -> bool:
        large = each.signal.area > _TOO_SMALL * self.unit
        return large and not each.is_read and len(self.fitted) < _MOST_READ

    def _units_to_try(self) -> Floats:
        areas = self._areas
        least, most = areas[-3:][0] / self.premises.most, 1.4 * areas[-1]
        if self.near_unit:
            least, most = self.near_unit / 1.3, self.near_unit * 1.3
        elif self.totals is not None:
            fewest = max(np.flatnonzero(self.totals > _POSSIBLE)[0], 1)
            most = min(most, 1.3 * sum(areas) / fewest)
            least = min(max(least, sum(areas[:-2]) / self.premises.most / 2), most / 2)
        return np.exp(np.arange(np.log(least), np.log(most), _UNIT_STEP))

    def _find_path(self) -> None:
        """Among what was within reach when last scored. The rest returns if the best falls."""
        reach = self.score - self.prior - _IN_REACH if np.isfinite(self.score) else -np.inf
        while True:
            self._rows = np.flatnonzero(self._unit_bounds >= reach)
            active = [each for each in self.candidates if self._bounds[each] >= reach]
            self._scores = {each: self._option_scores(each) for each in active}
            self._links = {each: self._link(each) for each in active}
            cuts = max(each.last for each in self.candidates)
            found = best_scores(list(self._links.values()), cuts, self._endings[self._rows])
            self._through = dict(zip(active, found, strict=True))
            by_unit = np.max([each.max(axis=1) for each in found], axis=0)
            self._best, self._unit_bounds[self._rows] = float(by_unit.max()), by_unit
            self._bounds |= {each: float(scores.max()) for each, scores in self._through.items()}
            left_out = [self._bounds[each] for each in self.candidates if each not in self._links]
            left_out += np.delete(self._unit_bounds, self._rows).tolist()
            if max(left_out, default=-np.inf) <= self._best - 2 * _RIVAL:
                break
            reach = min(reach, self._best) - _IN_REACH
        self.score, self._place = self.prior + self._best, int(by_unit.argmax())
        self._row = self._rows[self._place]
        self._path = list(self._traced())

    @cached_property
    def _endings(self) -> Floats:
        by_unit = np.log(np.where(self._paired, priors.SYMMETRIC, 1 - priors.SYMMETRIC))
        water = np.log([priors.DRY if self.foreign.expects_water else 1, 1])
        totals = np.zeros(1) if self.totals is None else self.totals
        return (by_unit[:, None, None] + water[:, None] + totals).astype(np.float32)

    def _option_scores(self, each: Candidate) -> Floats:
        """Over options, symmetry and nuclei. Partners are the signals of the last best path."""
        if not each.is_read:
            if each not in self._hoped:
                self._hoped[each] = each.options[0].scores(None)[None]
            return self._hoped[each]
        partners = None
        if self._signals is not None and self.is_pure and self.premises.protons:
            apart = (s for c, s in self._signals if c.last <= each.first or c.first >= each.last)
            partners = Partners(list(apart))
        return np.array([o.scores(partners) + each.completeness(o) for o in each.options])

    def _link(self, each: Candidate) -> Link:
        if each not in self._parts:
            self._parts[each] = self._by_area(each)
        nuclei, scores = (part[self._rows] for part in self._parts[each])
        own = self._scores[each].max(axis=0)[self._paired[self._rows, None], nuclei]
        columns = np.arange(nuclei.shape[1])
        patterned = _as_impurity(each, self.premises.sharpest)
        foreign = np.where(columns == _PATTERNED, patterned, _as_singlet(each))
        if each.signal.area < self.foreign.absorption.trace:
            foreign = 0 * foreign
        if each.inner_ends:  # or shavings would earn more than their whole
            foreign = foreign * (each.signal.area > _TOO_SMALL * self._units[self._rows, None])
        foreign = foreign + each.completeness(each.options[0])  # or it would join clusters
        scores = scores + np.where(nuclei > 0, own, foreign) + each.prior
        return Link(each.first, each.last, nuclei, scores.astype(np.float32), _WATER)

    def _by_area(self, each: Candidate) -> tuple[Array, Floats]:
        """The nuclei of each choice at each unit, and the part of its score that areas decide."""
        signal, foreign = each.signal, self.foreign
        areas = signal.area / self._units[:, None]
        counted = (np.rint(areas * 1.05) + np.arange(-1, 2)).clip(1, self.premises.most)
        broad = signal.is_broad(foreign.absorption.linewidth)
        scatter = priors.BROAD_SCATTER if broad else priors.SATURATION
        overlap = (0.04 + each.area_error / self._units[:, None]) / counted
        scatters = np.hypot(scatter if self.is_pure else _IN_A_MIXTURE, overlap)
        nuclei = [counted, 0 * areas, 0 * areas]
        density = priors.area_density(areas, counted, scatters, foreign.ppm(signal.centre))
        odds = [np.exp(density) * (areas > _TOO_SMALL)]
        # The lines of a crowd lie close, but a foreign one is as likely beside it as anywhere.
        beside = np.exp(-0.4 * priors.ANOTHER_SIGNAL * (each.inner_ends == 1))
        for single in (False, True):
            found = foreign.odds(signal, areas, single=single).values()
            odds.append(beside * np.max([0 * areas, *found], axis=0))
        wet = (np.floor(areas) - np.arange(2)).clip(1, self.premises.most)
        water, under = foreign.water(signal, areas), foreign.water_under(signal, areas, wet)
        if water.any() or under.any():
            nuclei += [0 * areas, wet]
            odds += [np.exp(-0.6 * priors.ANOTHER_SIGNAL * bool(each.inner_ends)) * water, under]
        return np.hstack(nuclei).astype(int), np.log(np.hstack(odds) + 1e-300)

    def _traced(self) -> Iterator[PathStep]:
        """The best choice from each cut on, which ties may not leave to chance."""
        links = {
            each: link._replace(
                nuclei=link.nuclei[[self._place]], scores=link.scores[[self._place]].copy()
            )
            for each, link in self._links.items()
            if self._through[each][self._place].max() > self._best - 0.01
        }
        cuts, endings = max(each.last for each in links), self._endings[[self._row]]
        for number, link in enumerate(links.values()):
            link.scores[:] += 1e-3 * np.sin(7.0 * number + np.arange(link.scores.shape[1]))
        through = dict(zip(links, best_scores(list(links.values()), cuts, endings), strict=True))
        cut = 0
        while cut < cuts:
            each = max(
                (each for each in links if each.first == cut), key=lambda each: through[each].max()
            )
            nuclei = int(links[each].nuclei[0, column := int(through[each].argmax())])
            scores = self._scores[each][:, self._paired[self._row], nuclei]
            yield PathStep(each, nuclei, column, each.options[scores.argmax()] if nuclei else None)
            cut = each.last

    def _as_partners(self, step: PathStep) -> list[Signal]:
        """A large unknown counts too, or two signals could keep each other out of the compound."""
        each, nuclei = step.candidate, round(step.candidate.signal.area / self.unit + 0.2)
        if step.nuclei or step.column != _PATTERNED or not nuclei:
            return self._as_signals(step) if step.nuclei else []
        best = max(each.options, key=lambda option: option.evidence - len(option.readings))
        return [replace(each.signal, nuclei=nuclei, reading=next(iter(best.readings), None))]

    def _as_signals(self, step: PathStep) -> list[Signal]:
        signal = replace(step.candidate.signal, nuclei=step.nuclei)
        if step.option is not None:
            return signals_of(signal, step.option)
        areas = np.array([signal.area / self.unit])
        odds = self.foreign.odds(signal, areas, single=step.column == _SINGLET)
        kind, label = (
            ("water", "water") if step.column == _WATER else max(odds, key=lambda k: odds[k][0])
        )
        line = Splitting(signal.centre, (), (), (), signal.width, 0.0, signal.area)
        return [replace(signal, kind=kind, label=label, reading=line if signal.is_lone else None)]

    def _confidence(self, step: PathStep) -> float:
        """The share of the readings of this place that agree with the one that was chosen."""
        own, best = step.candidate.signal, dict[tuple, float]()
        hz = min(own.lines, key=lambda line: abs(line - own.centre))
        for each, through in self._through.items():
            if not each.signal.holds(hz) or self._bounds[each] < self._best - _IN_REACH:
                continue
            same_place = abs(each.signal.centre - own.centre) < 2 + own.width
            for nuclei in np.unique(
                self._links[each].nuclei[through > self._best - _IN_REACH]
            ).tolist():
                here = np.where(self._links[each].nuclei == nuclei, through, -np.inf)
                paired = self._paired[self._rows[here.max(axis=1).argmax()]]
                scores = self._scores[each][:, paired, nuclei]
                for option, score in zip(
                    each.options, here.max() + scores - scores.max(), strict=True
                ):
                    # In a region of anything, no count is claimed.
                    key = _as_read(
                        step, nuclei if self.is_pure else step.nuclei, option, same_place
                    )
                    best[key] = max(best.get(key, -np.inf), score)
        shares = shares_of(np.array(list(best.values())))
        return float(sum(share for key, share in zip(best, shares, strict=True) if key == ()))


def _key(each: Candidate) -> tuple[float, ...]:
    """Searches under other solvents share what was fitted to the same points."""
    return each.signal.low, each.signal.high, float(f"{each.signal.area:.3g}")


def _as_impurity(each: Candidate, sharpest: float) -> float:
    """The evidence of its best pattern, of whatever it may be."""

    def prior(reading: Splitting) -> float:
        return priors.pattern_prior(reading) + priors.width_prior(reading.fwhm, sharpest) / 2 - 1

    single = (option for option in each.options if len(option.readings) < 2)
    best = max(option.evidence + sum(map(prior, option.readings)) for option in single)
    # Any part of a multiplet has a pattern, and no count holds an impurity to be a whole one.
    return best / 2 if each.inner_ends else best


def _as_singlet(each: Candidate) -> float:
    """The same for what can only be one line."""
    if not each.is_read:
        return each.options[0].evidence * each.signal.is_lone
    singlets = (o.evidence for o in each.options if len(o.readings) == 1 and not o.readings[0].j)
    return max([0.0, *singlets])


def _as_read(step: PathStep, nuclei: int, option: SignalOption, same_place: bool) -> tuple:
    """What tells a reading from the chosen one, if anything. An "m" claims only a count."""
    if step.option is None or not nuclei:
        return () if nuclei == step.nuclei else (nuclei,)
    ours, theirs = _claimed(step.option.readings), _claimed(option.readings)
    alike = len(step.option.readings) == len(option.readings) and len(ours) == len(theirs)
    alike = alike and bool(np.allclose(ours, theirs, 0, priors.SAME_J))
    alike |= step.candidate.signal.is_lone and not len(ours) and not option.readings  # a "br s"
    if nuclei == step.nuclei and (not step.option.readings or (alike and same_place)):
        return ()
    return nuclei, len(option.readings), *np.rint(theirs).tolist()


def _claimed(readings: Sequence[Splitting]) -> Floats:
    """The couplings that a reader would rely on."""
    couplings = readings[0].couplings if readings else np.zeros(0)
    return couplings[couplings >= 2.5]
