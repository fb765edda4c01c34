"""`interpret` on real and simulated compounds, and the confidence of `assign_multiplets`.

python -m benchmarks.interpretation SEEDS DATA
"""

import itertools
import resource
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import nmrwidgets as nw
from nmrwidgets.analysis.interpretation import stages
from tests.interpretation_cases import compounds, couplings, random_compound, score
from tests.molecule_cases import MOLECULES, carbon_list, is_exact, molecule


def real(data: Path) -> None:
    total, times = Counter[str](), []
    for truth in compounds(data):
        spectrum = nw.read_spectrum(data / truth["path"])
        start = time.process_time()
        ppm = truth["multiplets"][0][0]
        nw.fit(spectrum, nw.Model([nw.Multiplet("a", ppm)], (ppm - 0.1, ppm + 0.1)))
        peer = time.process_time() - start
        steps = stages(spectrum, truth["formula"], None)
        found = next(steps)
        counted = time.process_time() - start - peer
        *_, found = found, *steps
        times.append((counted, time.process_time() - start - peer, peer))
        tally, faults = score(found.table, truth)
        total += tally
        print(f"{truth['name']}: counts {times[-1][0]:.2f} s, all {times[-1][1]:.2f} s", *faults)
    middle, most = np.median(times, axis=0), np.max(times, axis=0)
    print(dict(total))
    print(f"median {middle[:2].round(2)} s, most {most[:2].round(2)} s")
    print(f"the median is {middle[1] / middle[2]:.0f} cold fits of one line")
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at most")


def simulated(seeds: int) -> None:
    total = Counter[str]()
    for seed in range(seeds):
        spectrum, truth = random_compound(seed)
        total += score(nw.interpret(spectrum, formula=truth["formula"]).table, truth)[0]
    print("simulated", dict(total))


def molecules(seeds: range) -> None:
    total = Counter[str]()
    for name, seed in itertools.product(MOLECULES, seeds):
        spectrum, truth = molecule(name, seed)
        total += score(nw.interpret(spectrum, formula=truth["formula"]).table, truth)[0]
    print("molecules", dict(total))


def carbon_lists(seeds: int) -> None:
    exact = np.zeros(2, int)
    for spectrum, ppm, formula in map(carbon_list, range(seeds)):
        exact += [is_exact(nw.interpret(spectrum, formula=f).table, ppm) for f in (formula, None)]
    print(f"of {seeds} 13C lists, {exact[0]} are exact with the formula and {exact[1]} without")


def confidence(data: Path) -> None:
    """Each clear multiplet in a region of its own, by the confidence that its name was given."""
    verdicts = defaultdict(list)
    for truth in compounds(data):
        spectrum = nw.read_spectrum(data / truth["path"])
        for number, (ppm, j) in enumerate(truth["multiplets"]):
            reach = (sum(j) / 2 + (12, 20, 35)[number % 3]) / spectrum.attrs["mhz"]
            lines = nw.deconvolve(spectrum, (ppm - reach, ppm + reach), progress=False)
            table = nw.assign_multiplets(lines, progress=False).table
            near = table[(table["ppm"] - ppm).abs() * spectrum.attrs["mhz"] < sum(j) / 2 + 3]
            row = near.loc[near["area"].idxmax()] if len(near) else None
            if row is None or row["pattern"] == "m":
                verdicts["m"].append(False)
                continue
            found = couplings(row)
            right = len(found) == len(j) and np.allclose(found, sorted(j, reverse=True), 0, 0.5)
            level = row["confidence"]
            verdicts["over 0.9" if level > 0.9 else "0.7 to 0.9" if level > 0.7 else "less"].append(
                right
            )
            if not right:
                print(f"  {truth['name']} {ppm}: {np.round(found, 1)} at {level:.2f} for {j}")
    print({level: f"{sum(each)} of {len(each)}" for level, each in verdicts.items()})


if __name__ == "__main__":
    real(Path(sys.argv[2]))
    simulated(int(sys.argv[1]))
    molecules(range(5, 8))
    carbon_lists(int(sys.argv[1]))
    confidence(Path(sys.argv[2]))
