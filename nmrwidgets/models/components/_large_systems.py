"""The lines of a system too large to solve exactly, as a sum over overlapping parts.

Each group's share of the signal comes from its own neighbourhood. The shares of one Hamiltonian add
up to its exact spectrum, so the only error is what a neighbourhood leaves out.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.sparse

from nmrwidgets.models.components._cluster import SpinCluster
from nmrwidgets.models.components._hamiltonian import (
    MAX_TRANSITIONS,
    Transitions,
    coupled_groups,
    detail_for,
    is_solvable,
    pairs_within,
)
from nmrwidgets.models.components._ladders import Pair, size_of
from nmrwidgets.models.components._neighbourhoods import LEEWAY, Neighbourhood, neighbourhoods
from nmrwidgets.spectra import Array, Floats

_J_LEEWAY = 3.0  # Hz by which a coupling may move while the parts stay
_USUAL_J = 7.0
_NODES = 11  # at least, in one width; a line between them is then right to 5e-4
_NARROWEST = 0.1  # Hz
_CUBIC = np.linalg.inv(np.vander(np.arange(-1, 3), increasing=True))
_COARSER = 50  # times the weight that an exact system leaves out, still far below the parts' error
_CROWD = 4000  # lines, past which further splittings go by way of the nodes


class _Sums(NamedTuple):
    """Lines, with derivatives by some of the system's shifts and couplings."""

    hz: Floats
    weights: Floats
    slopes: Array  # (lines, quantities, 2): d(weight), and weight * d(frequency)
    quantities: Array


class LargeSystem:
    """The parts are chosen for the values in `start`, where NaN stands for one that is not known.

    They stay while the values stay near those, so a fit converges on one smooth function. Further
    off, they are chosen for the nearest point of a coarse lattice about the start.
    """

    def __init__(
        self, counts: tuple[int, ...], pairs: tuple[Pair, ...], kinds: tuple[int, ...]
    ) -> None:
        self._layout = counts, pairs, kinds
        self._steps = np.repeat([2 * LEEWAY, 2 * _J_LEEWAY], [len(counts), len(pairs)])
        self._unknown = np.repeat([0, _USUAL_J], [len(counts), len(pairs)])
        self._observed = sum(count for count, kind in zip(counts, kinds, strict=True) if not kind)

    def transitions(
        self, values: Floats, start: Floats, width: float, derivatives: bool
    ) -> Transitions:
        """From all shifts and then all couplings, in Hz.

        The lines are evenly spaced nodes, which give the same curve at this width or more.
        """
        start = np.where(np.isnan(start), self._unknown, start)
        anchor = start + self._steps * np.rint((values - start) / self._steps)
        parts = _parts(*self._layout, tuple(anchor.tolist()))
        # In steps, so that the nodes stay where they are while the width is refined.
        width = 2 ** (math.floor(2 * math.log2(min(max(width, _NARROWEST), 1e3))) / 2)
        solved: Iterable[_Sums] = (part.solved(values, width) for part in parts)
        if not derivatives:
            solved = _solved(parts, tuple(values.tolist()))
        spacing = width / _NODES
        found = [p.split(each, values, spacing) for p, each in zip(parts, solved, strict=True)]
        hz = np.unique(np.concatenate([each.hz for each in found]))
        weights, slopes = np.zeros(len(hz)), np.zeros((2, len(values) * derivatives, len(hz)), "f4")
        for each in found:
            places = np.searchsorted(hz, each.hz)
            weights[places] += each.weights
            slopes[:, each.quantities[:, None], places] += each.slopes.T
        weights[weights == 0] = 1e-30
        d_hz, d_weights = slopes[1] / weights, slopes[0] / self._observed
        return Transitions(hz, weights / self._observed, np.zeros((0, len(hz))), d_hz, d_weights)


