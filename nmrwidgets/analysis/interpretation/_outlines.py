"""The first-order signals in a part of a spectrum, for callers who have no counts."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from nmrwidgets.analysis.interpretation._doubts import upright
from nmrwidgets.analysis.interpretation._parting import valleys
from nmrwidgets.analysis.interpretation._reading import pattern_of_range
from nmrwidgets.analysis.interpretation._trace import Absorption
from nmrwidgets.analysis.patterns import Splitting
from nmrwidgets.processing import Survey
from nmrwidgets.spectra import Region

_MOST_CUTS, _MOST_TRIES = 12, 6  # in a cluster


def plain_multiplets(spectrum: xr.DataArray, spans: list[Region]) -> Iterator[Splitting]:
    """Those within these spans in Hz that one pattern explains."""
    survey = Survey.of(upright(spectrum)[0])
    if not survey.groups:
        return
    trace = replace(Absorption.of(survey), wide_couplings=False)
    for (low, high), (first, last) in itertools.product(survey.ranges, spans):
        if min(high, last) - max(low, first) < 4 * trace.usual:
            continue
        whole = trace.between(max(low, first), min(high, last))
        deep = [v for v in valleys(trace, whole) if v.depth < 0.35 and v.gap > 6]
        cuts = sorted(
            [
                whole.low,
                whole.high,
                *(v.hz for v in sorted(deep, key=lambda v: -v.gap)[:_MOST_CUTS]),
            ]
        )
        parts = [trace.between(*ends) for ends in itertools.combinations(cuts, 2)]
        parts = [
            p
            for p in parts
            if p.area > 0.03 * whole.area > 0 and not p.is_lone and trace.lopsidedness(p) < 0.45
        ]
        # The whole of a multiplet comes before its halves, which are multiplets too.
        parts.sort(key=lambda part: (-round(10 * part.area / whole.area), trace.lopsidedness(part)))
        taken: list[Region] = []
        failures = 0
        for part in parts:
            if failures < _MOST_TRIES and not any(part.low < b and a < part.high for a, b in taken):
                found = pattern_of_range(trace, part)
                failures += found is None
                if found is not None and found.j:
                    taken.append((part.low, part.high))
                    yield found
