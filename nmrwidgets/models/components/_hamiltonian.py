"""The exact transitions of coupled spins 1/2, with their derivatives.

Three things keep the matrices small: parts that no coupling joins are solved apart, a group of
equivalent spins is a mixture of composite spins, and the Hamiltonian has a block for each total Mz.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from nmrwidgets.spectra import Array, Floats, InputError

Pair = tuple[int, int]

MAX_TRANSITIONS = 200_000  # in one coupled part; ten distinct spins have 167,960
MAX_COUNT = 36  # equivalent spins in a coupled group
_DEGENERATE = 1e-5  # Hz within which levels, and lines, count as one


@dataclass(frozen=True, eq=False)
class Transitions:
    """Lines in rising order, with weights that sum to one, less any that were too weak to keep.

    `shares` has a row for each group: how much of a line's flip is that group's. The derivatives
    have a row for each shift and then each coupling, per Hz, and none unless they were asked for.
    At a degeneracy a single line has no derivative, but for any smooth f that of
    ``sum(weights * f(hz))`` is ``sum(d_weights * f(hz) + weights * d_hz * f'(hz))`` everywhere.
    """

    hz: Floats
    weights: Floats
    shares: Floats
    d_hz: Floats
    d_weights: Floats


def transitions(
    shifts: Sequence[float] | Floats,
    couplings: Mapping[Pair, float],
    counts: Sequence[int] | None = None,
    *,
    kinds: Sequence[int] | None = None,
    derivatives: bool = False,
    weakest: float = 1e-9,
) -> Transitions:
    """The spectrum of groups of `counts` equivalent spins at `shifts`, all in Hz.

    `couplings` lists each pair of groups at most once, in the order of the derivatives. A line is
    left out if its weight, and what it adds to any derivative, is under `weakest`. Groups of
    kind 0 are observed, and spins of different `kinds` do not exchange their states.
    """
    hz, j = np.asarray(shifts, float), np.array(list(couplings.values()), float)
    counts = (1,) * len(hz) if counts is None else tuple(counts)
    kinds = (0,) * len(hz) if kinds is None else tuple(kinds)
    observed = sum(count for count, kind in zip(counts, kinds, strict=True) if not kind)
    size = len(hz) + len(j) if derivatives else 0
    found = []
    for part in _parts(counts, tuple(couplings), kinds):
        centre = hz[part.groups].mean()  # small energies keep their differences exact
        values = np.append(hz[part.groups] - centre, j[part.pairs])
        rows = np.append(part.groups, len(hz) + part.pairs)
        for ladder in part.ladders:
            for at, own in _lines(ladder, values, 1 / observed, derivatives, weakest):
                sums = np.zeros((1 + len(hz) + 2 * size, len(at)))
                later = [1 + len(hz) + rows, 1 + len(hz) + size + rows] if derivatives else []
                sums[np.concatenate([[0], 1 + part.groups, *later])] = own
                found.append((at + centre, sums))
    at, sums = (np.concatenate(arrays, axis=-1) for arrays in zip(*found, strict=True))
    return _merged(at, sums, len(hz))


def require_solvable(counts: Sequence[int], pairs: Sequence[Pair]) -> None:
    """Refuse a system past the size limit, before any matrix is made."""
    for groups in coupled_groups(len(counts), pairs):
        own = [counts[group] for group in groups]
        if len(own) > 1 and (max(own) > MAX_COUNT or _is_too_large(own)):
            raise InputError(
                f"{sum(own)} coupled spins in {len(own)} groups are too many to solve exactly: "
                f"the limit is {MAX_TRANSITIONS:,} transitions, which ten distinct spins stay "
                f"under, and {MAX_COUNT} spins in a group. Join equivalent spins with counts, or "
                "leave out small couplings so that the system falls into parts."
            )


def coupled_groups(size: int, pairs: Sequence[Pair]) -> list[list[int]]:
    """The sets of groups that chains of these pairs join, by their first member."""
    owner = np.arange(size)
    for pair in pairs:
        low, high = sorted(owner[list(pair)])
        owner[owner == high] = low
    return [np.flatnonzero(owner == first).tolist() for first in np.unique(owner)]


@dataclass(frozen=True, eq=False)
class _MzBlock:
    """The states of one total Mz."""

    diagonals: Floats  # of the operator behind each shift and coupling
    flips: tuple[Array, Array, Array, Floats]  # off the diagonal: operator, row, column, value
    raising: Floats  # F+ from the block below


@dataclass(frozen=True, eq=False)
class _Ladder:
    """The blocks of one choice of composite spins."""

    blocks: list[_MzBlock]
    groups: int
    weight: float  # turns squared elements of F+ into spins


@dataclass(frozen=True, eq=False)
class _Part:
    groups: Array
    pairs: Array  # which of the couplings
    ladders: list[_Ladder]


def _is_too_large(counts: Sequence[int]) -> bool:
    if len(counts) > 16:
        return True
    total = 0
    for spins in _composites(counts):  # the largest comes first
        sizes = reduce(np.convolve, (np.ones(twice + 1) for twice in spins))
        if (total := total + int(sizes[1:] @ sizes[:-1])) > MAX_TRANSITIONS:
            return True
    return False


def _composites(counts: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Twice the total spin of each group, in every combination."""
    return itertools.product(*(range(count, -1, -2) for count in counts))


@lru_cache(maxsize=256)
def _parts(counts: tuple[int, ...], pairs: tuple[Pair, ...], kinds: tuple[int, ...]) -> list[_Part]:
    require_solvable(counts, pairs)
    parts = []
    for groups in coupled_groups(len(counts), pairs):
        own = [k for k, pair in enumerate(pairs) if pair[0] in groups]
        local = tuple((groups.index(pairs[k][0]), groups.index(pairs[k][1])) for k in own)
        sizes = [counts[group] for group in groups]
        like = np.array(kinds)[groups]
        if like.all():
            continue
        if len(groups) == 1:
            ladders = [_ladder((1,), (), like, sizes[0])]
        else:
            ladders = [
                _ladder(
                    spins, local, like, math.prod(map(_ways, sizes, spins)) / 2 ** (sum(sizes) - 1)
                )
                for spins in _composites(sizes)
                if any(spins)
            ]
        parts.append(_Part(np.array(groups), np.array(own, int), ladders))
    return parts


def _ways(count: int, twice: int) -> int:
    """In how many ways `count` spins 1/2 add up to the spin `twice` / 2."""
    down = (count - twice) // 2
    return math.comb(count, down) - (math.comb(count, down - 1) if down else 0)


def _ladder(
    spins: tuple[int, ...], pairs: tuple[Pair, ...], kinds: Array, weight: float
) -> _Ladder:
    shape, twice = [spin + 1 for spin in spins], np.array(spins)[:, None]
    rungs = np.indices(shape).reshape(len(shape), -1)
    strides = np.array([math.prod(shape[group + 1 :]) for group in range(len(shape))])
    m, level = rungs - twice / 2, rungs.sum(axis=0)
    up, down = np.sqrt((twice - rungs) * (rungs + 1)), np.sqrt((twice - rungs + 1) * rungs)
    first, second = np.array(pairs, int).reshape(-1, 2).T
    diagonals, exchanges = np.vstack([m, m[first] * m[second]]), up[first] * down[second] / 2
    exchanges[kinds[first] != kinds[second]] = 0
    place, blocks, below = np.zeros(len(level), int), [], 0
    for total in range(level.max() + 1):
        states = np.flatnonzero(level == total)
        place[states] = np.arange(len(states))
        pair, column = np.nonzero(exchanges[:, states])
        row = place[states[column] + strides[first[pair]] - strides[second[pair]]]
        flips = len(spins) + pair, row, column, exchanges[pair, states[column]]
        raising = np.zeros((len(states), below))
        group, row = np.nonzero(down[:, states] * (kinds == 0)[:, None])
        raising[row, place[states[row] - strides[group]]] = down[group, states[row]]
        blocks.append(_MzBlock(diagonals[:, states], flips, raising))
        below = len(states)
    return _Ladder(blocks, len(spins), weight)


class _Levels:
    """A block's eigenstates, and how each shift and coupling moves and mixes them."""

    def __init__(self, block: _MzBlock, values: Floats, groups: int, derivatives: bool) -> None:
        operator, row, column, element = block.flips
        matrix = np.diag(values @ block.diagonals)
        matrix[row, column] = matrix[column, row] = values[operator] * element
        self.energies, self.states = np.linalg.eigh(matrix)
        self.mz = block.diagonals[:groups] @ self.states**2
        if not derivatives:
            return
        applied = block.diagonals[:, :, None] * self.states
        applied[operator, row] += element[:, None] * self.states[column]
        applied[operator, column] += element[:, None] * self.states[row]
        elements = self.states.T @ applied
        gaps = self.energies[:, None] - self.energies
        same = np.abs(gaps) < _DEGENERATE
        # Between levels of one energy, the divided difference of any f becomes its slope.
        self.moves = elements * same
        self.mixes = elements / np.where(same, np.inf, gaps)


def _lines(
    ladder: _Ladder, values: Floats, scale: float, derivatives: bool, weakest: float
) -> Iterator[tuple[Floats, Floats]]:
    """Frequencies, and rows that add up when lines merge.

    They are the weight, weight * shares, and any d(weight) and weight * d(frequency).
    """
    levels = [_Levels(block, values, ladder.groups, derivatives) for block in ladder.blocks]
    for block, lower, upper in zip(ladder.blocks[1:], levels, levels[1:], strict=False):
        element = upper.states.T @ block.raising @ lower.states
        scaled = scale * ladder.weight * element
        weights = size = scaled * element
        if derivatives:
            d_weights = 2 * scaled * (upper.mixes @ element - element @ lower.mixes)
            moments = scaled * (upper.moves @ element - element @ lower.moves)
            slopes = np.concatenate([d_weights, moments])
            size = np.maximum(weights, np.abs(slopes).max(axis=0))
        a, b = np.nonzero((size > weakest) & (weights > 0))
        rows = [weights[a, b], weights[a, b] * (upper.mz[:, a] - lower.mz[:, b])]
        if derivatives:
            rows.append(slopes[:, a, b])
        yield upper.energies[a] - lower.energies[b], np.vstack(rows)


def _merged(hz: Floats, sums: Floats, groups: int) -> Transitions:
    order = np.argsort(hz, kind="stable")
    hz, sums = hz[order], sums[:, order]
    new = np.diff(hz, prepend=-np.inf) > _DEGENERATE
    starts = np.flatnonzero(new)
    weights = np.add.reduceat(sums[0], starts)
    centres = np.add.reduceat(sums[0] * hz, starts) / weights
    d_weights, moments = np.split(sums[1 + groups :], 2)
    moments += d_weights * (hz - centres[np.cumsum(new) - 1])  # weight that moved within a line
    sums = np.add.reduceat(sums, starts, axis=1)
    d_weights, moments = np.split(sums[1 + groups :], 2)
    shares = sums[1 : 1 + groups] / weights
    return Transitions(centres, weights, shares, moments / weights, d_weights)