class _Overlapping:
    """The signal of the `observed` groups, which have one neighbourhood."""

    def __init__(
        self,
        observed: list[int],
        around: Neighbourhood,
        counts: tuple[int, ...],
        pairs: tuple[Pair, ...],
        kinds: tuple[int, ...],
    ) -> None:
        # In the order of their counts, so that many parts share one set of operators.
        core = sorted(around.core, key=lambda group: counts[group])
        own, local = pairs_within(core, pairs)
        sizes = tuple(counts[group] for group in core)
        self._cluster = SpinCluster(sizes, local, [kinds[group] for group in core])
        self._core, self._couplings = np.array(core), len(counts) + own
        self._ends = np.array(local, int).reshape(-1, 2).T
        self._counts, self._observed = np.array(sizes), np.isin(core, observed).astype(float)
        self._seen = np.array(kinds)[core] == 0
        states = list(itertools.product(*(range(counts[k] + 1) for k in around.spectators)))
        self._chances = np.ones(len(states))
        m = {}
        for group, up in zip(around.spectators, np.transpose(states), strict=True):
            m[group] = up - counts[group] / 2
            self._chances *= _binomial(counts[group])[up]
        # Each coupling to a spectator moves one shift of the core, by the spectator's m times J.
        ends = [
            (len(counts) + k, a, b) for k, pair in enumerate(pairs) for a, b in (pair, pair[::-1])
        ]
        watched = [(k, core.index(a), m[b]) for k, a, b in ends if b in m and a in core]
        self._outer = np.array([k for k, _, _ in watched], int)
        self._moved = np.array([place for _, place, _ in watched], int)
        self._m = np.reshape([each for _, _, each in watched], (-1, len(states))).T
        self._splittings = [
            (k, counts[b]) for k, a, b in ends if a in observed and b not in m and b not in core
        ]
        self._mean_weight = self._counts @ self._observed / size_of(sizes, MAX_TRANSITIONS)[0]

    def solved(self, values: Floats, width: float | None) -> _Sums:
        """Before its first-order splittings. With a width, it has derivatives."""
        centre, j = (
            values[self._core] @ self._observed / self._observed.sum(),
            values[self._couplings],
        )
        shifts = np.tile(values[self._core] - centre, (len(self._m), 1))
        shifts += (self._m * values[self._outer]) @ np.eye(len(self._core))[self._moved]
        detail = detail_for(width or 1.0, _COARSER * self._mean_weight, width is not None)
        part = None if (self._observed == self._seen).all() else self._share(shifts, j)
        sticks = self._cluster.sticks(shifts, j, detail, part)
        chances = self._chances[sticks.case]
        slopes, quantities = np.stack([sticks.d_weights, sticks.moments], -1), np.zeros(0, int)
        if detail.derivatives:
            slopes *= chances.astype("f4")[:, None, None]
            outer = slopes[:, self._moved] * self._m.astype("f4")[sticks.case, :, None]
            slopes = np.concatenate([slopes, outer], axis=1)
            quantities = np.concatenate([self._core, self._couplings, self._outer])
        return _Sums(sticks.hz + centre, sticks.weights * chances, slopes, quantities)

    def split(self, sums: _Sums, values: Floats, spacing: float) -> _Sums:
        """With its first-order splittings, on nodes of this spacing."""
        for quantity, count in self._splittings:
            hz, weights, slopes, quantities = (
                _on_nodes(sums, spacing) if len(sums.hz) > _CROWD else sums
            )
            m, chances = np.arange(count + 1) - count / 2, _binomial(count)
            hz = np.add.outer(m * values[quantity], hz).ravel()
            shape = count + 1, len(weights), len(quantities) + bool(len(quantities)), 2
            wider = np.zeros(shape, "f4")
            if len(quantities):
                np.multiply.outer(chances.astype("f4"), slopes, out=wider[:, :, :-1])
                wider[:, :, -1, 1] = np.outer(m * chances, weights)
                quantities = np.append(quantities, quantity)
            slopes = wider.reshape(len(hz), len(quantities), 2)
            sums = _Sums(hz, np.outer(chances, weights).ravel(), slopes, quantities)
        return _on_nodes(sums, spacing)

    def _share(self, shifts: Floats, j: Floats) -> Floats:
        """The observed groups' part of F+, as `SpinCluster.sticks` takes it.

        Their own I+ would also give the roof of each partner, whose other couplings may be left
        out here. Two more terms move that to the partner's part. They are those that give each spin
        of an AB pair just its own two lines, and they cancel in the sum over all groups.
        """
        matrix = np.zeros((len(self._core),) * 2)
        matrix[*self._ends] = matrix[*self._ends[::-1]] = j
        matrix *= np.outer(self._seen, self._seen)
        apart, own = shifts[:, :, None] - shifts[:, None], self._observed
        sines = matrix * apart / (apart**2 + matrix**2 + LEEWAY**2)  # of twice the mixing angle
        traded = sines**2 / 4
        plain = own - own * (traded @ self._counts) + traded @ (own * self._counts)
        return np.concatenate([sines * (own - own[:, None]), plain[:, :, None]], axis=2)


