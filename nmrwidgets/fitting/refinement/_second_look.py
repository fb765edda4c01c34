"""While misfit is left, multiplets are taken out and searched for again, alone and together."""

import itertools
from collections.abc import Iterator

import numpy as np

from nmrwidgets.fitting.engine import ROUGH
from nmrwidgets.fitting.refinement._placement import Solved
from nmrwidgets.fitting.refinement._weak import mends, powers, stands_out, weak_components
from nmrwidgets.fitting.starts import (
    SIGNIFICANT,
    Choices,
    Grid,
    Match,
    Placer,
    in_given_order,
    usual_coupling,
    with_linear_values,
)
from nmrwidgets.spectra import Array, Floats

_REFITS = 36  # for a cold fit
_TOGETHER = 6  # multiplets in one search
_REACH = 2.6  # widths by which a click may miss
_WIDEST = 80  # widths: the largest coupling, and the furthest move
_LEFT_OVER = 4.2  # standard deviations of a peak in the residual
_UNMISTAKABLE = 5.0  # and of one that is worth a warning, where it is more than
_OF_A_LINE, _OF_THE_TALLEST = 0.1, 0.02  # these shares of the model there, and of its tallest line
_PROMISING = 0.97  # of what the present multiplets explain on the same grid


def looked_again(fit: Solved, placer: Placer) -> Solved:
    tried: set[tuple[int, ...]] = set()
    refits = _REFITS if fit.doubted.any() else _REFITS // 6
    while refits > 0:
        for members, start in itertools.islice(_proposals(fit, placer, tried), refits):
            refits -= 1
            if better := _if_better(fit, placer, members, start):
                fit = better
                break
        else:
            break
    return fit


def _if_better(fit: Solved, placer: Placer, members: Array, start: Floats) -> Solved | None:
    problem, now = fit.problem, fit.solution
    start, _ = with_linear_values(problem, fit.bounds, start, phase=False)
    moved = fit.replace(absent=fit.absent & ~members).trusting(start, members)
    if len(fit.blocks) > 2 * _TOGETHER:  # in a crowd, only its neighbours need give way at first
        apart = np.abs(placer.clicks[:, None] - placer.clicks[members]).min(axis=1)
        moved = moved.replace(
            bounds=fit.bounds_for(apart > np.sort(apart)[2 * _TOGETHER], apart * 0)
        )
    tried = moved.solved(start, max(ROUGH, 2e-3 * len(problem.data)), 10)
    trial = tried.solution
    gain, power = now.cost - trial.cost, powers(problem, trial.values)
    needed = min(now.cost / 50, power[members].min() / 10)
    if gain < max(
        needed, (SIGNIFICANT**2 if fit.absent[members].any() else 9) * fit.variance(now.residual)
    ):
        return None
    stranger = (implausibility(tried) > implausibility(fit))[members & ~fit.absent].any()
    weak = np.flatnonzero(weak_components(problem, trial.values) & members & fit.absent).tolist()
    patch = any(not stands_out(problem, trial.values, trial.residual, index) for index in weak)
    if (stranger or (patch and len(weak) == members.sum())) and not mends(
        problem, now.residual, trial.residual
    ):
        return None
    return tried.replace(bounds=fit.bounds).solved(trial.values)


def collapsed(fit: Solved) -> Array:
    """The multiplets with a coupling that is lost in the width of their lines."""
    values, free = fit.solution.values, fit.bounds.free
    lost = [(free[b.j] & (values[b.j] < 0.35 * values[b.fwhm])).any() for b in fit.blocks]
    return np.array(lost) & fit.problem.quantities.first_order & ~fit.absent


