"""Real signals, read by the search of `interpret` where their lines alone would mislead.

The lines of a real multiplet include some that only mend the shapes of others, and lack some that
the shape has taken in. Its outline has neither fault.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.analysis.interpretation import Signal, signals_in, upright
from nmrwidgets.fitting.search import BORON_10, Splitting
from nmrwidgets.spectra import Array


def by_outlines(source: SingletFit) -> tuple[list[Group], Array]:
    """The multiplets that the outlines show, and the lines that those leave."""
    lines, found = source.lines, list[Group]()
    for _, together in itertools.groupby(_named_signals(source), lambda signal: signal.low):
        signals = list(together)
        readings = [signal.reading for signal in signals if signal.reading]
        beyond = np.min([abs(lines["hz"] - each.hz) - each.span / 2 for each in readings], axis=0)
        inside = beyond < np.maximum(1.5 * readings[0].fwhm, lines["width"])
        # Lines with more area than the outline belong to more than it, unless it is beyond doubt.
        most = np.inf if signals[0].confidence > 0.99 else 1.4
        if 0.7 < abs(lines["area"][inside].sum()) / sum(each.area for each in readings) < most:
            own, confidence = lines[inside], signals[0].confidence
            found += [g for each in readings for g in _groups_of(each, own, confidence)]
            lines = lines[~inside]
    return found, lines


def is_patch(group: Group, groups: list[Group]) -> bool:
    """Whether it is a small singlet on the flank of a strong signal."""
    line = group.tallest
    return not group.j and any(
        heights_of(line) < 0.06 * heights_of(other.tallest)
        and abs(other.lines["hz"] - line["hz"]).min()
        < 5 * max(other.tallest["width"], line["width"] / 2)
        for other in groups
    )


def _named_signals(source: SingletFit) -> list[Signal]:
    """Ideal lines know better than an outline, so only a pattern that they lack is taken."""
    spectrum = source.result.spectrum * np.sign(source.lines["area"].sum())
    if source.nucleus != "1H" or not np.isfinite(spectrum.values).all():
        return []
    found = signals_in(upright(spectrum)[0], *(source.model.regions or [(-np.inf, np.inf)]))
    # An AB quartet stays its two doublets, since every component here is a multiplet.
    forms = ("boron", "first order") if source.imperfect else ("boron",)
    return [s for s in found if s.reading and s.reading.j and s.reading.form in forms]


def _groups_of(found: Splitting, lines: Array, confidence: float) -> Iterator[Group]:
    lines, area = lines.copy(), float(np.copysign(found.area, lines["area"].sum()))
    roofs = tuple(np.arctanh(found.roofs).tolist()) if found.roof_terms else ()
    group = Group(found.pattern, lines, found.hz, area, found.j, 0.5, roofs, confidence=confidence)
    if found.form != "boron":
        lines["width"] = found.fwhm
        yield group
        return
    share, ratio = BORON_10
    yield replace(group, area=area * (1 - share), spin=1.5)
    yield replace(group, pattern="sept", area=area * share, j=(ratio * found.j[0],), spin=3)
