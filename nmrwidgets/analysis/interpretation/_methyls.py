"""A methyl group's sharp lines stand far above a crowd, which is only a slope to them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from nmrwidgets.analysis.interpretation._absorption import Absorption
from nmrwidgets.analysis.interpretation._signal import Signal
from nmrwidgets.fitting.search import evidence, priors, readings_of, shares_of
from nmrwidgets.spectra import Array, Floats

_LARGEST_J = 8.5  # Hz
_AREA_SCATTER = 0.15  # the slope under it is only roughly known


def with_methyls_apart(
    absorption: Absorption, crowd: Signal, ppm: float, premises: priors.Premises
) -> Iterator[Signal]:
    """No cut can part them from an "m", so they are lifted off it while that raises the score."""
    while crowd.reading is None and crowd.nuclei > 3:
        moves = [
            (gains[crowd.nuclei], replace(methyl, nuclei=int(nuclei[crowd.nuclei])))
            for gains, nuclei, methyl in _methyls_in(absorption, crowd, ppm, premises)
        ]
        score, methyl = max(moves, key=lambda move: move[0], default=(0.0, crowd))
        if score <= 0:
            break
        certainty = shares_of(np.array([score, 0]))[0]
        yield replace(methyl, confidence=float(certainty) * crowd.confidence)
        reach = (methyl.lines[-1] - methyl.lines[0] + methyl.width) / 2
        absorption, _ = absorption.without(methyl.centre, reach, (crowd.low, crowd.high))
        rest = absorption.between(crowd.low, crowd.high)
        crowd = replace(crowd, lines=rest.lines, centre=rest.centre, width=rest.width)
        crowd = replace(crowd, area=crowd.area - methyl.area, nuclei=crowd.nuclei - methyl.nuclei)
    yield crowd


def gain_by_methyls(
    absorption: Absorption, crowd: Signal, ppm: float, premises: priors.Premises
) -> Floats:
    """What an "m" will gain so, for each number of nuclei. Some must be left to the crowd."""
    totals = np.arange(premises.most + 1)
    gain, lifted = np.zeros(len(totals)), np.zeros(len(totals), int)
    for _, moves in groupby(_methyls_in(absorption, crowd, ppm, premises), lambda m: m[2].lines):
        gains, nuclei = np.array([move[:2] for move in moves]).transpose(1, 0, 2)
        best = gains.argmax(axis=0), totals
        gain += gains[best].clip(0)
        lifted += nuclei[best].astype(int) * (gains[best] > 0)
    return gain * (lifted < totals)


def _methyls_in(
    absorption: Absorption, crowd: Signal, ppm: float, premises: priors.Premises
) -> Iterator[tuple[Floats, Array, Signal]]:
    """Each group of tall lines as a signal of its own, after the score's gain and its nuclei.

    Those two are given for each number of nuclei in the whole crowd.
    """
    tops, totals = absorption.tops(crowd.low, crowd.high), np.arange(premises.most + 1)
    tall = tops.hz[tops.heights > 0.3 * tops.heights.max()]
    in_crowd = np.log(priors.crowd_odds(ppm, premises) + 1e-300)
    for lines in np.split(tall, np.flatnonzero(np.diff(tall) > _LARGEST_J) + 1):
        width = min(crowd.width, 1.5 * absorption.linewidth)
        own = replace(crowd, lines=tuple(lines.tolist()), width=width)
        if len(lines) > 3 or len((outline := absorption.outline(own, 3)).hz) < 12:
            continue
        for reading in readings_of(outline, own.lines, _LARGEST_J):
            areas = (reading.area / crowd.area * totals).clip(1e-3)
            nuclei = np.minimum(3 * np.rint(areas / 3).astype(int), totals)
            odds = np.sum(list(priors.multiplet_odds(reading, ppm, premises).values()), axis=0)
            gains = np.log(odds[nuclei] + 1e-300) + in_crowd[totals - nuclei] - in_crowd
            gains += evidence(outline, reading.misfit, len(lines)) + priors.ANOTHER_SIGNAL / 2
            gains += priors.area_density(areas, nuclei.clip(1), _AREA_SCATTER)
            gains[(nuclei == 0) | (nuclei == totals)] = -np.inf
            ends = {"low": outline.hz[0], "high": outline.hz[-1], "centre": reading.hz}
            yield gains, nuclei, replace(own, **ends, area=reading.area, reading=reading)
