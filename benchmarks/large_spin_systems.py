"""The speed of large spin systems, and the error of solving them in parts.

Run: python -m benchmarks.large_spin_systems [DATA/shifts/spin-matrices.jsonl]

The peers are LAPACK's diagonalisation of the same blocks, and nmrsim if it is installed. Times are
the median CPU time over systems that are each drawn anew, so no result is reused.
"""

import importlib.util
import itertools
import json
import math
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nmrwidgets as nw
from nmrwidgets.models.components import coupled_groups, transitions
from tests import spin_cases as cases

SEEDS = range(7)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    found = work()
    return time.process_time() - start, found


def drawn(spins: int, seed: int) -> tuple[np.ndarray, dict[tuple[int, int], float]]:
    """Shifts in Hz, and a coupling for every pair."""
    rng = np.random.default_rng(seed)
    pairs = itertools.combinations(range(spins), 2)
    return rng.uniform(400, 1100, spins), {pair: rng.uniform(-3, 12) for pair in pairs}


def derivatives() -> None:
    for spins in (7, 8, 10):
        ours, peer = [], []
        for seed in SEEDS:
            work = partial(transitions, *drawn(spins, seed), derivatives=True, width=0.2)
            seconds, lines = timed(work)
            assert abs(lines.weights.sum() - 1) < 1e-4
            rng = np.random.default_rng(seed)
            blocks = [rng.random((math.comb(spins, up),) * 2) for up in range(spins + 1)]
            ours.append(seconds)
            peer.append(sum(timed(partial(np.linalg.eigh, block))[0] for block in blocks))
        ms, ratio = 1e3 * np.median(ours), np.median(np.divide(ours, peer))
        print(f"Lines and derivatives of {spins} spins: {ms:.1f} ms, {ratio:.1f} x eigh")


def against_nmrsim() -> None:
    """Version 0.7.1 cannot load its operators with sparse 0.19, but can with 0.17."""
    from nmrsim.qm import qm_spinsystem

    ours, peer = [], []
    for seed in SEEDS[:4]:  # its first call builds and stores its operators
        hz, j = drawn(10, seed)
        matrix = np.zeros((10, 10))
        for (a, b), value in j.items():
            matrix[a, b] = matrix[b, a] = value
        seconds, peaks = timed(partial(qm_spinsystem, hz, matrix, cutoff=1e-6))
        peer.append(seconds)
        system = nw.SpinSystem("S", hz / 400, j)
        options = {"carrier_ppm": 0, "sw_hz": 2**13, "points": 2**14, "domain": "fid"}
        seconds, fid = timed(partial(nw.simulate, system, mhz=400, **options))
        ours.append(seconds)
        places, protons = np.transpose(peaks)
        expected = cases.decay_of(places, protons / 10).conj()
        np.testing.assert_allclose(fid / fid[0], expected, atol=1e-3)
    ours_s, peer_s = np.median(ours[1:]), np.median(peer[1:])
    print(
        f"Ten spins: our FID {ours_s:.3f} s, nmrsim's lines {peer_s:.2f} s, {peer_s / ours_s:.0f}x"
    )


def whole_molecules() -> None:
    for protons, remote in ((40, False), (40, True), (60, True)):
        seconds, steps = [], []
        for seed in SEEDS:
            system = cases.carbon_chain(protons, np.random.default_rng(seed), remote=remote)
            took, fid = timed(partial(nw.simulate, system, mhz=400, domain="fid"))
            assert abs(fid[0] - 1) < 1e-3
            seconds.append(took)
            values = cases.values_of(system)
            steps.append(timed(partial(system._structure.lines_for, values, 400, 1.0, True))[0])
        tracemalloc.start()
        nw.simulate(system, mhz=500)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            f"{protons} protons{' with remote couplings' * remote}: {np.median(seconds):.2f} s, at "
            f"most {max(seconds):.2f}; {megabytes:.0f} MB; derivatives {np.median(steps):.2f} s"
        )


def metabolites(path: Path) -> Iterator[nw.SpinSystem]:
    """Those that are too large to be solved exactly in a fit, but not for one check."""
    for line in path.read_text(encoding="utf-8").splitlines():
        entry = json.loads(line)
        names, ppm = zip(*entry["shifts"], strict=True)
        j = {tuple(sorted(map(names.index, pair))): hz for *pair, hz in entry["j"]}
        own = max(coupled_groups(len(names), list(j)), key=len)
        if 11 <= len(own) <= 12:
            within = {(own.index(a), own.index(b)): hz for (a, b), hz in j.items() if a in own}
            yield nw.SpinSystem("S", np.take(ppm, own), within)


def errors(path: str | None) -> None:
    def chains(span: float) -> list[nw.SpinSystem]:
        rngs = map(np.random.default_rng, range(100, 140))
        every = (cases.carbon_chain(12, rng, span, remote=True) for rng in rngs)
        return [system for system in every if system._structure._large][:10]

    sets = [("3 ppm", chains(3), 400), ("1 ppm", chains(1), 400), ("3 ppm", chains(3), 60)]
    sets += [("metabolites", list(metabolites(Path(path))), 400)] if path else []
    for name, systems, mhz in sets:
        found = [cases.error_of_parts(system, mhz) for system in systems]
        print(
            f"Error of {len(found)} systems, {name} at {mhz} MHz: "
            f"median {np.median(found):.2%}, at most {max(found):.2%}"
        )


def main(path: str | None = None) -> None:
    derivatives()
    if importlib.util.find_spec("nmrsim"):
        against_nmrsim()
    whole_molecules()
    errors(path)


if __name__ == "__main__":
    main(*sys.argv[1:])
