"""Other readings of the multiplets near which a residual has a peak."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmrwidgets.fitting.refinement._placement import Solved
from nmrwidgets.fitting.refinement._plausibility import (
    CLICK_MISS,
    collapsed,
    implausibility,
    unsettled,
)
from nmrwidgets.fitting.refinement._scoring import log_prior
from nmrwidgets.fitting.refinement._weak import apparent_widths, powers
from nmrwidgets.fitting.starts import (
    Choices,
    LineGrid,
    Match,
    Placer,
    in_given_order,
    search,
    usual_coupling,
)
from nmrwidgets.spectra import Array, Floats

_WIDEST = 80  # widths: the largest coupling on the grid
_PER_WIDTH = 12  # points that are enough for the grid
_LEFT_OVER = 3.6  # standard deviations of a peak in the residual
_PROMISING = 0.97  # of what the present multiplets explain on the same grid
_COINCIDING = 0.6  # widths
TOGETHER = 6  # multiplets in one search


class Rival(NamedTuple):
    members: Array
    values: Floats


def rivals_of(fit: Solved, placer: Placer) -> Iterator[Rival]:
    """Readings that may leave less misfit, the likeliest first."""
    for region, groups in _suspects(fit, placer):
        width = _usual_line_width(fit, placer.region == region)
        singles = [group[0] for group in groups if len(group) == 1]
        searches = [_by_misfit(fit, placer, group, width, loose=False) for group in groups]
        searches += [_regrouped(fit, index) for index in singles]
        searches += [
            _by_misfit(fit, placer, [index], width, loose=True)
            for index in singles
            if len(fit.blocks[index].pattern.weights) > 1
        ]
        searches += [_exchanged(fit, group) for group in groups if len(group) == 2]
        searches += [_further_away(fit, placer, index) for index in singles]
        searches += [_halved(fit, placer, index) for index in singles]
        yield from itertools.chain(*searches, _crossed(fit, placer, region))


def rivals_by_priors(fit: Solved, placer: Placer) -> Iterator[Rival]:
    """Among signals without components, the one that was meant need not be the tallest."""
    movable = [fit.bounds.free[block.own].any() for block in fit.blocks]
    for index in np.flatnonzero((placer.region >= 0) & movable).tolist():
        yield from _by_priors(fit, placer, index)


def _by_misfit(
    fit: Solved, placer: Placer, group: list[int], width: float, *, loose: bool
) -> Iterator[Rival]:
    """The readings on the grid that explain about as much as the present one, or more."""
    choices = [_choices_for(fit, placer, index, width, loose) for index in group]
    found = _on_grid(fit, placer, group, choices, width)
    promising = itertools.takewhile(lambda each: each[0] >= _PROMISING, found)
    yield from _two_new(fit, placer, group, (values for _, values in promising), width)


def _by_priors(fit: Solved, placer: Placer, index: int) -> Iterator[Rival]:
    width, member = placer.line_width(placer.region[index]), np.arange(len(fit.blocks)) == index
    choices = _choices_for(fit, placer, index, width, loose=False)._replace(reach=width)

    hz, heights = fit.problem.curves.hz, np.abs(_unassigned(fit, member).real)
    weights = fit.blocks[index].pattern.weights
    tall = weights > weights.max() / 4

    def merit(values: Floats) -> float:
        """With the area that it can have under all of its taller lines."""
        area = (np.interp(placer.lines(index, values), hz, heights) / weights)[tall].min()
        return log_prior(fit, values, placer, member) + np.log(area + 1e-300)

    found = [values for _, values in _on_grid(fit, placer, [index], [choices], width)]
    yield from _two_new(fit, placer, [index], sorted(found, key=merit, reverse=True), width)


def _unassigned(fit: Solved, members: Array) -> Array:
    """The lines that stand-ins would take without these components, in absorption."""
    assert fit.stand_ins
    problem, values = fit.problem, fit.solution.values.copy()
    values[problem.quantities.areas[members]] = 0
    areas = fit.stand_ins.remainder(problem.residual(values)).areas
    return problem.points(areas @ fit.stand_ins.curves) * problem.curves.absorption(values)


def _on_grid(
    fit: Solved, placer: Placer, group: list[int], choices: list[Choices], width: float
) -> Iterator[tuple[float, Floats]]:
    """Best first: what a reading explains over what the present one does, and its values."""
    problem, members = fit.problem, np.isin(np.arange(len(fit.blocks)), group)
    if (grid := _grid(fit, placer.region[group[0]], members, choices, width)) is None:
        return
    areas = fit.solution.values[problem.quantities.areas]
    areas = fit.stand_ins.lines[:, 0] if fit.stand_ins else areas
    alike = abs(areas.sum()) > 0.8 * np.abs(areas).sum() and not problem.model.mixed_signs
    guesses = [placer.guess(index, fit.solution.values) for index in group]
    for promise, found in grid.best_sets(choices, problem.complex, np.sign(areas.sum()) * alike):
        values = fit.solution.values.copy()
        for index, guess, (centre, *j) in zip(group, guesses, found, strict=True):
            ordered = in_given_order(guess, np.array(j)) if j else np.zeros(0)
            placer.move(index, Match(centre, ordered, width, 0), values)
        yield promise, values


def _two_new(
    fit: Solved, placer: Placer, group: list[int], readings: Iterable[Floats], width: float
) -> Iterator[Rival]:
    """The first two readings whose lines are neither the present ones nor each other's."""
    members = np.isin(np.arange(len(fit.blocks)), group)
    seen = [] if fit.absent[members].any() else [lines_of(placer, group, fit.solution.values)]
    most = len(seen) + 2
    for values in readings:
        lines = lines_of(placer, group, values)
        if all(np.abs(lines - other).max() >= width / (1 + (len(group) == 2)) for other in seen):
            seen.append(lines)
            yield Rival(members, values)
            if len(seen) == most:
                return


