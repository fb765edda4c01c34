"""The odds that some lines are one multiplet rather than so many singlets.

Places, log areas and log widths are each linear in a few unknowns, so the likelihood can be
integrated over those in closed form. A singlet's values come from a broad distribution instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.models.components import Pattern, splittings
from nmrwidgets.spectra import Array, Floats

_USUAL_J = 21.0  # Hz: between protons there is none larger
_RARITY = {"d": 0, "t": 0.3, "q": 1, "quint": 2, "sext": 2.3, "sept": 2.3, "oct": 4, "non": 4}
_HIDDEN, _UNSEEN = 3.0, 0.7  # the log odds against a line being under another, or lost in noise
_LEANING, _AB = (
    1.5,
    6.0,
)  # the log odds that a partner lends a roofed doublet: a rough, an exact one


@dataclass(frozen=True)
class _Regime:
    """How far real lines stray from first order, beyond their errors."""

    of_width: float  # in place
    of_j: float
    area: float
    width: float
    roof: float  # in log area, from one line of a splitting to the next
    lone_roof: float  # the same for a doublet that has nothing to lean towards
    shares: tuple[float, float]  # of multiplets in clean and in imperfect spectra


_REGIMES = (
    _Regime(0.01, 0.001, 0.015, 0.04, 1e-3, 1e-3, (0.75, 0.2)),
    _Regime(0.015, 0.002, 0.03, 0.05, 0.3, 0.115, (0.2, 0.3)),
    _Regime(0.06, 0.012, 0.1, 0.2, 0.3, 0.07, (0.05, 0.5)),
)


@dataclass(frozen=True)
class Matches:
    """Tries of one pattern, a row for each; `index` holds the line nearest to each of its own."""

    name: str
    spin: float
    pattern: Pattern
    j: Floats
    index: Array
    seen: Array


def coupling_limit(nucleus: str, pattern: str, spin: float) -> float:
    """In Hz. A proton may couple to fluorine, but two lines alone are no evidence of that."""
    if nucleus != "1H":
        return 35.0 if spin == 1 else 320.0 if nucleus == "13C" else 1200.0
    return 3.0 if spin == 1 else _USUAL_J if pattern == "d" else 60.0


def rarity(pattern: str) -> float:
    """Minus the log of how often a pattern is met, beside a singlet."""
    letters = splittings(pattern)
    return sum(_RARITY[letter] for letter in letters) + 0.7 * max(len(letters) - 1, 0)


def weighed(source: SingletFit, lines: Array, matches: Matches, least: float) -> Iterator[Group]:
    if not len(matches.index):
        return
    pattern, index, seen = matches.pattern, matches.index, matches.seen
    found, couplings = lines[index], len(pattern.steps)
    # Lines of the pattern that fall on one line of the list count as that one.
    together = (index[:, :, None] == index[:, None, :]) & seen[:, :, None] & seen[:, None, :]
    once = seen & ~np.tril(together, -1).any(axis=2)
    weights = np.where(seen, together @ pattern.weights, 1)
    steps = together @ (pattern.weights * pattern.steps).T / weights[..., None]
    sizes = np.log(np.abs(found["area"]) / weights)
    usual = np.nanmedian(np.where(once, sizes, np.nan), axis=1, keepdims=True)
    crowded = once & (sizes - usual > 0.3 + 2 * found["area_error"])
    merged = together.sum(axis=2) > 1
    for hiding in (False, True):
        hidden = crowded & hiding
        own = once & ~hidden
        count, lost = own.sum(axis=1), hidden.sum(axis=1)
        least_lines = max(2 * couplings, min(len(pattern.weights), 3))
        enough = (count > couplings) & (count + lost >= least_lines)
        enough &= (3 * lost <= count + lost) & ((lost > 0) == hiding)
        if not len(rows := np.flatnonzero(enough)):
            continue
        parts = (part[rows] for part in (found, sizes, steps, matches.j, own, once, merged))
        evidence, soft, fitted = _odds(source, *parts)
        evidence += _prior(source, matches, fitted[:, 1:-1])
        evidence -= _HIDDEN * lost[rows] + _UNSEEN * (~seen[rows]).sum(axis=1)
        if matches.name == "d":
            evidence -= _HIDDEN * _has_middle(lines, found[rows])
        apart = (np.diff(fitted[:, 1:-1], axis=1) < 0).all(axis=1) & (fitted[:, -2] > 0)
        for k in np.flatnonzero((evidence > least) & apart):
            row, (hz, *j, size) = rows[k], fitted[k].tolist()
            taken = np.sort(found[row, own[row]], order="hz")
            area = float(np.copysign(np.exp(size), taken["area"][0]))
            hosts, shares = found["source"][row, hidden[row]], area * weights[row, hidden[row]]
            shared = tuple(zip(hosts.tolist(), shares.tolist(), strict=True))
            yield Group(
                matches.name, taken, hz, area, tuple(j), matches.spin, evidence[k], soft[k], shared
            )


def _odds(
    source: SingletFit,
    found: Array,
    sizes: Floats,
    steps: Floats,
    j: Floats,
    own: Array,
    once: Array,
    merged: Array,
) -> tuple[Floats, Array, Floats]:
    """The log odds, whether it needs leeway, and its centre, couplings and log area."""
    design = np.concatenate([np.ones((*own.shape, 1)), steps], axis=2)
    largest, origin, doublet = j[:, :1], found["hz"][:, :1], own.shape[1] == 2
    partner = _partner_odds(source, found) if doublet else np.zeros(len(j))
    leaning = (partner > 0) | (not doublet)
    span = np.maximum(2 * largest[:, 0], 30)  # Hz over which a stray singlet might lie
    spread = 0.6 if source.nucleus == "13C" else 2.5  # of log areas: carbons are much alike
    free = np.zeros((len(j), design.shape[2]))
    logs, fits = [], []
    for regime in _REGIMES:
        stray = regime.of_width * found["width"] + regime.of_j * largest
        stray = np.hypot(found["hz_error"], stray + found["width"] * (0.2 * ~own + 0.02 * merged))
        places, centre = _marginal(found["hz"] - origin, design, stray, once, free)
        roof = np.where(leaning, regime.roof * (1 + doublet), regime.lone_roof)[:, None]
        pull = np.hstack([free[:, :1], largest / j / roof**2])
        stray = np.hypot(found["area_error"], regime.area / (1 + doublet))
        areas, size = _marginal(sizes, design, stray, own, pull)
        stray = np.hypot(found["width_error"], regime.width + 0.2 * merged)
        widths, _ = _marginal(np.log(found["width"]), design[..., :1], stray, own, free[:, :1])
        singlets = (once.sum(axis=1) - 1) * np.log(span) + (own.sum(axis=1) - 1) * np.log(
            0.5 * spread
        )
        logs.append(places + areas + widths + singlets + np.log(regime.shares[source.imperfect]))
        fits.append(np.hstack([centre, size[:, :1]]))
    for log in logs[1:]:  # with leeway, any two lines could be what shows of a triplet
        log[(own.sum(axis=1) < 3) & (not doublet)] = -np.inf
    likeliest = np.argmax(logs, axis=0)
    fitted = np.array(fits)[likeliest, np.arange(len(j))]
    fitted[:, 0] += origin[:, 0]
    evidence = logsumexp(logs, axis=0) + partner * (likeliest > 0)
    return evidence, likeliest > 0, fitted


def _marginal(
    values: Floats, design: Floats, errors: Floats, used: Array, pull: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood of a linear model integrated over its unknowns, and their best values.

    `pull` is the inverse variance of each unknown's prior, or zero for a flat one.
    """
    precision = used / errors**2
    weighted = design * precision[..., None]
    curvature = weighted.transpose(0, 2, 1) @ design + (pull + 1e-6)[..., None] * np.eye(
        pull.shape[1]
    )
    best = np.linalg.solve(curvature, (weighted * values[..., None]).sum(axis=1)[..., None])
    squares = (precision * (values - (design @ best)[..., 0]) ** 2).sum(axis=1)
    squares += (pull * best[..., 0] ** 2).sum(axis=1)
    volume = np.linalg.slogdet(curvature / (2 * np.pi))[1]
    volume -= np.log(np.where(pull > 0, pull / (2 * np.pi), 1)).sum(axis=1)
    volume += (used * np.log(2 * np.pi * errors**2)).sum(axis=1)
    return -(squares + volume) / 2, best[..., 0]


