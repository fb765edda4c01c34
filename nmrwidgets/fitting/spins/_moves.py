"""Other values that give about the same spectrum as a spin system's, most alike first."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nmrwidgets.spectra import Floats

_ALIKE = 0.25  # Hz within which two values are not worth exchanging
_LONG_RANGE = 0.9  # Hz
_STRONG = 4.0  # couplings between two shifts, within which they may be taken for each other


class Change(NamedTuple):
    """Values are in Hz: the shifts, then the couplings."""

    key: tuple[object, ...]
    values: Floats
    size: float  # Hz by which it moves the lines, roughly


def reversed_signs(hz: Floats, pairs: Sequence[tuple[int, int]]) -> Iterator[Change]:
    """Each coupling alone, two from one spin to near ones, and all long-range ones of a spin."""
    spins = len(hz) - len(pairs)
    groups: list[tuple[int, ...]] = [(k,) for k in range(spins, len(hz))]
    groups += [(a, b) for apart, a, b in _neighbours(hz, pairs) if apart < 1]
    small = [(k, pair) for k, pair in enumerate(pairs, spins) if abs(hz[k]) < _LONG_RANGE]
    own = (tuple(k for k, pair in small if spin in pair) for spin in range(spins))
    groups += [group for group in own if len(group) > 2]
    for group in groups if len(pairs) > 1 else ():
        values = hz.copy()
        values[list(group)] *= -1
        if (size := np.abs(hz[list(group)]).max()) > 0.015:
            yield Change(("sign", *group, values[group[0]] > 0), values, min(size / 4, 1.0))


def exchanges(hz: Floats, pairs: Sequence[tuple[int, int]], *, near: bool) -> Iterator[Change]:
    """Of two shifts, or of two couplings of one spin: among `near` spins, or among the others."""
    spins, largest = len(hz) - len(pairs), np.abs(hz[len(hz) - len(pairs) :]).max(initial=1)
    shifts = [
        (abs(hz[a] - hz[b]) / (_STRONG * largest), a, b)
        for a, b in itertools.combinations(range(spins), 2)
    ]
    found = [each for each in sorted(shifts + _neighbours(hz, pairs)) if (each[0] < 1) == near]
    # JAA' and JXX' have no spin in common, and change places with little effect or none.
    twins = [
        k for k, (a, b) in enumerate(pairs, spins) if a >= spins or (b < spins and hz[a] == hz[b])
    ]
    found += [(0.0, a, b) for a, b in itertools.combinations(twins, 2) if near]
    for apart, a, b in found:
        values = hz.copy()
        values[[a, b]] = hz[[b, a]]
        if a >= spins and not near:
            values[[a, b]] = np.copysign(values[[a, b]], hz[[a, b]])
        if abs(values[a] - hz[a]) > _ALIKE and (a >= spins or apart < 4):
            yield Change(("exchange", a, b), values, 1.5 if a >= spins else 3.0)


def other_abx_solutions(hz: Floats, pairs: Sequence[tuple[int, int]]) -> Iterator[Change]:
    """An AB part stays as it is if its shift difference and (JAX - JBX) / 2 change places."""
    spins = len(hz) - len(pairs)
    for apart, one, other in _neighbours(hz, pairs):
        ends = set(pairs[one - spins]), set(pairs[other - spins])
        (a,), (b,) = ends[0] - ends[1], ends[1] - ends[0]
        if apart < 0.25 and max(a, b) < spins:
            change = (hz[one] - hz[other]) / 2 - (hz[a] - hz[b])
            values = hz.copy()
            values[[a, b, one, other]] += change * np.array([0.5, -0.5, -1, 1])
            if _ALIKE < abs(change) < np.abs(hz[[one, other]]).max():
                yield Change(("ABX", one, other), values, 0.5)


def _neighbours(hz: Floats, pairs: Sequence[tuple[int, int]]) -> list[tuple[float, int, int]]:
    """Two couplings that share a spin, after the distance between their other spins."""
    spins, largest = len(hz) - len(pairs), np.abs(hz[len(hz) - len(pairs) :]).max(initial=1)
    found = []
    for (a, one), (b, other) in itertools.combinations(enumerate(pairs, spins), 2):
        if len(ends := list(set(one) ^ set(other))) == 2:
            # Nothing shows where other nuclei lie, so they count as near each other.
            apart = np.ptp(hz[ends]) if max(ends) < spins else np.inf if min(ends) < spins else 0
            found.append((apart / (_STRONG * largest), a, b))
    return sorted(found)