def implausibility(fit: Solved) -> Array:
    """For each multiplet: 0 if its centre is at the click, 1 if a line is, and else 2.

    It is 2 too with a coupling that was not given and is larger than is usual.
    """
    problem, values = fit.problem, fit.solution.values
    given, mhz, ranks = (
        problem.quantities.given(),
        problem.curves.mhz,
        np.zeros(len(fit.blocks), int),
    )
    for index in np.flatnonzero(problem.quantities.first_order):
        block = fit.blocks[index]
        reach = (
            1.3
            * _REACH
            * (max(fit.start[block.fwhm], values[block.fwhm]) + problem.curves.resolution)
        )
        places = np.append(values[block.ppm] * mhz, block.visible(values, mhz)[0])
        far = np.abs(places - given[block.ppm] * mhz) > reach
        large = values[block.j] > np.fmax(1.1 * usual_coupling(problem), 1.5 * given[block.j])
        ranks[index] = 2 if large.any() or far.all() else int(far[0])
    return ranks


def _proposals(
    fit: Solved, placer: Placer, tried: set[tuple[int, ...]]
) -> Iterator[tuple[Array, Floats]]:
    problem, quantities = fit.problem, fit.problem.quantities
    for region, groups in _suspects(fit, placer):
        width = _width(fit, placer.region == region)
        lost = fit.absent | collapsed(fit)
        for loose, group in itertools.product(range(3), groups):
            if loose == 2 and not (len(group) == 1 and (lost[group[0]] or len(fit.blocks) < 4)):
                continue
            members = np.isin(np.arange(len(fit.blocks)), group)
            choices = [_choices(fit, placer, index, width, loose) for index in group]
            if (grid := _grid(fit, region, members, choices, width)) is None:
                continue
            areas = fit.solution.values[quantities.areas]
            alike = abs(areas.sum()) > 0.8 * np.abs(areas).sum() and not problem.model.mixed_signs
            sets = grid.best_sets(choices, problem.complex, np.sign(areas.sum()) * alike)
            seen, count = [_lines(choices, [each.now for each in choices])], 0
            seen *= not fit.absent[members].any()
            for promise, found in sets:
                if promise < _PROMISING or count == 2:
                    break
                lines = _lines(choices, found)
                if any(np.abs(lines - other).max() < width for other in seen):
                    continue
                seen.append(lines)
                if (
                    key := (
                        *group,
                        *np.rint(lines / width).astype(int).tolist(),
                        int(4 * np.log(fit.solution.cost)),
                    )
                ) in tried:
                    continue
                tried.add(key)
                start, count = fit.solution.values.copy(), count + 1
                for index, (centre, *j) in zip(group, found, strict=True):
                    ordered = (
                        in_given_order(placer.guess(index, start), np.array(j))
                        if j
                        else np.zeros(0)
                    )
                    placer.move(index, Match(centre, ordered, width, 0), start)
                yield members, quantities.tied(start)


def _lines(choices: list[Choices], found: list[Floats]) -> Floats:
    pairs = zip(choices, found, strict=True)
    return np.concatenate([np.sort(own[0] + own[1:] @ each.pattern.steps) for each, own in pairs])


def _suspects(fit: Solved, placer: Placer) -> Iterator[tuple[int, list[list[int]]]]:
    """By region, the multiplets that could reach a peak of the residual: in groups, and alone."""
    problem, values = fit.problem, fit.solution.values
    among = problem.quantities.first_order & (placer.region >= 0)
    among &= [fit.bounds.free[block.own].any() for block in fit.blocks]
    power = powers(problem, values) * ~fit.absent
    odd = fit.absent | (fit.doubted & (collapsed(fit) | (implausibility(fit) > 0)))
    for region in np.unique(placer.region[among]).tolist():
        left = placer.scan(region, fit.solution.residual)
        profile, spans, worst = left.profile(), {}, {}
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
            spans[index] = reach.min() - _REACH * width, reach.max() + _REACH * width
            low, high = left.index(np.array(spans[index]))
            own = abs(values[block.area]) * block.pattern.weights.max()
            own *= (left.gain / (left.bank + width) ** 2).max()
            peak = profile[low : high + 1].max()
            # Less than this may be an imperfect lineshape; but wrong couplings can fit closely.
            if odd[index] or peak > max(_LEFT_OVER, (0.01 if len(j) else 0.05) * own):
                worst[index] = peak * (1 if odd[index] else min(peak / (own + 1e-300), 1))
        ranked = sorted(worst, key=lambda index: -worst[index])[: 2 * _TOGETHER]
        groups = []
        for index in ranked if fit.doubted.any() else ():
            low, high = spans[index]
            near = [k for k in spans if spans[k][0] < high and low < spans[k][1]]
            near = sorted(near, key=lambda k: abs(placer.clicks[k] - placer.clicks[index]))[
                :_TOGETHER
            ]
            weakest_first = sorted(near, key=lambda k: power[k])
            groups += [sorted(near)] + [sorted({index, *near[:size]}) for size in (2, 3)]
            groups += [
                sorted({index, *weakest_first[:size]}) for size in range(len(near) - 1, 1, -1)
            ]
        unique = list(dict.fromkeys(tuple(group) for group in groups if len(group) > 1))
        singles = [(index,) for index in ranked]
        yield region, [list(group) for group in [*unique[:1], *singles, *unique[1:8]]]


