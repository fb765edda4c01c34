"""Which spins each group of a large system needs around it, and how exactly."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmrwidgets.models.components._ladders import size_of
from nmrwidgets.spectra import Array, Floats

LEEWAY = 10.0  # Hz by which a shift may move while its neighbourhood stays
_ALL_PARTS, _LEAST, _MOST = 2_000_000, 50_000, 100_000  # transitions: in all, and in one part
_BLOCK = 250  # transitions that take as long as one more block does
_INDIRECT = 0.05  # so that such spins come in only where there is room
_NEGLIGIBLE = 1e-3  # of a group's signal


class Neighbourhood(NamedTuple):
    """Any further partner of the observed group only splits its lines, to first order."""

    group: int
    core: tuple[int, ...]  # solved exactly, with the group among them
    spectators: tuple[int, ...]  # in the X approximation: each state moves the core's shifts


def neighbourhoods(
    hz: Floats, j: Floats, counts: Sequence[int], kinds: Sequence[int], groups: Sequence[int]
) -> list[Neighbourhood]:
    """One for each of `groups`, from the shifts and the matrix of couplings in Hz."""
    effects = _Effects(hz, np.abs(j), np.array(counts), np.array(kinds))
    most = min(max(_ALL_PARTS // len(groups), _LEAST), _MOST)
    return [_grown(group, effects, counts, most) for group in groups]


class _Effects:
    """Rough sizes of the second-order effects on a group's lines, if those are 1 Hz wide."""

    def __init__(self, hz: Floats, j: Floats, counts: Array, kinds: Array) -> None:
        self._splitting = j * np.sqrt(counts)  # of each row's lines by each column
        self._flip = j * np.sqrt(np.outer(counts, counts)) * (kinds[:, None] == kinds)
        # Other couplings spread each shift, so no two are ever quite equal, or as far as they seem.
        apart = np.hypot((np.abs(hz[:, None] - hz) - LEEWAY).clip(0), LEEWAY / 2)
        self._gap = np.hypot(apart, self._flip)
        self._mixing = self._flip / self._gap
        # A spin that is closer than its coupling does more harm as a spectator than when left out.
        close = self._flip**2 / (self._flip**2 + (hz[:, None] - hz) ** 2 + 1e-9)
        self.as_spectator = self._splitting * (1 - 2 * close)

    def on(self, group: int) -> tuple[Floats, Floats]:
        """The change in its signal without each flip-flop term, and for each Hz of each shift."""
        mixing, squared = self._mixing, self._mixing**2
        own = self._passed_on(np.eye(len(mixing))[group])  # how much of its signal each one has
        felt = self._passed_on((own @ self._splitting / 2).clip(0, 1))  # how far each one splits it
        slopes = (np.maximum.outer(felt, felt) * squared / self._gap).sum(axis=1)
        # So does, far less, one that moves a shift on which such mixing depends.
        felt = np.maximum(felt, _INDIRECT * (slopes @ self._splitting).clip(0, 1))
        virtual, slopes = np.maximum.outer(felt, felt) * squared, slopes + own / 2
        # Moving all its lines alike needs no place in the Hamiltonian.
        slopes[group] += (own.sum() - 2) / 2
        return np.maximum.outer(own, own) * mixing * (1 + self._flip / 4) / 2 + virtual, slopes

    def _passed_on(self, shares: Floats) -> Floats:
        for _ in range(4):
            shares = np.maximum(shares, (shares[:, None] * self._mixing**2 / 2).max(axis=0))
        return shares


def _grown(group: int, effects: _Effects, counts: Sequence[int], most: int) -> Neighbourhood:
    """Takes in what removes the most error, for as long as the transitions stay within `most`."""
    flips, slopes = effects.on(group)
    first, second = np.nonzero(np.triu(flips) > _NEGLIGIBLE)
    errors = flips[first, second]
    core, spectators, left = {group}, set[int](), np.ones(len(counts))
    while True:
        outside = np.ones(len(counts), int)
        outside[list(core)] = 0
        # A spin in the core costs about twice as many doublings as a spectator does.
        missing = outside[first] + outside[second]
        joining = errors * np.array([0, 1 / 2, 1 / 4])[missing]
        watching = (slopes * (1 - outside)) @ effects.as_spectator * outside * left
        gains = np.append(watching, joining)
        if not gains[best := int(gains.argmax())] > _NEGLIGIBLE / 2:
            return Neighbourhood(group, tuple(sorted(core)), tuple(sorted(spectators)))
        if (pair := best - len(counts)) < 0:
            larger, left[best] = (core, spectators | {best}), 0
        else:
            both, errors[pair] = {int(first[pair]), int(second[pair])}, 0
            larger = core | both, spectators - both
        transitions, blocks = size_of(tuple(sorted(counts[each] for each in larger[0])), most)
        if transitions * math.prod(counts[k] + 1 for k in larger[1]) + _BLOCK * blocks <= most:
            core, spectators = larger
