"""The search for exact spin systems. Run: python -m benchmarks.spin_search DATA [STARTS [SYSTEMS]]

Times are CPU seconds on one thread. ANATOLIA took 22 s for the seven spins where the 5,000 calls
of `eigh` took 0.67 s.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from threadpoolctl import threadpool_limits

import nmrwidgets as nw
from tests import spin_cases as cases

POOR_SHIM = nw.Shape([0, 0.45, -0.7], [0, 0.3, 1.2], [1, 0.35, 0.25])


def timed(job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.process_time()
    return job(*arguments), time.process_time() - start


def real(data: Path, name: str, starts: int) -> None:
    spectrum, entry = cases.published(data, name)
    mhz, true = spectrum.attrs["mhz"], entry["published"]
    model = nw.Model([cases.as_published(entry, entry["start"])], entry["regions"])
    for each in (model.replace(lineshape="lorentz"), model):
        result, seconds = timed(nw.fit, spectrum, each)
        ppm, *others = result.model["S"].ppm
        dragged = result.model["S"].replace(ppm=[ppm + 2 / mhz, *others])
        again, refit = timed(nw.fit, spectrum, result.model.replace(components=[dragged]))
        errors = np.maximum(*(cases.worst_errors(fit, true) for fit in (result, again)))
        print(f"{name}, {each.lineshape}: {seconds:.2f} s, refit {refit:.2f} s, off by", end=" ")
        print("{:.3f} Hz in shift and {:.3f} Hz in J".format(*errors))
    found = 0
    for seed in range(starts):
        start = cases.as_published(entry, cases.scattered(true, mhz, np.random.default_rng(seed)))
        result = nw.fit(spectrum, nw.Model([start], entry["regions"], lineshape="lorentz"))
        found += (np.array(cases.worst_errors(result, true)) < [0.1, 0.05]).all()
    print(f"  found from {found} of {starts} scattered starts")


def library(data: Path) -> Iterator[dict]:
    """The largest coupled part of each molecule, if it has four to eight unlike protons."""
    for line in (data / "shifts" / "spin-matrices.jsonl").read_text().splitlines():
        entry = json.loads(line)
        atoms, ppm = np.array(entry["shifts"]).reshape(-1, 2).T
        place, matrix = {atom: k for k, atom in enumerate(atoms)}, np.zeros((len(atoms),) * 2)
        for a, b, j in entry["j"]:
            if a in place and b in place:
                matrix[place[a], place[b]] = matrix[place[b], place[a]] = j
        if not len(atoms):
            continue
        parts = connected_components(matrix != 0)[1]
        own = np.flatnonzero(parts == np.bincount(parts).argmax())
        if 4 <= len(own) <= 8 and np.diff(np.sort(ppm[own])).min() > 0.004:
            matrix = np.triu(matrix[np.ix_(own, own)])
            pairs = np.argwhere(matrix).tolist()
            yield {"ppm": ppm[own], "j": [(a, b, matrix[a, b]) for a, b in pairs]}


def simulated(true: dict, mhz: float, seed: int) -> tuple[str, float]:
    """The truth is within 0.1 Hz or four errors, in all but the signs."""

    def system(values: dict) -> nw.SpinSystem:
        return nw.SpinSystem("S", values["ppm"], {(a, b): j for a, b, j in values["j"]})

    acquisition = {"mhz": mhz, "sw_hz": 12 * mhz, "carrier_ppm": 5, "points": int(36 * mhz)}
    made = system(true).replace(fwhm=0.6, area=1.0, lineshape=POOR_SHIM)
    spectrum = nw.simulate(made, **acquisition)
    noise = np.random.default_rng(seed).standard_normal(2 * spectrum.size).view(complex)
    spectrum = spectrum + noise * float(abs(spectrum).max()) / 500
    start = system(cases.scattered(true, mhz, np.random.default_rng(seed)))
    region = true["ppm"].min() - 45 / mhz, true["ppm"].max() + 45 / mhz
    result, seconds = timed(nw.fit, spectrum, nw.Model([start], region))
    row = result.table.loc["S"]
    errors = [mhz * row.filter(regex=r"ppm_\d+_stderr").max(), row.filter(regex="j_.*stderr").max()]
    off = np.array(cases.worst_errors(result, true, signs=False))
    if (off < np.fmax(0.1, 4 * np.array(errors))).all():
        return "truth", seconds
    stated = any("Another solution" in text or "cannot tell" in text for text in result.warnings)
    return "stated" if stated else "wrong", seconds


def main(data: Path, starts: int = 10, count: int = 20) -> None:
    matrix = np.random.default_rng(0).standard_normal((35, 35))
    unit = timed(lambda: [np.linalg.eigh(matrix + matrix.T) for _ in range(5000)])[1]
    print(f"5,000 calls of eigh: {unit:.2f} s")
    for name in ("dichlorobenzene", "tetrahydrofuroic-acid-300"):
        real(data, name, starts)
    systems = list(library(data))
    chosen = np.random.default_rng(1).permutation(len(systems))[:count].tolist()
    for mhz in (400, 60):
        ends, seconds = zip(*(simulated(systems[k], mhz, k) for k in chosen), strict=True)
        counts = {end: ends.count(end) for end in ("truth", "stated", "wrong")}
        print(f"{count} simulated at {mhz} MHz: {counts}, median {np.median(seconds):.1f} s")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
