"""Choosing among the readings of one cluster: the lines propose moves, and the score decides."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group
from nmrwidgets.analysis.assignment._readings import Reading, Readings
from nmrwidgets.analysis.assignment._refits import Refit, Window
from nmrwidgets.fitting.search import Move, climbed, shares_of
from nmrwidgets.fitting.search.priors import line_groups as priors

_CLOSE = 3.0  # a move is fitted if its score may come this near to the best
_EFFORT = 12_000  # refits of one cluster, times the square of its lines


def best_reading(window: Window, readings: Readings) -> Reading:
    """With its groups as refitted, and with each one's share of all readings as its confidence."""
    scores: dict[object, tuple[float, Reading]] = {}

    def fitted(reading: Reading, banned: frozenset[object]) -> Refit:
        refit = window.fitted(reading, banned)
        scores[_key(reading)] = (refit.score if _is_resolved(refit) else -np.inf), reading
        return replace(refit, score=scores[_key(reading)][0])

    def moves(best: Refit) -> Iterator[Move[Refit]]:
        proposed = []
        for group, reading, banned in _neighbours(best, readings):
            if reading is not None and (key := _key(reading)) != _key(best.reading):
                # Until it is fitted, a reading is taken to follow the data as well as the best.
                score = best.score + _evidence(reading) - _evidence(best.reading)
                hope = score + 2 * window.lost_at(best, group)
                proposed.append((hope, Move(key, partial(fitted, reading, banned))))
                scores.setdefault(key, (min(score, best.score), reading))
        proposed.sort(key=lambda pair: -pair[0])
        return (move for hope, move in proposed if hope > best.score - _CLOSE)

    start = fitted(readings.best() or (), frozenset())
    effort = _EFFORT // max(len(readings.lines), 20) ** 2
    best = climbed(start, moves, lambda new, old: new.score - old.score, effort)
    # A reading that was passed over may not outweigh the one that was taken.
    scores[_key(best.reading)] = (top := max(best.score, -1e300)), best.reading
    shares = shares_of(np.minimum([score for score, _ in scores.values()], top))
    found = []
    for group, component in zip(best.reading, best.components, strict=True):
        agree = [any(map(group.resembles, reading)) for _, reading in scores.values()]
        ppm, area, *j = np.array([component.ppm, component.area, *component._couplings()], float)
        group = replace(group, hz=ppm * window.source.mhz, area=area, j=tuple(j))
        found.append(replace(group, confidence=min(float(shares @ agree), 1.0)))
    return tuple(found)


def _neighbours(
    best: Refit, readings: Readings
) -> Iterator[tuple[Group, Reading | None, frozenset[object]]]:
    """For each group, the best reading without it, and this reading with it changed."""
    for index, group in enumerate(best.reading):
        banned = best.banned | {group.key}
        yield group, readings.best(banned), banned
        for variant in _variants(group):
            yield group, (*best.reading[:index], variant, *best.reading[index + 1 :]), best.banned


def _variants(group: Group) -> Iterator[Group]:
    """What the list of lines cannot show: a slight roof, or couplings that nearly agree."""
    if group.j and not group.roofs:
        evidence = group.evidence + priors.FURTHER_PARAMETER * len(group.j)
        yield replace(group, roofs=(0.0,) * len(group.j), evidence=evidence)
    parts, step = group.splitting.groups, 0.3 * group.tallest["width"]
    for index, (count, j, roof) in enumerate(parts if group.spin < 1 and len(parts) < 4 else ()):
        for first in range(1, count) if count <= 4 and j > step else ():
            larger = first, j + step * (1 - first / count), roof
            smaller = count - first, j - step * first / count, roof
            new = group.splitting.split_by([*parts[:index], larger, smaller, *parts[index + 1 :]])
            evidence = group.evidence + 2 * priors.FURTHER_PARAMETER
            roofs = new.roofs if group.roofs else ()
            yield replace(group, pattern=new.pattern, j=new.j, roofs=roofs, evidence=evidence)


def _is_resolved(refit: Refit) -> bool:
    """Whether the fitted couplings differ from zero and each other by enough to be reported."""
    return all(
        (
            np.diff(np.sort(np.array([0, *component._couplings()], float)))
            > 0.2 * group.tallest["width"]
        ).all()
        for group, component in zip(refit.reading, refit.components, strict=True)
    )


def _key(reading: Reading) -> frozenset[object]:
    return frozenset((group.key, bool(group.roofs)) for group in reading)


def _evidence(reading: Reading) -> float:
    return sum(group.evidence for group in reading)