def _regrouped(fit: Solved, index: int) -> Iterator[Rival]:
    """Unlike splittings with each other's couplings, which the grid confuses if they are near."""
    block, values = fit.blocks[index], fit.solution.values
    nuclei, places = block.pattern.steps.max(axis=1), np.arange(len(values))[block.j]
    for one, other in itertools.combinations(range(len(places)), 2):
        pair, start = places[[one, other]], values.copy()
        if nuclei[one] != nuclei[other] and fit.bounds.free[pair].all():
            start[pair] = values[pair[::-1]]
            yield Rival(np.arange(len(fit.blocks)) == index, fit.bounds.clipped(start))


def _exchanged(fit: Solved, pair: list[int]) -> Iterator[Rival]:
    """A sharp and a broad one in each other's place, which one width for all cannot show."""
    start, quantities = fit.solution.values.copy(), fit.problem.quantities
    places, widths = quantities.positions[pair], start[quantities.widths[pair]]
    near = np.ptp(start[places]) * fit.problem.curves.mhz < widths.max()
    if near and widths.max() > 2 * widths.min() and fit.bounds.free[places].all():
        start[places] = start[places[::-1]]
        if not np.isin(places, fit.bounds.ordered).any():
            yield Rival(np.isin(np.arange(len(fit.blocks)), pair), start)


def _crossed(fit: Solved, placer: Placer, region: int) -> Iterator[Rival]:
    """Two multiplets' lines that nearly coincide, each on the other's side.

    The grid is too coarse to tell the two orders apart, and no small step leads between them.
    """
    problem, values = fit.problem, fit.solution.values
    among = problem.quantities.first_order & (placer.region == region) & ~fit.absent & fit.doubted
    if fit.left[region][1].max() < _LEFT_OVER or among.sum() > 2 * TOGETHER:
        return
    hz = {index: placer.lines(index, values) for index in np.flatnonzero(among).tolist()}
    widths = apparent_widths(problem, values)
    for pair in map(list, itertools.combinations(hz, 2)):
        apart = hz[pair[1]] - hz[pair[0]][:, None]
        lines = np.unravel_index(np.abs(apart).argmin(), apart.shape)
        if apart.size == 1 or abs(gap := apart[lines]) > _COINCIDING * widths[pair].min():
            continue
        start = values.copy()
        for index, line, move in zip(pair, lines, (gap, -gap), strict=True):
            block = fit.blocks[index]
            slopes = np.column_stack([np.ones(len(hz[index])), block.pattern.steps.T])
            moves = np.linalg.lstsq(slopes, move * (np.arange(len(slopes)) == line))[0]
            start[block.ppm] += moves[0] / problem.curves.mhz
            start[block.j] += moves[1:]
        start = np.where(fit.bounds.free, fit.bounds.clipped(start), values)
        yield Rival(np.isin(np.arange(len(among)), pair), start)