def _prior(source: SingletFit, matches: Matches, j: Floats) -> Floats:
    if source.nucleus == "1H":
        density = -np.log(16) - 4 * (j > _USUAL_J)
    else:  # most carbons are singlets, unless they are the solvent's
        density = -np.log(np.maximum(j, 16)) - 2.5 * (source.nucleus == "13C" and matches.spin < 1)
    return density.sum(axis=1) - rarity(matches.name)


def _partner_odds(source: SingletFit, pairs: Array) -> Floats:
    """For each pair of lines that leans towards another of its spacing, as in an AB system."""
    hz, heights, doubts = source.peaks
    odds = np.zeros(len(pairs))
    for k, pair in enumerate(pairs):
        low, tall = pair[np.argsort(np.abs(pair["area"]))]
        j, lean = tall["hz"] - low["hz"], tall["area"] / low["area"] - 1
        if lean < 0.05:
            continue
        distance = (hz - tall["hz"]) * lean / (2 * j)  # 1 for the inner line of an AB partner
        alike = np.abs(np.log(heights.clip(1e-300) / heights_of(tall))) < 1.2
        for inner in np.flatnonzero((distance > 0.6) & (distance < 1.5) & alike):
            outer = np.abs(hz - hz[inner] - j).argmin()
            spaced = abs(hz[outer] - hz[inner] - j) < doubts[outer] + 2 * low["hz_error"]
            leaning = heights[inner] / max(heights[outer], 1e-300) - 1
            if spaced and 0.4 * lean < leaning < 2.5 * lean:
                exact = abs(distance[inner] - 1) < 0.15 and abs(leaning / lean - 1) < 0.2
                odds[k] = max(odds[k], _AB if exact else _LEANING)
    return odds


def _has_middle(lines: Array, pairs: Array) -> Array:
    """Whether each pair has a line midway that would make a triplet of it."""
    midway = np.abs(pairs["hz"].mean(axis=1)[:, None] - lines["hz"]) < 0.1 * lines["width"]
    ratios = lines["area"] / pairs["area"].sum(axis=1)[:, None]
    return (midway & (ratios > 0.7) & (ratios < 1.4)).any(axis=1)
