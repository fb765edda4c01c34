"""The simplest pattern that an outline supports, or none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.patterns._outline import Outline, Splitting
from nmrwidgets.analysis.patterns._search import starts

_SHAPE = 0.015  # misfit that the shape of the lines may leave, whatever the pattern
_PER_COUPLING, _PER_PARTNER = 0.45, 0.12  # in the log of the squared misfit
_MOST_MISFIT = (0.10, 0.085, 0.075, 0.06, 0.05)  # by the number of different couplings
_FINALISTS = 9
_CLEAR_LEAD = 0.25
_SMALL, _SAME = 2.5, 0.5  # Hz: readings differ only if their larger couplings do
_RESOLVED = 0.7  # of a line's width
_SHOULDER, _LEANING = 2.0, 0.2  # Hz and roof
_STRAY = 0.12  # of the area


def named(outline: Outline, largest: float) -> Splitting | None:
    """`largest` is the largest coupling to expect, in Hz."""
    found = _best(outline, largest)
    # Only a far larger coupling could lean so: this is a shoulder that the shims have put there.
    while found and found.j and found.j[-1] < _SHOULDER and abs(found.roofs[-1]) > _LEANING:
        found = found.without_smallest()
    return found


def _best(outline: Outline, largest: float) -> Splitting | None:
    readings = ranked(outline, largest)
    best = readings[0]
    if best.misfit > most_misfit(best):
        plain = [each for each in readings if len(each.j) <= 2][:1]
        return next(filter(None, (_with_strays(outline, each) for each in plain)), None)
    lead = _cost(outline, best) + _CLEAR_LEAD
    rivals = [each for each in readings[1:] if _cost(outline, each) < lead and _differ(best, each)]
    # One that puts much of its area beyond the outline has only borrowed the best one's lines.
    doubted = any(abs(each.area) < (1 + _STRAY) * abs(best.area) for each in rivals)
    return None if doubted and len(best.couplings) > 2 else best


def most_misfit(reading: Splitting) -> float:
    return _MOST_MISFIT[len(reading.j)] if len(reading.j) < len(_MOST_MISFIT) else 0


def ranked(outline: Outline, largest: float) -> list[Splitting]:
    found = sorted(
        starts(outline, largest),
        key=lambda pair: np.log(max(pair[0], 0) + 1e-3) + _price(pair[1]) / 3,
    )
    simple = [[s for _, s in found if sum(s.counts) == count][:1] for count in (0, 1)]
    chosen = [s for _, s in found if len(s.j) <= len(_MOST_MISFIT)][:_FINALISTS]
    readings = [outline.fitted(start) for start in dict.fromkeys([*simple[0], *simple[1], *chosen])]
    tried: set[Splitting] = set()
    for _ in range(3):
        readings.sort(key=lambda each: _cost(outline, each))
        leaders = [each for each in readings[:2] if each not in tried and each.misfit < 0.2]
        tried.update(leaders)
        readings += [outline.fitted(start) for each in leaders for start in _neighbours(each)]
    sound = [
        each for each in readings if min(each.j, default=np.inf) > max(_RESOLVED * each.fwhm, 0.7)
    ]
    sound = [each for each in sound if max(each.j, default=0) < 1.02 * largest]
    return sorted(sound, key=lambda each: _cost(outline, each))


def _price(reading: Splitting) -> float:
    return _PER_COUPLING * len(reading.j) + _PER_PARTNER * sum(reading.counts)


def _cost(outline: Outline, reading: Splitting) -> float:
    return float(np.log(reading.misfit**2 + _SHAPE**2 + outline.resolution**2) + _price(reading))


def _neighbours(reading: Splitting) -> Iterator[Splitting]:
    """With two couplings as one, one as two, or without the smallest."""
    counts, j, roofs = list(reading.counts), list(reading.j), list(reading.roofs)

    def changed(first: int, stop: int, new: list[tuple[int, float]], **more: float) -> Splitting:
        return replace(
            reading,
            counts=(*counts[:first], *(count for count, _ in new), *counts[stop:]),
            j=(*j[:first], *(hz for _, hz in new), *j[stop:]),
            roofs=(*roofs[:first], *[roofs[first]] * len(new), *roofs[stop:]),
            **more,  # type: ignore[arg-type]
        )

    for k in range(len(j) - 1):
        if j[k] - j[k + 1] < max(1.6, reading.fwhm) and sum(counts[k : k + 2]) <= 8:
            yield changed(
                k,
                k + 2,
                [
                    (
                        sum(counts[k : k + 2]),
                        float(np.average(j[k : k + 2], weights=counts[k : k + 2])),
                    )
                ],
            )
        # A doublet of twice the spacing can stand in for two more partners, if both lean.
        if counts[k] == 1 and abs(j[k] - 2 * j[k + 1]) < 1 and counts[k + 1] <= 6:
            more = changed(k, k + 2, [(counts[k + 1] + 2, j[k + 1])], hz=reading.centre)
            yield replace(more, roofs=(0.0,) * len(more.j))
    if j and j[-1] < 1.5 * reading.fwhm:
        yield reading.without_smallest()
    for k in range(len(j) if reading.misfit > _SHAPE and len(j) < 4 else 0):
        for sign in (1, -1)[: 1 + (counts[k] > 2)] if counts[k] > 1 and j[k] > _SMALL else ():
            yield changed(
                k,
                k + 1,
                [(1, j[k] + 0.6 * sign), (counts[k] - 1, j[k] - 0.6 * sign / (counts[k] - 1))],
            )


def _differ(one: Splitting, other: Splitting) -> bool:
    ours, theirs = (each.couplings[each.couplings >= _SMALL] for each in (one, other))
    return len(ours) != len(theirs) or bool((abs(ours - theirs) > _SAME).any())


def _with_strays(outline: Outline, reading: Splitting) -> Splitting | None:
    """A plain pattern with an impurity's line or two beside its own."""
    for _ in range(2):
        left = outline.values - outline.curve(reading)
        reading = outline.fitted(
            replace(reading, strays=(*reading.strays, float(outline.hz[left.argmax()])))
        )
        whole = outline.curve(reading).sum() * (outline.hz[1] - outline.hz[0])
        sound = min(reading.j, default=np.inf) > _RESOLVED * reading.fwhm
        if (
            reading.misfit < 0.6 * most_misfit(reading)
            and reading.area > (1 - _STRAY) * whole
            and sound
        ):
            return reading
    return None
