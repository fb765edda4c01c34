"""The lines of one set of spins from its whole Hamiltonian, for several sets of shifts at once."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nmrwidgets.models.components._ladders import MzBlock, Pair, ladders, operators, pair_numbers
from nmrwidgets.spectra import Array, Floats

DEGENERATE = 1e-5  # Hz within which levels, and lines, count as one


class Detail(NamedTuple):
    """What is wanted of the lines."""

    weakest: float  # in spins; a line is left out if it has less, and so has its slope
    derivatives: bool = False
    least_slope: float = 0.0  # in spins for each Hz
    degenerate: float = DEGENERATE
    real: type = np.float64  # of the derivatives
    shares: bool = False


class Sticks(NamedTuple):
    """All but `hz` and `case` add up where lines merge. Each has the lines on its first axis."""

    hz: Floats
    case: Array  # which set of shifts gave it
    weights: Floats  # in spins
    shares: Floats  # the weight times each group's share of the flip
    d_weights: Floats  # by each shift and then each coupling
    moments: Floats  # the weight times the derivative of the frequency


class SpinCluster:
    """Groups of `counts` spins. Kind 0 is observed, and only like kinds exchange states."""

    def __init__(self, counts: Sequence[int], pairs: Sequence[Pair], kinds: Sequence[int]) -> None:
        self._ladders = ladders(tuple(counts))
        self._observed = (np.array(kinds) == 0).astype(float)
        self._pairs = tuple(pair_numbers(pairs).tolist())
        self._like = tuple(kinds[a] == kinds[b] for a, b in pairs)

    def sticks(
        self, shifts: Floats, j: Floats, detail: Detail, part: Floats | None = None
    ) -> Sticks:
        """`shifts` has a row for each case, in Hz.

        With `part`, only so much of the signal as one part of F+ gives: the sum over groups g and
        k of ``I+[g] * part[case, g, k] * Iz[k]``, where the last k stands for no Iz.
        """
        groups = shifts.shape[1]
        couplings = np.zeros((2, groups * (groups - 1) // 2))  # of the z terms and the flip-flops
        couplings[:, list(self._pairs)] = j, j * self._like
        found = []
        for ladder, factor in self._ladders:
            levels = (self._levels(block, shifts, couplings, detail) for block in ladder)
            for lower, upper in itertools.pairwise(levels):
                raised = list(self._raising(lower, upper, part))
                found.append(_between(lower, upper, raised, factor, detail))
        return Sticks(*map(np.concatenate, zip(*found, strict=True)))

    def _levels(
        self, block: MzBlock, shifts: Floats, couplings: Floats, detail: Detail
    ) -> "_Levels":
        pair, row, column, element = block.flips
        size = block.m.shape[1]
        matrix = np.zeros((len(shifts), size, size))
        matrix[:, row, column] = matrix[:, column, row] = couplings[1, pair] * element
        diagonal = shifts @ block.m + couplings[0] @ block.products
        matrix.reshape(len(shifts), -1)[:, :: size + 1] = diagonal
        levels = _Levels(block, *np.linalg.eigh(matrix))
        if detail.derivatives:
            levels.perturb(operators(block, self._pairs, self._like, detail.real), detail)
        return levels

    def _raising(self, lower: "_Levels", upper: "_Levels", part: Floats | None) -> Iterator[Floats]:
        """F+ between their eigenstates, and then any part of it."""
        group, row, column, element = upper.block.raising
        factors = [self._observed[None, group]]
        if part is not None:
            factors.append((part[..., :-1] @ upper.block.m + part[..., -1:])[:, group, row])
        for factor in factors:
            matrix = np.zeros((len(factor), upper.states.shape[1], lower.states.shape[1]))
            matrix[:, row, column] = factor * element
            yield upper.states.transpose(0, 2, 1) @ matrix @ lower.states


class _Levels:
    """A block's eigenstates in each case, and how each shift and coupling moves and mixes them."""

    def __init__(self, block: MzBlock, energies: Floats, states: Floats) -> None:
        self.block, self.energies, self.states = block, energies, states

    def perturb(self, stacked: Array, detail: Detail) -> None:
        """The axes are case, level, quantity and level, so that one product serves all of them."""
        cases, size = self.energies.shape
        states: Array = self.states.astype(detail.real)
        applied = stacked @ states.transpose(1, 0, 2).reshape(size, -1)
        applied = applied.reshape(-1, cases, size).transpose(1, 0, 2).reshape(cases, size, -1)
        elements = (states.transpose(0, 2, 1) @ applied).reshape(cases, size, -1, size)
        gaps = self.energies[:, :, None] - self.energies[:, None]
        same = np.abs(gaps) < detail.degenerate
        self.moves = elements.diagonal(axis1=1, axis2=3).transpose(0, 2, 1).copy()
        # Between levels of one energy, the divided difference of any f becomes its slope.
        self.joint_moves = None
        if np.count_nonzero(same) > cases * size:
            self.joint_moves = elements * (same ^ np.eye(size, dtype=bool))[:, :, None]
        gaps[same] = np.inf
        elements *= (1 / gaps).astype(detail.real)[:, :, None]
        self.mixes = elements


def _commutator(upper: Array | None, element: Floats, lower: Array | None) -> Array:
    """``upper @ element - element @ lower`` for each quantity. One of them may be None, for 0."""
    cases, rows, columns = element.shape
    shape = cases, rows, -1, columns
    if upper is None:
        assert lower is not None
        return (-element.astype(lower.dtype) @ lower.reshape(cases, columns, -1)).reshape(shape)
    found = (upper.reshape(cases, -1, rows) @ element.astype(upper.dtype)).reshape(shape)
    if lower is not None:
        found += _commutator(None, element, lower)
    return found


def _between(
    lower: _Levels, upper: _Levels, raised: list[Floats], factor: float, detail: Detail
) -> Sticks:
    """A weight is the product of the first and the last of `raised`, which may be one."""
    weights = factor * raised[0] * raised[-1]
    kept = np.abs(weights) > detail.weakest

    def change(above: Array | None, below: Array | None, scale: float) -> Array:
        """Of the weights, by the product rule."""
        terms = [_commutator(above, element, below) for element in raised]
        for term, other in zip(terms, raised[::-1], strict=True):
            term *= (scale * factor / len(raised) * other).astype(detail.real)[:, :, None]
        return sum(terms[1:], terms[0])

    slopes = []
    if detail.derivatives:
        slopes.append(change(upper.mixes, lower.mixes, 2))
        if upper.joint_moves is not None or lower.joint_moves is not None:
            slopes.append(change(upper.joint_moves, lower.joint_moves, 1))
        for slope in slopes:
            kept |= np.einsum("sapb,sapb->sab", slope, slope) > detail.least_slope**2
        kept &= weights != 0
    case, a, b = np.nonzero(kept)
    weights = weights[case, a, b]
    shares = d_weights = moments = np.zeros((len(weights), 0))
    if detail.shares:
        above, below = (each.block.m @ each.states**2 for each in (upper, lower))
        shares = weights[:, None] * (above[case, :, a] - below[case, :, b])
    if slopes:
        d_weights, moments = slopes[0][case, a, :, b], upper.moves[case, a] - lower.moves[case, b]
        moments *= weights.astype(detail.real)[:, None]
        for slope in slopes[1:]:
            moments += slope[case, a, :, b]
    hz = upper.energies[case, a] - lower.energies[case, b]
    return Sticks(hz, case, weights, shares, d_weights, moments)