def _width(fit: Solved, among: Array) -> float:
    """As lines appear. A wrong multiplet is broad, so it is that of the tallest and narrowest."""
    quantities, values = fit.problem.quantities, fit.solution.values
    widths = values[quantities.widths][among] + fit.problem.curves.resolution / 2
    heights = np.abs(values[quantities.areas][among]) / widths
    fitted = widths[heights >= 0.3 * heights.max()].min()
    searched = np.median(fit.start[quantities.widths][among]) + fit.problem.curves.resolution / 2
    return float(np.clip(searched, fitted / 1.3, fitted * 1.15))


def _choices(fit: Solved, placer: Placer, index: int, width: float, loose: int) -> Choices:
    """At first the click is taken for the centre, and given couplings for about right.

    At `loose` 1 the click may be on any line, and couplings anything usual; at 2 all is open.
    """
    problem, block, values = fit.problem, fit.blocks[index], fit.solution.values
    guess, count = placer.guess(index, values), len(values[block.j])
    largest = np.clip(usual_coupling(problem) if loose < 2 else np.inf, 3 * width, _WIDEST * width)
    reach = _REACH * width
    if loose == 2 and not count:
        reach = np.clip(
            np.abs(np.subtract(guess.reach, guess.centre)).max(), reach, _WIDEST * width
        )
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
        reach,
        loose > 0 and len(block.pattern.weights) > 1,
        guess.centre_range,
        j_range.clip(*guess.j_range[:, :count]),
        np.append(centre, values[block.j]),
    )


def _grid(
    fit: Solved, region: int, members: Array, choices: list[Choices], width: float
) -> Grid | None:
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
    rows = np.vstack(
        [problem.residual(values), problem.baseline, solution.rows[others[solution.bounds.free]]]
    )
    inside = np.ascontiguousarray(problem.points(rows)[:, first:stop])
    flat = problem.flat(inside)
    sizes = np.linalg.norm(flat[1:], axis=1, keepdims=True) + 1e-300
    lengths, directions = np.linalg.eigh((flat[1:] / sizes) @ (flat[1:] / sizes).T)
    kept = lengths > 1e-6
    basis = (directions[:, kept] / np.sqrt(lengths[kept])).T @ (flat[1:] / sizes)
    rows = problem.points(np.vstack([flat[0] - (basis @ flat[0]) @ basis, basis]))
    return Grid(hz, rows * curves.absorption(values)[first:stop], width, span)


def left_over(fit: Solved) -> tuple[float, float] | None:
    """Shift and standard deviations of a peak in the residual that no line's shape accounts for."""
    problem, values, curves = fit.problem, fit.solution.values, fit.problem.curves
    placer, best = Placer(problem, fit.bounds), None
    for region in range(len(curves.regions)):
        left = placer.scan(region, fit.solution.residual)
        if (profile := left.profile()).max() < _UNMISTAKABLE:
            continue
        lines = placer.scan(region, problem.flat(curves.total(values))).profile()
        profile *= profile > _OF_A_LINE * lines + _OF_THE_TALLEST * lines.max()
        if (height := profile.max()) > (best[1] if best else _UNMISTAKABLE):
            best = float(curves.carrier + left.hz[profile.argmax()] / curves.mhz), float(height)
    return best
