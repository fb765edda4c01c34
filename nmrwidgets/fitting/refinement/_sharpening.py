"""Bringing spin systems onto their signals, by fits to a blurred spectrum that is ever sharper."""

from dataclasses import replace
from itertools import compress

import numpy as np

from nmrwidgets.fitting.engine import Blurred, Bounds, area_signs, solve
from nmrwidgets.fitting.refinement._stages import Stages
from nmrwidgets.fitting.starts import with_linear_values
from nmrwidgets.spectra import Array, Floats

_LEAST_BLUR = 6.0  # Hz at the first stage
_RATIO = 2.2  # from one blur to the next
_STEPS = 6  # at each


def sharpened(stages: Stages, values: Floats, moving: Array, *, near: bool = False) -> Floats:
    """`values` with the `moving` components close to their lines. `near` skips the first stages."""
    curves, lorentzian = stages.problem.curves, stages.problem.curves.lorentzian
    curves.lorentzian = True
    blurs = _blurs(stages, values, moving)
    for stage, blur in enumerate(blurs[min(2, len(blurs) - 1) :] if near else blurs):
        if blur not in stages.blurred:
            stages.blurred[blur] = Blurred(stages.problem, blur)
        problem = stages.blurred[blur]
        if not stage:
            values, _ = with_linear_values(problem, stages.bounds, values, phase=all(moving))
        bounds = _within_reach(stages, values, moving, blur, couplings=near or stage > 0)
        tolerance = 0.01 * len(problem.data)  # a step that would gain 1% is the last
        values = stages.upright(solve(problem, values, bounds, tolerance, _STEPS).values)
    curves.lorentzian = lorentzian
    return values


def _blurs(stages: Stages, values: Floats, moving: Array) -> list[float]:
    """From about the largest coupling down to the width of a line, on a fixed ladder."""
    problem, curves = stages.problem, stages.problem.curves
    systems = list(compress(stages.blocks, moving & problem.quantities.systems))
    width = min(stages.placer.home[block.fwhm] for block in systems) + curves.resolution
    largest = max(np.abs(values[block.j]).max(initial=0) for block in systems)
    baseline = problem.model.baseline
    # Blurred further than this, a signal looks like the baseline.
    pieces = baseline.degree + baseline.knots + 1 if baseline else 1
    span = max(np.ptp(curves.hz[region]) for region in curves.regions)
    first = min(max(0.6 * largest, 2 * width, _LEAST_BLUR), span / (2 * pieces + 2))
    top, bottom = np.rint(np.log([first, 0.6 * width]) / np.log(_RATIO))
    return (_RATIO ** np.arange(top, min(bottom, top) - 1, -1)).tolist()


def _within_reach(
    stages: Stages, values: Floats, moving: Array, blur: float, *, couplings: bool
) -> Bounds:
    """What the blur hides must not drift: it would end where the next stage cannot undo it."""
    problem, quantities = stages.problem, stages.problem.quantities
    bounds = stages.bounds_for(stages.resting, area_signs(problem, values))
    room = np.full(len(values), np.inf)
    for block, moves in zip(stages.blocks, moving, strict=True):
        room[block.ppm : block.stop] = 0
        if moves:
            room[block.places] = (3 if block.spins else 1.5) * blur / problem.curves.mhz
            room[block.j] = couplings * np.minimum(0.25 * np.abs(values[block.j]) + 0.5, 2 * blur)
            room[block.fwhm] = 0.3 * values[block.fwhm] + 0.1 * blur
    np.maximum.at(room, quantities.leader, room.copy())
    here = bounds.clipped(values)
    low, high = np.maximum(bounds.low, here - room), np.minimum(bounds.high, here + room)
    widths = quantities.widths
    low[widths] = np.maximum(low[widths], 0.7 * here[widths])
    return replace(bounds, low=low, high=high, free=bounds.free & (room > 0))
