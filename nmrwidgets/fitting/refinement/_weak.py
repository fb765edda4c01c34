"""Weak components, which least squares would rather use to patch a strong line's misfit.

A line that is 1% off its model leaves more residual than a satellite holds signal. Left free, the
satellite's component would broaden into a hump under the strong line.
"""

from dataclasses import replace

import numpy as np

from nmrwidgets.fitting.engine import Bounds, Problem
from nmrwidgets.fitting.starts import unexplained
from nmrwidgets.spectra import Array, Floats

_WEAK = 0.03  # of the power of the strongest signal
_NEAR_WIDTHS = 2.5  # widths by which a weak component may move, and the factor on its width


def powers(problem: Problem, values: Floats) -> Floats:
    """About the sum of squares that each component contributes."""
    quantities, curves = problem.quantities, problem.curves
    weights = (
        block.pattern.weights
        if block.structure.first_order
        else block.visible(values, curves.mhz)[1]
        for block in quantities.blocks
    )
    shares = [each @ each for each in weights]
    spacing = np.median(np.diff(curves.hz[:64]))
    widths, baseline = apparent_widths(problem, values), problem.model.baseline
    power = values[quantities.areas] ** 2 * shares / (np.pi * widths * spacing)
    if baseline:  # which takes over most of a line as broad as one of its pieces
        span = max(np.ptp(curves.hz[region]) for region in curves.regions)
        power *= np.exp(-np.pi * widths * (baseline.degree + baseline.knots + 1) / span)
    return power * (1 + problem.complex)


def weak_components(problem: Problem, values: Floats) -> Array:
    """Those far weaker than another, or than what no component accounts for."""
    power, signal = powers(problem, values), problem.levelled(problem.data)
    unclaimed = signal @ signal - len(signal) * problem.noise.level**2 - 2 * power.sum()
    return power < _WEAK * max(power.max(), unclaimed)


def twins(problem: Problem, values: Floats) -> Array:
    """Those placed on the centre of another with the same pattern, as a hump under a line is."""
    quantities = problem.quantities
    hz, kinds = (
        values[quantities.positions] * problem.curves.mhz,
        [id(b.pattern) for b in quantities.blocks],
    )
    near = np.abs(hz[:, None] - hz) < apparent_widths(problem, values) / 2
    return (near & np.equal.outer(kinds, kinds)).sum(axis=1) > 1


def kept_near(problem: Problem, bounds: Bounds, values: Floats, members: Array) -> Bounds:
    """`bounds`, with these components kept near where they are."""
    quantities, widths = problem.quantities, apparent_widths(problem, values)
    room = np.full(len(values), np.inf)
    for index in np.flatnonzero(members):
        block, hz = quantities.blocks[index], _NEAR_WIDTHS * widths[index]
        room[block.places], room[block.j], room[block.fwhm] = (
            hz / problem.curves.mhz,
            hz,
            hz - widths[index],
        )
    room[np.bincount(quantities.leader, minlength=len(room)) > 1] = np.inf  # others depend on it
    here, below = bounds.clipped(values), room.copy()
    below[quantities.widths] = np.inf
    return replace(
        bounds, low=np.maximum(bounds.low, here - below), high=np.minimum(bounds.high, here + room)
    )


def pulled(problem: Problem, values: Floats, tight: Bounds, loose: Bounds) -> Array:
    """The components that stand at a bound which only `tight` has."""
    at = ((values <= tight.low) & (tight.low > loose.low)) | (
        (values >= tight.high) & (tight.high < loose.high)
    )
    return np.array(
        [(at & tight.free)[block.nonlinear].any() for block in problem.quantities.blocks]
    )


def lies_on_another(problem: Problem, values: Floats, index: int) -> bool:
    """Whether one of its lines is within a width of a line of another component."""
    lines = [b.visible(values, problem.curves.mhz)[0] for b in problem.quantities.blocks]
    widths = apparent_widths(problem, values)
    return any(
        np.abs(other[:, None] - lines[index]).min() < widths[k]
        for k, other in enumerate(lines)
        if k != index
    )


def mends(problem: Problem, before: Floats, after: Floats) -> bool:
    """Whether a residual became so much smaller that the change was more than a patch."""
    return unexplained(problem, after) <= 0.15 * unexplained(problem, before)


def stands_out(problem: Problem, values: Floats, residual: Floats, index: int) -> bool:
    """Whether a component holds more than the misfit that is left around its lines."""
    curves, block = problem.curves, problem.quantities.blocks[index]
    lines, weights = block.visible(values, curves.mhz)
    reach, left = 4 * apparent_widths(problem, values)[index], 0.0
    for line in lines[weights > 0.3 * weights.max()] - curves.carrier * curves.mhz:
        points = problem.points(residual)[
            slice(*np.searchsorted(curves.hz, [line - reach, line + reach]))
        ]
        if len(points) > 4:  # a slope under it does not hide it
            trend = np.vander(np.linspace(-1, 1, len(points)), 3)
            bumps = points - trend @ np.linalg.lstsq(trend, points)[0]
            noise = len(points) * (1 + problem.complex) * problem.noise.level**2
            left += max(np.vdot(bumps, bumps).real - 2 * noise, 0)
    return bool(powers(problem, values)[index] > 3 * left)


def apparent_widths(problem: Problem, values: Floats) -> Floats:
    """As they appear."""
    added = values[problem.quantities.shape].reshape(-1, 3)
    shape = np.average(added[:, 1] + np.abs(added[:, 0]), weights=added[:, 2]) if len(added) else 0
    return problem.curves.widths(values) + shape
