"""While misfit is left, multiplets are taken out and searched for again, alone and together."""

import itertools
from dataclasses import replace

import numpy as np

from nmrwidgets.fitting.engine import ROUGH, angles
from nmrwidgets.fitting.refinement._placement import EVIDENT, Solved
from nmrwidgets.fitting.refinement._plausibility import click_miss, implausibility, is_incomplete
from nmrwidgets.fitting.refinement._rivals import (
    TOGETHER,
    Rival,
    choices_for,
    on_grid,
    rivals_of,
    usual_line_width,
)
from nmrwidgets.fitting.refinement._weak import mends, powers, stands_out, weak_components
from nmrwidgets.fitting.starts import Placer, with_linear_values

_REFITS = 36  # for a cold fit
_AS_GOOD = 0.4  # the same, for one that is nearer to the click


def looked_again(fit: Solved, placer: Placer) -> Solved:
    tried: set[tuple] = set()
    refits = _REFITS if fit.doubted.any() else _REFITS // 6
    while refits > 0:
        for rival in itertools.islice(rivals_of(fit, placer, tried), refits):
            refits -= 1
            if better := _if_better(fit, placer, rival):
                fit = better
                break
        else:
            break
    return _at_the_clicks(_as_phased(fit), placer) if is_incomplete(fit) else fit


def _as_phased(fit: Solved) -> Solved:
    """The dispersion of signals without components turns the phase, and may turn areas over."""
    problem, values = fit.problem, fit.solution.values.copy()
    turned = [k for k in angles(problem.quantities) if fit.bounds.free[k] and abs(values[k]) > 45]
    if not turned:
        return fit
    values[turned] = 0
    start, _ = with_linear_values(problem, _with_phase_held(fit).bounds, values)
    trial = _with_phase_held(fit).solved(start).replace(bounds=fit.bounds)
    signal = problem.levelled(problem.data)
    before, after = (signal @ signal - each.solution.cost for each in (fit, trial))
    return trial if after > _AS_GOOD * before else fit


def _with_phase_held(fit: Solved) -> Solved:
    free = fit.bounds.free.copy()
    free[fit.problem.quantities.phases] = False
    return fit.replace(bounds=replace(fit.bounds, free=free))


def _at_the_clicks(fit: Solved, placer: Placer) -> Solved:
    """Among signals without components, the one that was meant is the nearest, not the tallest."""
    problem, given = fit.problem, fit.problem.quantities.given()
    among = problem.quantities.first_order & (placer.region >= 0) & ~fit.absent
    for index in np.flatnonzero(among)[:_REFITS].tolist():
        block, width = (
            fit.blocks[index],
            usual_line_width(fit, placer.region == placer.region[index]),
        )
        for closer_lines in (False, True):
            now = fit.solution
            choices = choices_for(fit, placer, index, width, loose=False)._replace(
                reach=0.7 * width
            )
            if closer_lines:
                if len(given[block.j]) != 1 or not np.isnan(given[block.j]).all():
                    continue
                most = 0.7 * now.values[block.j]
                choices = choices._replace(j_range=choices.j_range.clip(None, most))
            elif click_miss(fit, index) < 1.3:
                continue
            for rival in on_grid(fit, placer, [index], [choices], width, _AS_GOOD):
                start = problem.quantities.tied(rival.values)
                held = _with_phase_held(fit)
                start, _ = with_linear_values(problem, held.bounds, start)
                trial = held.trusting(start, rival.members).solved(start).replace(bounds=fit.bounds)
                found = trial.solution.values
                before, after = (powers(problem, each)[index] for each in (now.values, found))
                resolved = (found[block.j] > 2 * found[block.fwhm]).all() or not closer_lines
                at_click = abs(found[block.ppm] - given[block.ppm]) * problem.curves.mhz < width
                if at_click and resolved and after > _AS_GOOD * before:
                    fit = trial
                    break
    return fit


def _if_better(fit: Solved, placer: Placer, rival: Rival) -> Solved | None:
    problem, now, members = fit.problem, fit.solution, rival.members
    start = problem.quantities.tied(rival.values)
    start, _ = with_linear_values(problem, fit.bounds, start, phase=bool(members.all()))
    moved = fit.replace(absent=fit.absent & ~members).trusting(start, members)
    if len(fit.blocks) > 2 * TOGETHER:  # in a crowd, only its neighbours need give way at first
        apart = np.abs(placer.clicks[:, None] - placer.clicks[members]).min(axis=1)
        moved = moved.replace(
            bounds=fit.bounds_for(apart > np.sort(apart)[2 * TOGETHER], apart * 0)
        )
    tried = moved.solved(start, max(ROUGH, 2e-3 * len(problem.data)), 10)
    trial = tried.solution
    gain, power = now.cost - trial.cost, powers(problem, trial.values)
    needed = min(now.cost / 50, power[members].min() / 10)
    if gain < max(
        needed,
        (rival.evidence if fit.absent[members].any() else EVIDENT) ** 2
        * fit.variance(now.residual),
    ):
        return None
    stranger = (implausibility(tried) > implausibility(fit))[members & ~fit.absent].any()
    stranger |= is_incomplete(tried) and (members & ~fit.doubted & ~fit.absent).any()
    weak = np.flatnonzero(weak_components(problem, trial.values) & members & fit.absent).tolist()
    patch = any(not stands_out(problem, trial.values, trial.residual, index) for index in weak)
    if (stranger or (patch and len(weak) == members.sum())) and not mends(
        problem, now.residual, trial.residual
    ):
        return None
    return tried.replace(bounds=fit.bounds).solved(trial.values)
