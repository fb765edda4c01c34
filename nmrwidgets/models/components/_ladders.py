"""The states of coupled spins and their operators, which hold for any shifts and couplings.

A group of equivalent spins is a mixture of composite spins. Each choice of those is a ladder, with
a block of states for each total Mz.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
import scipy.sparse

from nmrwidgets.spectra import Array, Floats

Pair = tuple[int, int]


@dataclass(frozen=True, eq=False)
class MzBlock:
    """The states of one total Mz. Pairs of groups are numbered as `pair_numbers` does."""

    m: Floats  # (groups, states)
    products: Floats  # of the two m of each pair
    flips: tuple[Array, Array, Array, Floats]  # off the diagonal: pair, row, column, value
    raising: tuple[Array, Array, Array, Floats]  # from the block below: group, row, column, value


Ladder = tuple[MzBlock, ...]


@lru_cache(maxsize=256)
def ladders(counts: tuple[int, ...]) -> list[tuple[Ladder, float]]:
    """Each with the factor that turns its squared elements of F+ into spins."""
    if len(counts) == 1:
        return [(_ladder((1,)), counts[0])]
    return [
        (_ladder(spins), math.prod(map(_ways, counts, spins)) / 2 ** (sum(counts) - 1))
        for spins in _composites(counts)
        if any(spins)
    ]


@lru_cache(maxsize=4096)
def size_of(counts: tuple[int, ...], most: int) -> tuple[int, int]:
    """The numbers of transitions and of blocks, counted only until the first passes `most`."""
    if len(counts) > 16:
        return most + 1, 1
    transitions = blocks = 0
    for spins in _composites(counts if len(counts) > 1 else [1]):  # the largest comes first
        sizes = reduce(np.convolve, (np.ones(twice + 1) for twice in spins))
        transitions, blocks = transitions + int(sizes[1:] @ sizes[:-1]), blocks + len(sizes)
        if transitions > most:
            break
    return transitions, blocks


def pair_numbers(pairs: Sequence[Pair]) -> Array:
    low, high = np.sort(np.array(pairs, int).reshape(-1, 2)).T
    return high * (high - 1) // 2 + low


@lru_cache(maxsize=2048)
def operators(block: MzBlock, pairs: tuple[int, ...], like: tuple[bool, ...], real: type) -> Array:
    """The derivative of the Hamiltonian by each shift and then by each of these couplings.

    It is one sparse matrix, whose rows run over the quantities within each state. Only `like`
    spins exchange their states.
    """
    diagonals = np.vstack([block.m, block.products[list(pairs)]])
    count, size = diagonals.shape
    place = np.full(len(block.products), -1)
    place[list(pairs)] = np.where(like, np.arange(len(block.m), count), -1)
    flips: list[Array] = [each[place[block.flips[0]] >= 0] for each in block.flips]
    pair, row, column, element = flips
    rows = [np.arange(size * count), row * count + place[pair], column * count + place[pair]]
    columns = [np.repeat(np.arange(size), count), column, row]
    values: Array = np.concatenate([diagonals.T.ravel(), element, element]).astype(real)
    entries = np.concatenate(rows).astype(np.int32), np.concatenate(columns).astype(np.int32)
    return scipy.sparse.csr_array((values, entries), (size * count, size))


def _composites(counts: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Twice the total spin of each group, in every combination."""
    return itertools.product(*(range(count, -1, -2) for count in counts))


def _ways(count: int, twice: int) -> int:
    """In how many ways `count` spins 1/2 add up to the spin `twice` / 2."""
    down = (count - twice) // 2
    return math.comb(count, down) - (math.comb(count, down - 1) if down else 0)


@lru_cache(maxsize=256)
def _ladder(spins: tuple[int, ...]) -> Ladder:
    shape, twice = [spin + 1 for spin in spins], np.array(spins)[:, None]
    rungs = np.indices(shape).reshape(len(shape), -1)
    strides = np.array([math.prod(shape[group + 1 :]) for group in range(len(shape))])
    m, level = rungs - twice / 2, rungs.sum(axis=0)
    up, down = np.sqrt((twice - rungs) * (rungs + 1)), np.sqrt((twice - rungs + 1) * rungs)
    first, second = np.tril_indices(len(spins), -1)
    products, exchanges = m[first] * m[second], up[first] * down[second] / 2
    place, blocks = np.zeros(len(level), int), []
    for total in range(level.max() + 1):
        states = np.flatnonzero(level == total)
        place[states] = np.arange(len(states))
        pair, column = np.nonzero(exchanges[:, states])
        row = place[states[column] + strides[first[pair]] - strides[second[pair]]]
        flips = pair, row, column, exchanges[pair, states[column]]
        group, row = np.nonzero(down[:, states])
        raising = group, row, place[states[row] - strides[group]], down[group, states[row]]
        blocks.append(MzBlock(m[:, states], products[:, states], flips, raising))
    return tuple(blocks)