def is_large(counts: Sequence[int], pairs: Sequence[Pair]) -> bool:
    joined = coupled_groups(len(counts), pairs)
    sizes = (size_of(tuple(sorted(counts[k] for k in each)), MAX_TRANSITIONS) for each in joined)
    return sum(transitions for transitions, _ in sizes) > MAX_TRANSITIONS


@lru_cache(maxsize=16)
def _parts(
    counts: tuple[int, ...],
    pairs: tuple[Pair, ...],
    kinds: tuple[int, ...],
    anchor: tuple[float, ...],
) -> tuple[_Overlapping, ...]:
    """Groups that are joined to few others stay one exact part."""
    hz, j = np.array(anchor[: len(counts)]), np.zeros((len(counts),) * 2)
    first, second = np.array(pairs).T
    j[first, second] = j[second, first] = anchor[len(counts) :]
    parts: list[tuple[list[int], Neighbourhood]] = []
    crowded = []
    for groups in coupled_groups(len(counts), pairs):
        observed = [group for group in groups if not kinds[group]]
        if not is_solvable([counts[group] for group in groups]):
            crowded += observed
        elif observed:
            parts.append((observed, Neighbourhood(observed[0], tuple(groups), ())))
    partners = [{a + b - k for a, b in pairs if k in (a, b)} for k in range(len(counts))]

    def holds_partners(around: Neighbourhood, group: int) -> bool:
        return partners[group] <= {*around.core, *around.spectators}

    def serves(larger: Neighbourhood, own: Neighbourhood) -> bool:
        inside = {*own.core} <= {*larger.core} and {*own.spectators} <= {*larger[1], *larger[2]}
        return inside and holds_partners(larger, own.group) and holds_partners(larger, larger.group)

    found = neighbourhoods(hz, j, counts, kinds, crowded) if crowded else []
    for own in sorted(found, key=lambda each: (-len(each.core), -len(each.spectators))):
        if shared := next((groups for groups, larger in parts if serves(larger, own)), None):
            shared.append(own.group)
        else:
            parts.append(([own.group], own))
    return tuple(_Overlapping(groups, around, counts, pairs, kinds) for groups, around in parts)


@lru_cache(maxsize=2)
def _solved(parts: tuple[_Overlapping, ...], values: tuple[float, ...]) -> list[_Sums]:
    """Kept, since the same lines are often wanted at two widths."""
    return [part.solved(np.array(values), None) for part in parts]


def _binomial(count: int) -> Floats:
    return np.array([math.comb(count, up) / 2**count for up in range(count + 1)])


def _on_nodes(sums: _Sums, spacing: float) -> _Sums:
    """Each line shared out among its four nearest nodes, by cubic interpolation."""
    cell = np.floor(sums.hz / spacing)
    shares = np.vander(sums.hz / spacing - cell, 4, increasing=True) @ _CUBIC
    cells, own = np.unique(cell, return_inverse=True)
    nodes = np.unique(np.add.outer(np.arange(-1, 3), cells))
    rows = np.searchsorted(nodes, cells)[own, None] + np.arange(-1, 3)
    entries = shares.ravel(), rows.ravel(), 4 * np.arange(len(cell) + 1)
    sharing = scipy.sparse.csc_array(entries, (len(nodes), len(cell)))
    slopes = np.zeros((len(nodes), len(sums.quantities), 2), "f4")
    if len(sums.quantities):
        slopes = (sharing.astype("f4") @ sums.slopes.reshape(len(cell), -1)).reshape(slopes.shape)
    return _Sums(nodes * spacing, sharing @ sums.weights, slopes, sums.quantities)
