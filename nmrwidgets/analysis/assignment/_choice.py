"""Choosing among the readings of one cluster: the lines propose, and refits decide."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from heapq import nlargest

import numpy as np
from scipy.special import softmax

from nmrwidgets.analysis.assignment._candidates import candidates
from nmrwidgets.analysis.assignment._evidence import rarity
from nmrwidgets.analysis.assignment._lines import Group, mended
from nmrwidgets.analysis.assignment._readings import Reading, Readings, evidence_of, without_twins
from nmrwidgets.analysis.assignment._window import Form, Window, WindowFit
from nmrwidgets.models.components import LINES_OF, splittings
from nmrwidgets.spectra import Array

# Prices and gains are in log odds.
_PATCH, _USUAL_PATCH = 1.5, 3.5  # for explaining a line as shape; where most lines have one
_ECHO, _SHAPE, _LEEWAY, _COUPLING = 1.0, 1.5, 1.5, 4.0
_CLOSE = 3.0  # a rival that may come this near to the best is refitted
_REFITS = 10
_EFFORT = 30_000  # refits of one cluster, times the square of its lines
_MOST_TO_LEARN = 3  # components: in a crowd, a shape would soak up lines
_WHOLE = 0.7  # of the area, for one line to be a singlet and the others its patches
_LETTER_OF = {count: letter for letter, count in LINES_OF.items()}


@dataclass(frozen=True, eq=False)
class Option:
    reading: Reading
    odds: float  # by the list of lines
    readings: Readings
    banned: frozenset[object] = frozenset()
    trial: WindowFit | None = None

    @property
    def merit(self) -> float:
        assert self.trial is not None
        form = self.trial.form
        price = _ECHO * (form.tau is not None) + _SHAPE * (form.shape is not None)
        return self.odds + self.trial.support - price


def choose(window: Window, lines: Array, groups: list[Group]) -> tuple[WindowFit, list[float]]:
    """The best reading, refitted, and the probability of each of its groups."""
    return _Selection(window, lines, groups).outcome()


class _Selection:
    def __init__(self, window: Window, lines: Array, groups: list[Group]) -> None:
        self._window, self._count, source = window, len(lines), window.source
        self._refits_left = _EFFORT // max(len(lines), 20) ** 2
        self._one_line = np.abs(lines["area"]).max() > _WHOLE * np.abs(lines["area"]).sum()
        self._options: dict[object, Option] = {}
        if source.imperfect:  # the patches on a multiplet's lines repeat its pattern
            hosts = set(mended(lines)["source"].tolist())
            groups = [
                g if g.key[1] & hosts else replace(g, evidence=min(g.evidence, 1)) for g in groups
            ]
        lists = [Readings(source, lines, groups)]
        for reach in (0.7, 1.3) if source.imperfect else ():
            if len(fewer := mended(lines, reach)) < len(lists[-1].lines):
                lists.append(Readings(source, fewer, candidates(source, fewer)))
        self._keep(Option(window.singlets.reading, 0.0, lists[0], trial=window.singlets))
        self._firsts = [o for readings in lists if (o := self._option(readings, frozenset()))]

    def outcome(self) -> tuple[WindowFit, list[float]]:
        window = self._window
        for option in sorted(self._firsts, key=lambda option: -option.odds):
            if (
                option.trial is None
                and option.odds + window.headroom(window.singlets) > self._best().merit - _CLOSE
            ):
                self._keep(self._repaired(self._fitted(option, window.form)))
        rivals: list[tuple[float, Option]] = []
        leader = None
        for _ in range(_REFITS):
            if (best := self._best(named=True)) is not leader:
                leader, rivals = best, sorted(self._rivals(best), key=lambda pair: pair[0])
            assert best.trial is not None
            rivals = [pair for pair in rivals if self._options[_key(pair[1].reading)].trial is None]
            if not rivals or self._refits_left <= 0 or rivals[-1][0] < self._best().merit - _CLOSE:
                break
            self._keep(self._fitted(rivals.pop()[1], best.trial.form))
        fitted = [option for option in self._options.values() if option.trial]
        for option in {id(o): o for o in [self._best(), *nlargest(2, fitted, _odds)]}.values():
            self._refine(option)
        self._join_twins(self._best())
        best = self._best()
        list(self._rivals(best))
        assert best.trial is not None
        return best.trial, self._confidences(best)

    def _best(self, *, named: bool = False) -> Option:
        """`named` passes over the plain singlets, which have no rivals worth trying."""
        fitted = [option for option in self._options.values() if option.trial]
        return max(fitted[named:] or fitted, key=lambda option: option.merit)

    def _keep(self, option: Option) -> Option:
        kept = self._options.setdefault(_key(option.reading), option)
        if option.trial and (kept.trial is None or option.merit > kept.merit):
            self._options[_key(option.reading)] = kept = option
        return kept

    def _option(self, readings: Readings, banned: frozenset[object]) -> Option | None:
        if (reading := readings.best(banned)) is None:
            return None
        reading = readings.completed(reading)
        patches = self._count - len(readings.lines)
        usual = patches >= max(2, len(readings.lines) / 2)
        odds = evidence_of(reading) + patches * (_USUAL_PATCH if usual else _PATCH)
        return self._keep(Option(reading, odds, readings, banned))

    def _rivals(self, best: Option) -> Iterator[tuple[float, Option]]:
        """The best reading without each group in turn, and the merit that it may hope for."""
        assert best.trial is not None
        for group in best.reading:
            if rival := self._option(best.readings, best.banned | {group.key}):
                blame = self._window.blame(best.trial, group)
                yield best.merit + rival.odds - best.odds + 2 * blame, rival

    def _fitted(self, option: Option, form: Form, *, learn: bool = False) -> Option:
        self._refits_left -= 1
        return replace(option, trial=self._window.fit(option.reading, form, learn=learn))

    def _repaired(self, option: Option) -> Option:
        """With J evolution and a learned shape, where they earn their price."""
        window = self._window
        if not window.source.imperfect:
            return option
        assert option.trial is not None
        if (tau := _evolution(option.reading)) is not None and window.headroom(
            option.trial
        ) > _ECHO:
            option = _better(option, self._fitted(option, replace(option.trial.form, tau=tau)))
        assert option.trial is not None
        tall = [abs(group.area) for group in option.reading]
        few = sum(area > 0.1 * max(tall) for area in tall) <= _MOST_TO_LEARN
        # Another shape gives other areas, so it is taken only where the old one no longer serves.
        changed = option.trial.form.tau is not None or len(option.readings.lines) < self._count
        lost = window.singlets.support - option.trial.support
        # A shape that is learned from one line can stand for any multiplet.
        alike = any(group.j for group in option.reading) or self._one_line
        if few and alike and (window.headroom(option.trial) if changed else lost) > _SHAPE:
            form = replace(option.trial.form, shape=option.trial.form.shape or (0.0, 0.0, 1.0))
            option = _better(option, self._fitted(option, form, learn=True))
        return option

    def _refine(self, best: Option) -> None:
        """Try what the list of lines cannot show: a slight roof, or couplings that nearly agree."""
        for index in range(len(best.reading)):
            tried = [best]
            for price, group in _variants(best.reading[index]):
                assert best.trial is not None
                if self._refits_left > 0 and self._window.blame(best.trial, group) > price / 4:
                    reading = (*best.reading[:index], group, *best.reading[index + 1 :])
                    odds = best.odds + group.evidence - best.reading[index].evidence - price
                    other = self._fitted(replace(best, reading=reading, odds=odds), best.trial.form)
                    if _is_resolved(other, index):
                        tried.append(other)
                        self._keep(other)
            best = max(tried, key=lambda option: option.merit)

    def _join_twins(self, best: Option) -> None:
        """One multiplet twice over, about a width apart, is how bad shimming looks."""
        assert best.trial is not None
        reading = without_twins(best.reading)
        if self._window.source.imperfect and len(reading) < len(best.reading):
            option = replace(best, reading=reading, odds=best.odds + _USUAL_PATCH)
            tau, shape = best.trial.form.tau, best.trial.form.shape
            form = Form(_evolution(reading) if tau is None else tau, shape or (0.0, 0.0, 1.0))
            self._keep(self._fitted(option, form, learn=True))

    def _confidences(self, best: Option) -> list[float]:
        """A reading that was not refitted is taken to fit as well as the best."""
        options = list(self._options.values())
        merits = [
            o.merit if o.trial else min(best.merit + o.odds - best.odds, best.merit)
            for o in options
        ]
        shares = softmax(merits)
        return [
            float(min(shares @ [any(map(group.resembles, o.reading)) for o in options], 1))
            for group in best.reading
        ]


def _key(reading: Reading) -> object:
    return frozenset(group.key for group in reading)


def _odds(option: Option) -> float:
    return option.odds


def _better(first: Option, second: Option) -> Option:
    return max(first, second, key=lambda option: option.merit)


def _evolution(reading: Reading) -> float | None:
    """The time of J evolution that the lines' phases suggest; None without a multiplet."""
    lines = [
        (line["hz"] - group.hz, line["phase"] - group.lines["phase"].mean(), abs(line["area"]))
        for group in reading
        if group.j
        for line in group.lines
    ]
    if not lines:
        return None
    hz, phases, weights = np.transpose(lines)
    return float((weights * hz) @ phases / ((weights * hz) @ hz) / 360)