def _halved(fit: Solved, placer: Placer, index: int) -> Iterator[Rival]:
    """A new singlet takes half of the broadest line under it, which may be two."""
    quantities, start, mhz = (
        fit.problem.quantities,
        fit.solution.values.copy(),
        fit.problem.curves.mhz,
    )
    alone = quantities.first_order & [len(block.pattern.weights) == 1 for block in fit.blocks]
    click, widths = quantities.given()[quantities.positions[index]], start[quantities.widths]
    apart = np.nan_to_num(abs(start[quantities.positions] - click) * mhz / widths, nan=np.inf)
    apart[~alone | fit.absent | (np.arange(len(alone)) == index)] = np.inf
    pair = [index, other := int((widths * (apart < 1)).argmax())]
    places = quantities.positions[pair]
    if fit.doubted[index] and alone[index] and apart[other] < 1 and fit.bounds.free[places].all():
        side = np.copysign(0.25 * widths[other] / mhz, click - start[places[1]])
        start[places] = start[places[1]] + np.array([side, -side])
        start[quantities.widths[pair]] = 0.6 * widths[other]
        start = np.where(fit.bounds.free, fit.bounds.clipped(start), fit.solution.values)
        yield Rival(np.isin(np.arange(len(alone)), pair), start)


def _further_away(fit: Solved, placer: Placer, index: int) -> Iterator[Rival]:
    """For one that has no signal or no splitting: anywhere in its stretch, with any coupling."""
    problem, block, start = fit.problem, fit.blocks[index], fit.solution.values.copy()
    if fit.absent[index] or collapsed(fit)[index]:
        start[block.area], guess = 0, placer.guess(index, start)
        j_range = guess.j_range.copy()
        j_range[0] = np.where(
            np.isnan(guess.j), j_range[0].clip(2 * start[block.fwhm], j_range[1]), j_range[0]
        )
        scan = placer.scan(placer.region[index], problem.residual(start))
        for match in search(scan, replace(guess, j_range=j_range, usual_j=np.inf)):
            placer.move(index, match, start)
            yield Rival(np.arange(len(fit.blocks)) == index, start)


def lines_of(placer: Placer, group: list[int], values: Floats) -> Floats:
    return np.concatenate([np.sort(placer.lines(index, values)) for index in group])


def _suspects(fit: Solved, placer: Placer) -> Iterator[tuple[int, list[list[int]]]]:
    """By region, the multiplets that could reach a peak of the residual: in groups, and alone."""
    problem, values = fit.problem, fit.solution.values
    among = problem.quantities.first_order & (placer.region >= 0)
    among &= [fit.bounds.free[block.own].any() for block in fit.blocks]
    power = powers(problem, values) * ~fit.absent
    odd = fit.absent | (fit.doubted & (collapsed(fit) | (implausibility(fit) > 0) | unsettled(fit)))
    places, ppm = values[problem.quantities.positions], problem.curves.ppm
    odd |= fit.doubted & ((places < ppm[0]) | (places > ppm[-1]))  # it has become a baseline
    for region in np.unique(placer.region[among]).tolist():
        (left, profile), spans, worst = fit.left[region], {}, {}
        if profile.max() < _LEFT_OVER and not odd.any():
            continue
        for index in np.flatnonzero(among & (placer.region == region)).tolist():
            block, lines = fit.blocks[index], placer.lines(index, values)
            width = values[block.fwhm] + problem.curves.resolution
            j = np.nan_to_num(
                problem.quantities.given()[block.j],
                nan=min(usual_coupling(problem), _WIDEST * width),
            )
            reach = np.append(lines, placer.clicks[index] + j @ block.pattern.steps)
            spans[index] = reach.min() - CLICK_MISS * width, reach.max() + CLICK_MISS * width
            low, high = left.index(np.array(spans[index]))
            own = abs(values[block.area]) * block.pattern.weights.max()
            own *= (left.gain / (left.bank + width) ** 2).max()
            peak = profile[low : high + 1].max()
            # Less than this may be an imperfect lineshape; but wrong couplings can fit closely.
            if odd[index] or peak > _LEFT_OVER + (0.01 if len(j) else 0.05) * own:
                worst[index] = peak * (1 if odd[index] else min(peak / (own + 1e-300), 1))
        ranked = sorted(worst, key=lambda index: -worst[index])[: 2 * TOGETHER]
        groups = []
        for index in ranked if fit.doubted.any() else ():
            low, high = spans[index]
            near = [k for k in spans if spans[k][0] < high and low < spans[k][1]]
            near = sorted(near, key=lambda k: abs(placer.clicks[k] - placer.clicks[index]))[
                :TOGETHER
            ]
            weakest_first = sorted(near, key=lambda k: power[k])
            groups += [sorted(near)] + [sorted({index, *near[:size]}) for size in (2, 3)]
            groups += [
                sorted({index, *weakest_first[:size]}) for size in range(len(near) - 1, 1, -1)
            ]
        unique = list(dict.fromkeys(tuple(group) for group in groups if len(group) > 1))
        singles = [(index,) for index in ranked]
        yield region, [list(group) for group in [*unique[:1], *singles, *unique[1:8]]]


