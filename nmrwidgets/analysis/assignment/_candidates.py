"""Every multiplet that a list of lines may hold.

A multiplet's first line has a neighbour one coupling away for each of its splittings. So a first
line and a few of those above it fix all the others, which are then looked up.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from nmrwidgets.analysis.assignment._evidence import Matches, weighed
from nmrwidgets.analysis.assignment._lines import Group, SingletFit
from nmrwidgets.analysis.interpretation import share_as_one
from nmrwidgets.fitting.search.priors import line_groups as priors
from nmrwidgets.models.components import LINES_OF, pattern_of, splittings
from nmrwidgets.spectra import Array, Floats

_CHAINS = "dd dt dq tt tq qq dquint dsext dsept ddd ddt ddq dtt dddd"  # each in any order
_NEIGHBOURS = {1: 30, 2: 24, 3: 16, 4: 12}  # lines tried as couplings, by the number of those
_PER_LINE = 12  # candidates kept with the same first line
_WEIGHED = 3000  # of one pattern at most, the closest first
_FAINT = 8.0  # standard errors of area up to which a line may have been missed


class Kind(NamedTuple):
    pattern: str
    spin: float = 0.5
    lost: int = 0  # lines of the largest splitting that lie below the first one seen


@cache
def _kinds(protons: bool) -> list[Kind]:
    chains = {"".join(p) for c in _CHAINS.split() for p in itertools.permutations(splittings(c))}
    kinds = [Kind(pattern) for pattern in [*LINES_OF, *sorted(chains)]]
    kinds += [Kind(pattern, lost=1) for pattern in ("quint", "sext", "sept", "oct", "non")]
    kinds += [Kind(pattern, lost=2) for pattern in ("oct", "non")]
    # Deuterated solvents. Among protons, three equal lines are likelier to be three singlets.
    return kinds + [
        Kind(pattern, 1.0) for pattern in (["quint"] if protons else ["t", "quint", "sept"])
    ]


def candidates(source: SingletFit, lines: Array) -> list[Group]:
    """The multiplets with some evidence for them; `lines` is in order of shift."""
    by_first: dict[int, dict[object, Group]] = {}
    for kind in _kinds(source.nucleus == "1H") if len(lines) > 1 else []:
        matches = _matches(source, lines, kind, *_starts(source, lines, kind))
        for group in weighed(source, lines, matches):
            found = by_first.setdefault(int(group.lines["source"][0]), {})
            if group.evidence > getattr(found.get(group.key), "evidence", -np.inf):
                found[group.key] = group
    ranked = (sorted(found.values(), key=lambda g: -g.evidence) for found in by_first.values())
    groups = [group for found in ranked for group in found[:_PER_LINE]]
    return list(_of_real_protons(source, groups)) if source.has_real_protons else groups


def _of_real_protons(source: SingletFit, groups: list[Group]) -> Iterator[Group]:
    """Their lines say less, so chemistry says more. None is likelier as two signals alike."""
    for group in groups:
        reading, ppm = group.splitting, group.hz / source.mhz
        if group.spin != 0.5:
            yield group
        elif share_as_one(reading, ppm) > 0.5:
            yield replace(group, evidence=group.evidence + priors.shift_prior(reading, ppm))


def _starts(source: SingletFit, lines: Array, kind: Kind) -> tuple[Array, Floats]:
    """First lines, each with a set of couplings from large to small."""
    letters = splittings(kind.pattern)
    limit = priors.largest_coupling(source.nucleus, kind.pattern, kind.spin)
    hz, areas, slack = lines["hz"], lines["area"], 1 + 3 * lines["area_error"]
    firsts, couplings = [np.zeros(0, int)], [np.zeros((0, len(letters)))]
    for first, stop in enumerate(np.searchsorted(hz, hz + limit)):
        above = np.arange(first + 1, stop)
        ratios = areas[above] / areas[first] * slack[above] * slack[first]
        fit = (ratios > 0.2) & (hz[above] - hz[first] > 0.4 * lines["width"][first])
        above, ratios = (part[fit][: _NEIGHBOURS[len(letters)]] for part in (above, ratios))
        chosen = _choices(len(above), len(letters))
        if len(letters) > 1:
            chosen = chosen[
                (ratios[chosen] > [0.35 * (LINES_OF[x] - 1) for x in letters]).all(axis=1)
            ]
        firsts.append(np.full(len(chosen), first))
        couplings.append(hz[above][chosen] - hz[first])
    return np.concatenate(firsts), np.concatenate(couplings)


@cache
def _choices(among: int, count: int) -> Array:
    return np.array(list(itertools.combinations(range(among)[::-1], count)), int).reshape(-1, count)


def _matches(source: SingletFit, lines: Array, kind: Kind, first: Array, j: Floats) -> Matches:
    """The starts for which every line is there, hidden under another, or too faint to see."""
    pattern = pattern_of(kind.pattern, (kind.spin,) * j.shape[1])
    steps, weights = pattern.steps, pattern.weights
    counts = steps - steps.min(axis=1, keepdims=True) - kind.lost
    width, area = lines["width"][first], lines["area"][first] / weights[kind.lost]
    faint = (
        _FAINT * source.area_noise(width) + source.imperfect * 0.08 * np.abs(area) * weights.max()
    )
    index = np.zeros((len(first), len(weights)), int)
    seen, off = np.zeros(index.shape, bool), np.zeros(len(first))
    alive = np.arange(len(first))
    for line in np.argsort(-counts.sum(axis=0), kind="stable"):  # the outermost rule out most
        start, far = lines[first[alive]], np.abs(counts[:, line]).sum()
        expected = start["hz"] + j[alive] @ counts[:, line]
        nearest = np.searchsorted((lines["hz"][1:] + lines["hz"][:-1]) / 2, expected)
        found, wanted = lines[nearest], area[alive] * weights[line]
        room = 0.3 * start["width"] + 0.01 * far * j[alive, 0] + 2 * found["hz_error"]
        miss = np.abs(found["hz"] - expected) / (room + 2 * far * start["hz_error"])
        slack = (1 + 3 * found["area_error"]) * (1 + 3 * start["area_error"])
        there = (miss < 1) & (found["area"] / wanted * slack > 0.2)
        index[alive, line], seen[alive, line] = nearest, there
        off[alive] += np.minimum(miss, 1) ** 2
        alive = alive[there | (np.abs(wanted) < faint[alive])]
    alive = alive[seen[alive] @ weights > 0.8]
    alive = alive[np.argsort(off[alive], kind="stable")[:_WEIGHED]]
    return Matches(kind.pattern, kind.spin, pattern, j[alive], index[alive], seen[alive])