def _variants(group: Group) -> Iterator[tuple[float, Group]]:
    if group.j and not group.soft:
        yield _LEEWAY, replace(group, soft=True, evidence=group.evidence - len(group.lines) / 2)
    letters, width = splittings(group.pattern), group.tallest["width"]
    for index, letter in enumerate(letters if group.spin < 1 and len(letters) < 4 else ()):
        count, j = LINES_OF[letter] - 1, group.j[index]
        for first in range(1, count) if count <= 4 else ():  # nuclei with the larger coupling
            parts = [(j + 0.3 * width * (1 - first / count), _LETTER_OF[first + 1])]
            parts += [(j - 0.3 * width * first / count, _LETTER_OF[count - first + 1])]
            parts += [
                pair for k, pair in enumerate(zip(group.j, letters, strict=True)) if k != index
            ]
            couplings, names = zip(*sorted(parts, reverse=True), strict=True)
            pattern = "".join(names)
            price = _COUPLING + max(rarity(pattern) - rarity(group.pattern), 0)
            if min(couplings) > 0:
                yield price, replace(group, pattern=pattern, j=couplings)


def _is_resolved(option: Option, index: int) -> bool:
    """Whether a group's fitted couplings differ by enough to be reported apart."""
    assert option.trial is not None
    j = np.sort(np.array(option.trial.model._multiplets[index].j, float))
    return bool((np.diff(j) > 0.2 * option.reading[index].tallest["width"]).all())
