"""`interpret` on real and simulated compounds, and how true its confidence is.

python -m benchmarks.interpretation SEEDS DATA

The 58 molecules are scored by `lines.py` in the folder `cases` beside DATA.
"""

import itertools
import json
import runpy
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import nmrwidgets as nw
from tests.interpretation_cases import compounds, couplings, random_compound, score
from tests.molecule_cases import MOLECULES, carbon_list, is_exact, molecule

Verdict = tuple[float, bool]  # a signal's confidence, and whether it is right


def real_molecules(data: Path) -> Iterator[Verdict]:
    """The peer for time is reading the same file."""
    scorer = runpy.run_path(str(data.parent / "cases/lines.py"))
    tally, times = Counter[str](), []
    for entry in json.loads((data / "molecules/molecules.json").read_text()):
        paths = [data / "molecules" / each for each in entry["files"]]
        start = time.process_time()
        spectrum = nw.read_spectrum(paths[0])
        read = time.process_time()
        found = nw.interpret(spectrum, formula=entry["formula"])
        times.append((time.process_time() - read, read - start))
        own = scorer["score_protons"](found.table, entry)
        warned = bool(found.warnings)
        tally.update(own, silent=not own["right"] and not warned, needless=own["right"] and warned)
        if entry["has_13C"]:
            carbons = nw.interpret(paths[1], formula=entry["formula"])
            tally.update(scorer["score_carbons"](carbons.table, entry))
        yield from against_published(found.table, entry["signals"] or [])
    print(scorer["summary"](tally))
    own, peer = np.median(times, axis=0)
    print(f"median {own:.2f} s, {own / peer:.0f} readings of the file; most {np.max(times):.1f} s")


def against_published(table: pd.DataFrame, signals: list[dict]) -> Iterator[Verdict]:
    """Named rows that have one published multiplet at their shift; couplings from 2.5 Hz, to 1."""
    known = [each for each in signals if not isinstance(each["ppm"], list)]
    for _, row in table.query("nuclei > 0 and pattern not in ('m', 'AB')").iterrows():
        near = [each for each in known if abs(each["ppm"] - row["ppm"]) < 0.02]
        if near and all(each["couplings"] is not None and each["pattern"] != "m" for each in near):
            published = np.abs([j for each in near for j in each["couplings"]])
            ours = [j for j in couplings(row) if j >= 2.5]
            yield row["confidence"], all((abs(published - j) < 1).any() for j in ours)


def ten_compounds(data: Path) -> Iterator[Verdict]:
    total = Counter[str]()
    for truth in compounds(data):
        table = nw.interpret(data / truth["path"], formula=truth["formula"]).table
        tally, faults = score(table, truth)
        total += tally
        print(truth["name"], *faults)
        for ppm, j in truth["multiplets"]:
            row = table.loc[(table["ppm"] - ppm).abs().idxmin()]
            if row["pattern"] != "m" and row["nuclei"]:
                ours = couplings(row)
                right = len(ours) == len(j) and np.allclose(ours, sorted(j, reverse=True), 0, 0.5)
                yield row["confidence"], bool(right)
    print("ten compounds", dict(total))


def calibration(verdicts: list[Verdict]) -> None:
    table = pd.DataFrame(verdicts, columns=["confidence", "right"])
    bins = pd.cut(table["confidence"], [0, 0.7, 0.9, 1.001])
    print(table.groupby(bins, observed=True).agg(["mean", "size"]).round(2))


def simulated(seeds: int) -> None:
    for name, cases in {
        "random compounds": map(random_compound, range(seeds)),
        "spin systems": itertools.starmap(molecule, itertools.product(MOLECULES, range(5, 8))),
    }.items():
        total = Counter[str]()
        for spectrum, truth in cases:
            total += score(nw.interpret(spectrum, formula=truth["formula"]).table, truth)[0]
        print(name, dict(total))


def carbon_lists(seeds: int) -> Iterator[Verdict]:
    """A line is right if it is booked as a carbon just where there is one."""
    exact = np.zeros(2, int)
    for spectrum, ppm, formula in map(carbon_list, range(seeds)):
        tables = [nw.interpret(spectrum, formula=each).table for each in (formula, None)]
        exact += [is_exact(table, ppm) for table in tables]
        for row in tables[0].query("kind != 'solvent'").itertuples():
            yield row.confidence, (abs(ppm - row.ppm).min() < 0.03) == (row.kind == "compound")
    print(f"of {seeds} 13C lists, {exact[0]} are exact with the formula and {exact[1]} without")


if __name__ == "__main__":
    folder = Path(sys.argv[2])
    calibration([*real_molecules(folder), *ten_compounds(folder)])
    simulated(int(sys.argv[1]))
    calibration([*carbon_lists(int(sys.argv[1]))])
