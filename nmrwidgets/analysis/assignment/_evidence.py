"""The odds that some lines are one multiplet rather than so many singlets.

Places, log areas and log widths are each linear in a few unknowns, so the likelihood can be
integrated over those in closed form. A singlet's values come from a broad distribution instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of, partners_of
from nmrwidgets.fitting.search.priors import line_groups as priors
from nmrwidgets.models.components import Pattern
from nmrwidgets.spectra import Array, Floats


@dataclass(frozen=True)
class Matches:
    """Tries of one pattern, a row for each; `index` holds the line nearest to each of its own."""

    name: str
    spin: float
    pattern: Pattern
    j: Floats
    index: Array
    seen: Array


def weighed(source: SingletFit, lines: Array, matches: Matches) -> Iterator[Group]:
    """Those that are not much less likely than singlets."""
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
        evidence, centres, amounts = _odds(source, *parts)
        j = centres[:, 1:]
        evidence += priors.splitting_prior(
            source.nucleus, partners_of(matches.name), j, matches.spin
        )
        evidence += priors.HIDDEN_LINE * lost[rows] + priors.UNSEEN_LINE * (~seen[rows]).sum(axis=1)
        if matches.name == "d":
            evidence += priors.HIDDEN_LINE * _has_middle(lines, found[rows])
        ordered = (np.diff(j, axis=1) < 0).all(axis=1) & (j[:, -1] > 0)
        for k in np.flatnonzero((evidence > -4) & ordered):
            row, (hz, *own_j), (size, *roofs) = rows[k], centres[k].tolist(), amounts[k].tolist()
            taken = np.sort(found[row, own[row]], order="hz")
            area = float(np.copysign(np.exp(size), taken["area"][0]))
            hosts, shares = found["source"][row, hidden[row]], area * weights[row, hidden[row]]
            shared = tuple(zip(hosts.tolist(), shares.tolist(), strict=True))
            splitting = tuple(own_j), matches.spin, tuple(roof / 2 for roof in roofs if roof)
            yield Group(matches.name, taken, hz, area, *splitting, evidence[k], shared)


def _odds(
    source: SingletFit,
    found: Array,
    sizes: Floats,
    steps: Floats,
    j: Floats,
    own: Array,
    once: Array,
    merged: Array,
) -> tuple[Floats, Floats, Floats]:
    """The log odds; the centre and couplings; the log area and its slope along each splitting."""
    design = np.concatenate([np.ones((*own.shape, 1)), steps], axis=2)
    largest, origin, doublet = j[:, :1], found["hz"][:, :1], own.shape[1] == 2
    partner = _partner_odds(source, found) if doublet else np.zeros(len(j))
    leaning = (partner > 0) | (not doublet)
    free = np.zeros((len(j), design.shape[2]))
    logs, fits = [], []
    for scatter in priors.SCATTERS:
        stray = scatter.of_width * found["width"] + scatter.of_j * largest
        stray = np.hypot(found["hz_error"], stray + found["width"] * (0.2 * ~own + 0.02 * merged))
        places, centre = _marginal(found["hz"] - origin, design, stray, once, free)
        roof = np.where(leaning, scatter.roof * (1 + doublet), scatter.lone_roof)[:, None]
        pull = np.hstack([free[:, :1], largest / j / roof**2])
        stray = np.hypot(found["area_error"], scatter.area / (1 + doublet))
        areas, size = _marginal(sizes, design, stray, own, pull)
        stray = np.hypot(found["width_error"], scatter.width + 0.2 * merged)
        widths, _ = _marginal(np.log(found["width"]), design[..., :1], stray, own, free[:, :1])
        logs.append(places + areas + widths + np.log(scatter.shares[source.imperfect]))
        fits.append([centre, size])
    for log in logs[1:]:  # with a roof, any two lines could be what shows of a triplet
        log[(own.sum(axis=1) < 3) & (not doublet)] = -np.inf
    likeliest = np.argmax(logs, axis=0)
    centre, size = np.array(fits)[likeliest, :, np.arange(len(j))].swapaxes(0, 1)
    centre[:, 0] += origin[:, 0]
    size[likeliest == 0, 1:] = 0
    counts = once.sum(axis=1) - 1, own.sum(axis=1) - 1
    singlets = priors.singlets_prior(source.nucleus, largest[:, 0], *counts)
    return logsumexp(logs, axis=0) - singlets + partner * (likeliest > 0), centre, size


def _marginal(
    values: Floats, design: Floats, errors: Floats, used: Array, pull: Floats
) -> tuple[Floats, Floats]:
    """The log likelihood of a linear model integrated over its unknowns, and their best values.

    `pull` is the inverse variance of each unknown's prior, or zero for a flat one.
    """
    precision = used / errors**2
    weighted = design * precision[..., None]
    curvature = weighted.transpose(0, 2, 1) @ design
    np.einsum("ckk->ck", curvature)[:] += pull + 1e-6
    best = np.linalg.solve(curvature, (weighted * values[..., None]).sum(axis=1)[..., None])
    squares = (precision * (values - (design @ best)[..., 0]) ** 2).sum(axis=1)
    squares += (pull * best[..., 0] ** 2).sum(axis=1)
    volume = np.linalg.slogdet(curvature / (2 * np.pi))[1]
    volume -= np.log(np.where(pull > 0, pull / (2 * np.pi), 1)).sum(axis=1)
    volume += (used * np.log(2 * np.pi * errors**2)).sum(axis=1)
    return -(squares + volume) / 2, best[..., 0]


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
                odds[k] = max(odds[k], priors.AB_PARTNER if exact else priors.LEANING_PARTNER)
    return odds


def _has_middle(lines: Array, pairs: Array) -> Array:
    """Whether each pair has a line midway that would make a triplet of it."""
    midway = np.abs(pairs["hz"].mean(axis=1)[:, None] - lines["hz"]) < 0.1 * lines["width"]
    ratios = lines["area"] / pairs["area"].sum(axis=1)[:, None]
    return (midway & (ratios > 0.7) & (ratios < 1.4)).any(axis=1)
