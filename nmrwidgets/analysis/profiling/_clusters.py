"""Spin systems at one field, split into the clusters of lines that move as one."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmrwidgets.analysis.profiling._compounds import System
from nmrwidgets.models.components import coupled_groups, transitions
from nmrwidgets.spectra import Floats

_STRONG = 3.0  # spins closer than so many couplings share a cluster
_CLOSE_HZ = 3.0  # and so do these, which mix through the partners that they share
_WEAKEST = 1e-6
_STRAY_HZ = 40.0  # a faint combination line further than this from its cluster is dropped


@dataclass(frozen=True, eq=False)
class ClusterLines:
    """A cluster's lines, in Hz from its centre and in protons.

    The derivatives have a row for each shift and coupling of the system, if they were asked for.
    """

    hz: Floats
    protons: Floats
    d_hz: Floats | None = None
    d_protons: Floats | None = None


@dataclass(frozen=True, eq=False)
class Cluster:
    compound: int
    system: System
    members: list[int]  # which of the system's groups

    @property
    def spins(self) -> str:
        return " ".join(self.system.labels[member] for member in self.members)

    @property
    def protons(self) -> float:
        return self.system.weight * sum(self.system.counts[member] for member in self.members)

    @property
    def ppm(self) -> float:
        return self.centre(self.system.ppm)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.centre(self.system.low), self.centre(self.system.high)

    def centre(self, shifts: Floats) -> float:
        counts = np.take(self.system.counts, self.members)
        return float(shifts[self.members] @ counts / counts.sum())


def clusters_of(systems: Sequence[System], mhz: float, compound: int = 0) -> list[Cluster]:
    """A compound's clusters, from low ppm to high."""
    found = []
    for system in systems:
        hz = system.ppm * mhz
        joined = [
            (a, b)
            for a, b in itertools.combinations(range(len(hz)), 2)
            if abs(hz[a] - hz[b]) < max(_STRONG * abs(system.couplings.get((a, b), 0)), _CLOSE_HZ)
        ]
        found += [Cluster(compound, system, group) for group in coupled_groups(len(hz), joined)]
    return sorted(found, key=lambda cluster: cluster.ppm)


def by_system(clusters: Sequence[Cluster]) -> dict[System, list[int]]:
    rows: dict[System, list[int]] = {}
    for row, cluster in enumerate(clusters):
        rows.setdefault(cluster.system, []).append(row)
    return rows


def library_patterns(clusters: Sequence[Cluster], mhz: float) -> list[ClusterLines]:
    found: dict[int, ClusterLines] = {}
    for system, rows in by_system(clusters).items():
        j = np.array(list(system.couplings.values()))
        own = simulated([clusters[row] for row in rows], system.ppm * mhz, j)
        found.update(zip(rows, own, strict=True))
    return [found[row] for row in range(len(clusters))]


def simulated(
    clusters: Sequence[Cluster], shifts: Floats, j: Floats, *, derivatives: bool = False
) -> list[ClusterLines]:
    """The patterns of all clusters of one system, at these shifts and couplings in Hz."""
    system = clusters[0].system
    protons = system.weight * sum(system.counts)
    if system.lines is not None:
        hz = np.add.outer(system.subspectra[:, 0], system.lines[:, 0]).ravel()
        return [
            ClusterLines(
                hz, np.resize(system.lines[:, 1], len(hz)) * protons / len(system.subspectra)
            )
        ]
    couplings = dict(zip(system.couplings, j, strict=True))
    parts = [
        transitions(
            shifts + extra, couplings, system.counts, derivatives=derivatives, weakest=_WEAKEST
        )
        for extra in system.subspectra
    ]
    hz, weights, shares, d_hz, d_weights = (
        np.concatenate([getattr(part, name) for part in parts], axis=-1)
        for name in ("hz", "weights", "shares", "d_hz", "d_weights")
    )
    # A line joins the cluster that it flips most, of those that it lies near.
    reach = np.full(len(shifts), _STRAY_HZ) + np.abs(system.subspectra).max(axis=0)
    for (a, b), value in couplings.items():
        reach[[a, b]] += abs(value) * np.take(system.counts, [b, a]) / 2
    near = np.abs(hz - shifts[:, None]) < reach[:, None]
    claims = [
        np.where(near[cluster.members].any(axis=0), shares[cluster.members].sum(axis=0), -np.inf)
        for cluster in clusters
    ]
    owner, scale = np.where(near.any(axis=0), np.argmax(claims, axis=0), -1), protons / len(parts)
    patterns = []
    for index, cluster in enumerate(clusters):
        own = owner == index
        slopes = (d_hz[:, own], scale * d_weights[:, own]) if derivatives else ()
        patterns.append(
            ClusterLines(hz[own] - cluster.centre(shifts), scale * weights[own], *slopes)
        )
    return patterns
