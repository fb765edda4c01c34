"""How well multiplets are named. Run: python -m benchmarks.assignment [TRIALS [DATA_FOLDER]]"""

import sys
import time
from pathlib import Path

import numpy as np

import nmrwidgets as nw
from tests import multiplet_cases as cases

SETTINGS = {
    "weakest line 30 times the noise": {},
    "the same, roofed": {"roof": 0.3},
    "weakest line 5 times the noise": {"snr": 5},
    "30 times the noise, lines at any distance": {"apart": 0},
}


def naming(trials: int) -> None:
    judged = []
    for label, settings in SETTINGS.items():
        right = total = 0
        for seed in range(1000, 1000 + trials):
            case = cases.crowd(seed, **settings)
            found = nw.deconvolve(case.spectrum, cases.region_of(case.lines), progress=False)
            table = nw.assign_multiplets(found, progress=False).table
            rows = [(row["confidence"], case.is_right(row)) for _, row in table.iterrows()]
            right, total = right + sum(good for _, good in rows), total + len(case.truth)
            judged += rows
        print(f"{label}: {right} of {total} named correctly ({right / total:.0%})", flush=True)
    confidence, good = np.transpose(judged)
    for low, high in ((0, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1)):
        if (inside := (confidence > low) & (confidence <= high)).any():
            print(
                f"Confidence {low} to {high}, on average {confidence[inside].mean():.2f}: "
                f"{good[inside].mean():.0%} of {inside.sum()} right"
            )


def speed() -> None:
    found, truth = cases.whole_spectrum(300)
    start = time.process_time()
    nw.fit(found.spectrum, found.model)
    middle = time.process_time()
    table = nw.assign_multiplets(found, progress=False).table
    spent = time.process_time() - middle
    right = sum(truth.is_right(row) for _, row in table.iterrows())
    assert right >= 0.85 * len(truth.truth)
    print(
        f"{len(found.table)} lines: {right} of {len(truth.truth)} multiplets in {spent:.1f} s, "
        f"{spent / (middle - start):.1f} times a refit of the singlets"
    )


def real(data: Path) -> None:
    for label, spectrum, region, _, _ in cases.real_multiplets(data):
        found = nw.deconvolve(spectrum, region, progress=False)
        result = nw.assign_multiplets(found, progress=False)
        share = result.table["area"].max() / found.table["area"].sum()
        print(f"{label}: {result.report()}, with {share:.1%} of the lines' area")


if __name__ == "__main__":
    naming(int(sys.argv[1]) if len(sys.argv) > 1 else 50)
    speed()
    if len(sys.argv) > 2:
        real(Path(sys.argv[2]))