def _usual_line_width(fit: Solved, among: Array) -> float:
    """As lines appear. A wrong multiplet may have any width, so this is the middle of three."""
    quantities, values = fit.problem.quantities, fit.solution.values
    widths, searched = (each[quantities.widths][among] for each in (values, fit.start))
    added = fit.problem.curves.resolution / 2
    heights = np.abs(values[quantities.areas][among]) / (widths + added)
    tall = widths[heights >= 0.3 * heights.max()]
    return float(np.median([np.median(searched), tall.min(), np.quantile(widths, 0.4)]) + added)


def _choices_for(fit: Solved, placer: Placer, index: int, width: float, loose: bool) -> Choices:
    """At first the click is taken for the centre, and given couplings for about right.

    With `loose` the click may be on any line, and the couplings any that are usual.
    """
    problem, block, values = fit.problem, fit.blocks[index], fit.solution.values
    guess, count = placer.guess(index, values), len(values[block.j])
    largest = np.clip(usual_coupling(problem), 3 * width, _WIDEST * width)
    j_range = np.array([[0.8 * width], [largest]]) * np.ones(count)
    given = guess.j[:count]
    near = np.where(np.isnan(given), j_range, np.outer([0.85, 1.15], given))
    j_range = (
        np.array([np.minimum(j_range, near)[0], np.maximum(j_range, near)[1]]) if loose else near
    )
    centre = (values[block.ppm] - problem.curves.carrier) * problem.curves.mhz
    located = not np.isnan(problem.quantities.given()[block.ppm])
    return Choices(
        block.pattern,
        placer.clicks[index] if located else centre,
        CLICK_MISS * width,
        loose,
        guess.centre_range,
        j_range.clip(*guess.j_range[:, :count]),
        np.append(centre, values[block.j]),
    )


def _grid(
    fit: Solved, region: int, members: Array, choices: list[Choices], width: float
) -> LineGrid | None:
    """The signal without the members, to which the baseline and the others can give way."""
    problem, solution, curves = fit.problem, fit.solution, fit.problem.curves
    part, values = curves.regions[region], solution.values.copy()
    halves = [
        (1 + c.on_line) * np.abs(c.j_range[1] @ c.pattern.steps + c.pattern.offsets).max()
        + c.reach
        + width
        for c in choices
    ]
    ends = [
        c.click + side * half for c, half in zip(choices, halves, strict=True) for side in (-1, 1)
    ]
    span = min(ends), max(ends)
    first, stop = part.start + np.searchsorted(
        curves.hz[part], np.add(span, [-40 * width, 40 * width])
    )
    hz = curves.hz[first:stop]
    if ((span[0] < hz) & (hz < span[1])).sum() < 8 or np.ptp(np.diff(hz)) > 0.1 * np.diff(hz).min():
        return None
    values[problem.quantities.areas[members]] = 0
    others = np.zeros(len(values), bool)
    for block, member in zip(fit.blocks, members, strict=True):
        places = block.visible(values, curves.mhz)[0] - curves.carrier * curves.mhz
        others[block.span] = not member and ((hz[0] < places) & (places < hz[-1])).any()
    size = max(int(width / (hz[1] - hz[0]) / _PER_WIDTH), 1)

    def binned(points: Array) -> Array:
        own = points[..., first : stop - (stop - first) % size]
        return own.reshape(*own.shape[:-1], -1, size).mean(axis=-1) if size > 1 else own

    if fit.stand_ins:  # they have told the baseline from the lines, which least squares cannot
        return LineGrid(binned(curves.hz), binned(_unassigned(fit, members)[None]), width, span)
    nearby = solution.rows[others[solution.bounds.free]]
    parts = [problem.residual(values)[None], problem.baseline, nearby]
    inside = np.vstack([binned(problem.points(rows)) for rows in parts if len(rows)])
    flat = problem.flat(inside)
    sizes = np.linalg.norm(flat[1:], axis=1, keepdims=True) + 1e-300
    lengths, directions = np.linalg.eigh((flat[1:] / sizes) @ (flat[1:] / sizes).T)
    kept = lengths > 1e-6
    basis = (directions[:, kept] / np.sqrt(lengths[kept])).T @ (flat[1:] / sizes)
    rows = problem.points(np.vstack([flat[0] - (basis @ flat[0]) @ basis, basis]))
    return LineGrid(binned(curves.hz), rows * binned(curves.absorption(values)), width, span)
