"""Shifts for a spin system that has none: each spin gets its share of the signal."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from nmrwidgets.fitting.engine import Problem
from nmrwidgets.fitting.starts._scan import Scan
from nmrwidgets.fitting.starts._search import SIGNIFICANT
from nmrwidgets.models import Block, indices
from nmrwidgets.spectra import Array, Floats

_ORDERS = 120


def spread_shifts(
    problem: Problem, block: Block, scans: list[Scan], rng: np.random.Generator | None
) -> Floats:
    """The spins come in the order that suits best: of all, or of a few drawn with `rng`."""
    quantities, curves = problem.quantities, problem.curves
    own, given = np.array(indices(block.places)), quantities.given()
    inside = ~problem.curves.unseen[own]
    leaders, group_of = np.unique(quantities.leader[own[inside]], return_inverse=True)
    shares = np.bincount(group_of, block.pattern.weights[inside])
    hz = np.concatenate([scan.hz for scan in scans]) + curves.carrier * curves.mhz
    sizes = np.concatenate([(abs(s.response[1]) - SIGNIFICANT).clip(0) / s.gain[1] for s in scans])
    sizes = sizes * _unclaimed(problem, block, given, hz) + 1e-6 * sizes.mean() + 1e-200
    running = np.cumsum(sizes) / sizes.sum()

    def placed(order: Array) -> tuple[float, Floats]:
        """How far the spins lie from their signals and their given shifts, and where they lie."""
        parts = shares[order] / shares.sum()
        marks = np.cumsum(parts) - np.outer([0.8, 0.5, 0.2], parts)
        low, middle, high = np.interp(marks, running, hz / curves.mhz)
        shifts = given[own]
        shifts[inside] = middle[np.argsort(order)][group_of]
        return (high - low).sum() + np.nansum(np.abs(shifts - given[own])), shifts

    orders: Iterable[Any] = itertools.islice(itertools.permutations(range(len(leaders))), _ORDERS)
    if rng is not None:
        orders = (rng.permutation(len(leaders)) for _ in range(3))
    return min((placed(np.array(order)) for order in orders), key=lambda trial: trial[0])[1]


def _unclaimed(problem: Problem, block: Block, given: Floats, hz: Floats) -> Array:
    """The points that lie clear of the lines of other components, as far as those are known."""
    clear = np.ones(len(hz), bool)
    for other in problem.quantities.blocks:
        if other is not block and not np.isnan(given[other.nonlinear]).any():
            lines = np.sort(other.visible(given, problem.curves.mhz)[0])
            reach = 4 * (given[other.fwhm] + problem.curves.resolution)
            clear &= np.searchsorted(lines - reach, hz) == np.searchsorted(lines + reach, hz)
    return clear
