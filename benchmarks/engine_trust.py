"""Wrong minima, and areas with their errors where lines are not ideal.

Run: python -m benchmarks.engine_trust SEEDS [DATA] [--without STAGE ...]
"""

import argparse
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import nmrwidgets as nw
from benchmarks.engine_speed import seconds
from nmrwidgets.fitting import _automatic, _fit
from nmrwidgets.fitting.refinement import _first_fit, _placement, _second_look
from tests import cases, compound_cases, hard_cases, oracle, real_cases

STAGES = {
    "second-look": (_fit, "looked_again", lambda fit, _: fit),
    "stand-ins": (_second_look, "stand_ins_for", lambda *_: None),
    "absences": (_fit, "revised", lambda fit: fit),
    "weak": (_placement, "weak_components", lambda problem, _: problem.quantities.areas < 0),
    "short-steps": (_first_fit, "_short_steps", lambda _, values: values),
    "crowd-noise": (_fit, "_noise_under_a_crowd", lambda _: None),
    "shape": (_automatic, "_with_shape", lambda fit: fit),
    "integrals": (_automatic, "_with_areas", lambda fit, _: fit),
}


def minima(seeds: int) -> None:
    for overlapping, given in ((False, True), (False, False), (True, True), (True, False)):
        wrong = silent = 0
        for seed in range(seeds):
            spectrum, start, truth = hard_cases.clicked(
                seed, overlapping=overlapping, couplings_given=given
            )
            result = nw.fit(spectrum, start)
            failed = hard_cases.in_wrong_minimum(result, nw.fit(spectrum, truth))
            wrong, silent = wrong + failed, silent + (failed and not result.warnings)
        print(f"{overlapping=}, {given=}: {wrong / seeds:.1%} wrong, {silent} with no warning")


def areas(seeds: int) -> None:
    for faults, lineshape in ((1, "lorentz"), (1, "auto"), (0, "auto")):
        rows = []
        for seed in range(seeds):
            spectrum, start, true = hard_cases.badly_shimmed(seed, faults)
            table = nw.fit(spectrum, start.replace(lineshape=lineshape)).table
            columns = ["area", "integral", "area_uncertainty", "area_stderr"]
            rows.append(table[columns].to_numpy() / true[:, None] - [1, 1, 0, 0])
        miss, integral, whole, stderr = np.abs(np.vstack(rows)).T
        print(f"{faults=}, {lineshape}: integrals are off by {np.median(integral):.2%}")
        print(f"  areas by {np.median(miss):.2%}, and {np.mean(miss < 0.02):.0%} by under 2%")
        print(f"  {np.mean(miss < 1.96 * whole):.0%} are held by errors of {np.median(whole):.2%}")
        print(f"  which are {np.median(whole / stderr):.2f} standard errors")
    for seed in range(3):
        spectrum, start, true = hard_cases.crowd(seed)
        print(f"crowd: {np.median(abs(nw.fit(spectrum, start).table['area'] / true - 1)):.2%}")


def crowds(data: Path, seeds: int) -> None:
    for name in real_cases.CROWDS:
        results = (real_cases.clicked_in_turn(data, name, seed) for seed in range(seeds))
        right = sum(real_cases.ends_right(result, name) for result in results)
        print(f"{name}: {right} of {seeds} orders of clicks end right")


def cost_of_auto() -> None:
    shim = [(0, 0, 1), (0.7, 0.5, 0.4), (-1.3, 2, 0.3)]
    case = cases.five_multiplets(shape=lambda fwhm: oracle.shimmed(fwhm, shim))
    auto = case.model.replace(lineshape="auto")
    found = nw.fit(case.spectrum, auto).table["area"]
    assert np.allclose(found, [each[4] for each in case.truth], rtol=0.02)
    plain, chosen = seconds(
        *(
            lambda m=m: nw.fit(case.spectrum, m)
            for m in (case.model.replace(lineshape="lorentz"), auto)
        ),
        repeats=3,
    )
    print(f"auto on five shimmed multiplets: {chosen / plain:.1f} plain fits ({chosen:.2f} s)")


def compounds(data: Path) -> None:
    for lineshape in ("lorentz", "auto"):
        found = {
            c["name"]: compound_cases.departures(data, c, lineshape)
            for c in compound_cases.compounds(data)
        }
        every = np.concatenate(list(found.values()))
        worst = ", ".join(f"{name} {max(own):.1%}" for name, own in found.items() if own)
        print(f"{lineshape}: {np.median(every):.1%}, {sum(every < 0.02)} of {len(every)} within 2%")
        print(f"  worst: {worst}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--without", nargs="+", choices=STAGES, default=[])
    arguments = parser.parse_args()
    for stage in arguments.without:
        setattr(*STAGES[stage])
    with threadpool_limits(1):
        minima(arguments.seeds)
        areas(arguments.seeds)
        if arguments.data:
            compounds(arguments.data)
            crowds(arguments.data, min(arguments.seeds, 12))
        if not arguments.without:
            cost_of_auto()
