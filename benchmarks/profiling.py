"""Accuracy, error bars, time and memory of nw.profile, beside the poster's plain loop.

Run from the repository: python -m benchmarks.profiling [simulated] [real] [dilution] [speed]
"""

import resource
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import nnls

import nmrwidgets as nw
from nmrwidgets.analysis.profiling._setup import calibrated, problem_for, unit_area
from nmrwidgets.fitting.engine._threads import one_blas_thread
from tests.profile_cases import ACID, acid_library, crowded, errors, mixture, stated

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
REAL = {"dmem-medium": "dmem-medium/1", "serum-chenomx": "serum-chenomx/serum_1.fid"}


def plain_loop(like: nw.Profile, starts: int = 8) -> pd.DataFrame:
    """Eight cycles of snapping and non-negative least squares, with overshoot weighted 4 times.

    It shares the calibration, the patterns and the starting baseline with the profile `like`.
    """
    settings = like._record.settings
    calibration = calibrated(like.spectrum, settings)
    problem = problem_for(like.spectrum, settings, calibration, None)
    canvas, used, found = problem.canvas, problem.precision > 0, []
    data = problem.residual(replace(problem.start, areas=0 * problem.start.areas)) * used
    first, signals = problem.placed(problem.start)
    curves, count = canvas.curves(signals), len(problem.start.areas)
    reach = np.array([problem.low, problem.high]) - problem.start.hz
    options = [
        first[k] + np.arange(a, b + 1)
        for k, (a, b) in enumerate((reach.T / canvas.grid.step).astype(int))
    ]
    for random in np.random.default_rng(0).spawn(starts):
        columns, areas = np.zeros((count, len(data))), np.zeros(count)
        for _ in range(8):
            line = data - areas @ columns
            for compound in random.permutation(count):
                line += areas[compound] * columns[compound]
                rows = np.flatnonzero(problem.owners == compound)
                places = [
                    options[k][(canvas.windows(line, options[k]) @ curves[k]).argmax()]
                    for k in rows
                ]
                own = columns[compound] = canvas.summed(np.array(places), curves[rows]) * used
                areas[compound] = max(own @ line, 0) / (own @ own + 1e-30)
                line -= areas[compound] * own
            for _ in range(2):
                weighted = columns * np.where(data < areas @ columns, 4, 1)
                root = np.linalg.cholesky(weighted @ columns.T + 1e-9 * np.eye(count))
                areas = nnls(root.T, np.linalg.solve(root, weighted @ data))[0]
        found.append((np.sum((data - areas @ columns) ** 2), areas))
    best = (
        min(found, key=lambda pair: pair[0])[1] * problem.noise / unit_area(settings, calibration)
    )
    return pd.DataFrame({"concentration": best[: len(like.table)]}, like.table.index)


def compare(
    name: str, spectrum: xr.DataArray, amounts: Mapping[str, float], *, real: bool, seeds: int = 1
) -> None:
    for seed in range(seeds):
        result = nw.profile(spectrum, amounts, seed=seed, progress=False)
        table = result.table
        misses = errors(table, amounts, scaled=real)
        scale = (table["concentration"] / pd.Series(amounts)).median() if real else 1
        z = misses.abs() * scale * pd.Series(amounts) / table["concentration_sd"]
        print(
            f"{name}, seed {seed}: median error {misses.abs().median():.1%}, worst "
            f"{misses.abs().max():.0%}; within 1 and 2 sd {(z < 1).mean():.0%}, "
            f"{(z < 2).mean():.0%}; detected {table['detected'].sum()} of {len(table)}"
        )
    print(f"  plain loop: {errors(plain_loop(result), amounts, scaled=real).abs().median():.1%}")


def simulated() -> None:
    for seed, rough in ((10, 0), (12, 0.3)):
        compare(f"55 compounds, scatter {rough}", *crowded(seed, rough=rough), real=False)
    for seed in range(3):
        amounts = crowded(20 + seed, 5, points=256)[1]
        spectrum = mixture(amounts, seed=seed, rough=0.5, moved=0.5, offset=0.04 * seed)
        found = nw.profile(spectrum, amounts, reference=None, seed=0).table["concentration"]
        worst = (found / found.sum() / pd.Series(amounts) * sum(amounts.values()) - 1).abs().max()
        print(f"5 compounds, scatter 0.5, no reference: worst mole fraction off by {worst:.1%}")


def real() -> None:
    for name, path in REAL.items():
        spectrum, amounts = nw.read_spectrum(DATA / "mixtures" / path), stated(DATA, name)
        compare(name, spectrum, amounts, real=True, seeds=4)
    spectrum, amounts = (
        nw.read_spectrum(DATA / "mixtures" / REAL["dmem-medium"]),
        stated(DATA, "dmem-medium"),
    )
    table = nw.profile(spectrum, seed=0).table
    print(
        f"dmem-medium, whole library: {errors(table, amounts, scaled=True).abs().median():.1%}; "
        f"detected but unlisted: {list(table.index[table['detected']].difference(list(amounts)))}"
    )


def dilution() -> None:
    areas = []
    for folder, amount in enumerate((1, 0.8, 0.6, 0.4, 0.2), 1):
        spectrum = nw.read_spectrum(DATA / "mixtures" / "amino-acid-dilution" / str(folder))
        result = nw.profile(spectrum, [*ACID, "Acetone"], library=acid_library(spectrum), seed=0)
        areas.append(result.table["area_per_proton"][list(ACID)] / amount)
    misses = np.abs(np.array(areas[1:]) / np.array(areas[0]) - 1)
    print(f"Dilutions against folder 1: median {np.median(misses):.1%}, worst {misses.max():.0%}")


def speed() -> None:
    spectrum, amounts = crowded(10)
    start = time.process_time()
    result = nw.profile(spectrum, amounts, seed=0, progress=False)
    ours = time.process_time()
    assert errors(result.table, amounts, scaled=False).abs().median() < 0.03
    print(f"55 compounds, 8 starts: {ours - start:.1f} s of CPU")
    print(f"  peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    plain_loop(result)
    plain = time.process_time()
    print(f"  {(ours - start) / (plain - ours):.1f} times the plain loop")
    result.moved(next(iter(amounts)), 0, result.clusters.loc[next(iter(amounts)), "ppm"][0] + 0.005)
    print(f"  a move: {time.process_time() - plain:.2f} s")
    with ProcessPoolExecutor(2) as pool:
        start = time.perf_counter()
        nw.profile(spectrum, amounts, seed=0, executor=pool, progress=False)
        print(f"  on two processes: {time.perf_counter() - start:.1f} s by the clock")


if __name__ == "__main__":
    with one_blas_thread():
        for part in (speed, simulated, real, dilution):
            wanted = part.__name__ in sys.argv[1:] or not sys.argv[1:]
            if wanted and (DATA.exists() or part in (speed, simulated)):
                part()
