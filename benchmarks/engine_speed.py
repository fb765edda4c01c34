"""The engine's speed beside nmrglue's fit_spectrum. Run: python -m benchmarks.engine_speed

nmrglue gets the real part, in phase and flat, with one box over the region, and starts from the
same positions with the right mean width and the data's heights. Times are CPU seconds on one
thread: the best of several alternating runs.
"""

import itertools
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from nmrglue.analysis.linesh import fit_spectrum
from threadpoolctl import threadpool_limits

import nmrwidgets as nw
from tests import cases, oracle


def seconds(*jobs: Callable[[], object], repeats: int) -> list[float]:
    best = [np.inf] * len(jobs)
    for _, (index, job) in itertools.product(range(repeats), enumerate(jobs)):
        start = time.process_time()
        job()
        best[index] = min(best[index], time.process_time() - start)
    return best


def ours(case: cases.Case, model: nw.Model | None = None) -> object:
    return nw.fit(case.spectrum, model or case.model).table


def peer(case: cases.Case) -> object:
    (low, high), points = case.model.region, len(case.flat)
    per_hz = (points - 1) / (high - low) / cases.MHZ
    places = [
        (component.ppm - low) * cases.MHZ * per_hz + np.dot(signs, component.j) * per_hz / 2
        for component in case.model.components
        for signs in itertools.product([-1, 1], repeat=len(component.j))
    ]
    width = np.mean([multiplet[3] for multiplet in case.truth]) * per_hz
    count = len(places)
    return fit_spectrum(
        case.flat,
        ["l"],
        [[(place, width)] for place in places],
        [case.flat[round(place)] for place in places],
        [[[(None, None), (None, None)]]] * count,
        [(None, None)] * count,
        [(round(place),) for place in places],
        [1] * count,
        (points,),
        False,
        verb=False,
    )


def megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def worst_area_error(case: cases.Case, model: nw.Model | None = None) -> float:
    table = nw.fit(case.spectrum, model or case.model).table
    worst = float((abs(table["area"] - [m[4] for m in case.truth]) / table["area_stderr"]).max())
    assert worst < 5, f"An area is {worst:.1f} standard errors off."
    return worst


def compare(label: str, make: Callable[..., cases.Case], repeats: int) -> None:
    case = make()
    voigt = make(shape=lambda fwhm: oracle.voigt(0.6 * fwhm, 0.6 * fwhm))
    windowed = make(window=lambda fid: fid.nmr.apodize("gaussian", gb=0.5))
    theirs, cold, warm, shaped, through = seconds(
        partial(peer, case),
        partial(ours, case),
        partial(ours, case, nw.fit(case.spectrum, case.model).model),
        partial(ours, voigt, voigt.model.replace(lineshape="voigt")),
        partial(ours, windowed),
        repeats=repeats,
    )
    worst_area_error(voigt, voigt.model.replace(lineshape="voigt"))
    worst_area_error(windowed)
    print(f"{label} (worst area error {worst_area_error(case):.1f} standard errors)")
    print(f"  nmrglue {theirs:.3f} s, cold fit {cold:.4f} s: {theirs / cold:.1f}x faster")
    print(f"  warm refit {warm:.4f} s, peak memory {megabytes(partial(ours, case)):.0f} MB")
    print(f"  Voigt {shaped / cold:.1f}x and a Gaussian window {through / cold:.1f}x the cold fit")


def growth() -> None:
    print("Time and memory over those of 20 singlets on 4,096 points")
    measured = []
    for points, lines in ((4096, 20), (40960, 20), (4096, 200), (40960, 200)):
        case = cases.many_singlets(points=points, lines=lines)
        job = partial(ours, case)
        measured.append(np.array([seconds(job, repeats=2)[0], megabytes(job)]))
        (taken, memory), ratios = measured[-1], measured[-1] / measured[0]
        print(
            f"  {lines:3} singlets, {points:5} points: {ratios[0]:.1f}x ({taken:.2f} s), "
            f"{ratios[1]:.1f}x ({memory:.0f} MB); worst area error {worst_area_error(case):.1f}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        compare("Four dd and a singlet, 2,048 points", cases.five_multiplets, 10)
        compare("86 singlets, 4,096 points, 20 knots", cases.many_singlets, 3)
        growth()
