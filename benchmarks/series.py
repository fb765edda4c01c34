"""`fit_series` on 100 and 1,000 files, in one process and two. Run: python -m benchmarks.series"""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import nmrwidgets as nw
from tests.series_cases import pulls, spectrum, written

MODEL = nw.Model([nw.Multiplet("A", 1.9, "d"), nw.Multiplet("B", 1.99)], (1.85, 2.04))


def reaction(count: int) -> list[list[tuple[float, ...]]]:
    """A doublet turns into a singlet, as both drift by 25 widths."""
    return [
        [(1.9 + 0.15 * t, 2 * np.exp(-3 * t), 2.5, 7.0), (1.99 + 0.15 * t, 2 - np.exp(-3 * t), 2.5)]
        for t in np.linspace(0, 1, count)
    ]


def timed(paths: list[Path], pool: ProcessPoolExecutor | None) -> tuple:
    wall, cpu = time.perf_counter(), time.process_time()
    fits = nw.fit_series(paths, MODEL, executor=pool, progress=False)
    return fits, time.perf_counter() - wall, time.process_time() - cpu


def main(folder: Path, pool: ProcessPoolExecutor) -> None:
    per_run, peaks = [], []
    for count in (100, 1000):
        runs = reaction(count)
        paths = written((spectrum(x, k, points=1024) for k, x in enumerate(runs)), folder)
        for executor in (None, pool):  # imports and first calls are not what is timed
            timed(paths[:20], executor)
        (alone, wall, cpu), (pooled, pooled_wall, _) = timed(paths, None), timed(paths, pool)
        assert alone.identical(pooled) and pulls(alone, runs).std() < 1.3
        per_run.append(cpu / count)
        print(
            f"{count:>5} files: {1000 * per_run[-1]:.1f} ms of CPU each; {wall:.1f} s alone, "
            f"{pooled_wall:.1f} s on two workers ({wall / pooled_wall:.2f}x); "
            f"misses of area {pulls(alone, runs).std():.2f} sd"
        )
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    print(f"Time for each of 1,000 over that for each of 100: {per_run[1] / per_run[0]:.2f}")
    print(f"Peak memory after 1,000 over that after 100: {peaks[1] / peaks[0]:.2f}")


if __name__ == "__main__":
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(2, context) as workers:
        main(Path(name), workers)
