"""What an append costs as a session grows, beside one plain netCDF write of the spectrum.

Run it as ``python -m benchmarks.session``. It also compares a workbench's edits among 10 and 100
samples. Times are the processor's, so waiting for the disk is
not in them.
"""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

import nmrwidgets as nw
from nmrwidgets.session._fits import pack_fit

LINES = [
    nw.Multiplet(f"signal {k}", 1 + 0.1 * k, pattern, j, fwhm=1.2, area=1)
    for k, (pattern, j) in enumerate([("s", ()), ("d", 7), ("t", 7), ("q", 7), ("dd", (9, 4))])
]


def seconds(job: Callable[[], object], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return statistics.median(times)


def simulated(seed: int) -> xr.DataArray:
    return nw.simulate(
        LINES, mhz=600, sw_hz=7200, points=65536, noise=0.01, seed=seed, domain="fid"
    )


def fitted(seed: int) -> nw.FitResult:
    return nw.fit(simulated(seed).nmr.fft(), nw.Model(LINES, region=(0.9, 1.5)))


def grow(path: Path, results: list[nw.FitResult], sizes: list[int]) -> None:
    """Fill a session from `results` in turn, and time it at each of `sizes` fits."""
    session, first = nw.Session(path), None
    print("  fits   append  x first     open  dataset     file")
    for size in sizes:
        for number in range(len(session), size):  # unsaved, to spare the time of every write
            session._store.contents |= pack_fit(results[number % len(results)])
        append = seconds(lambda: session.append(results[0]))
        first = first or append
        opening, dataset = seconds(lambda: nw.Session(path), 3), seconds(lambda: session.dataset, 3)
        reopened = nw.Session(path)
        assert len(reopened) == len(session) and reopened[-1].table.equals(results[0].table)
        print(
            f"{size:6} {append * 1e3:5.0f} ms {append / first:8.2f} {opening * 1e3:5.0f} ms "
            f"{dataset * 1e3:5.0f} ms {path.stat().st_size / 1e6:5.1f} MB"
        )


def reprocess(path: Path, baseline: bool) -> None:
    """Store one FID under 200 phases, as a workbench does."""
    fid, session = simulated(0), nw.Session(path)
    record, spectrum = fitted(0)._record, fid.nmr.fft()
    angles = iter(range(1, 1000))

    def another() -> nw.FitResult:
        phased = spectrum.nmr.phase(next(angles) / 100)
        return nw.FitResult(phased.nmr.correct_baseline(4) if baseline else phased, record)

    def appends() -> float:
        results = [another() for _ in range(5)]
        return seconds(lambda: session._store.append_automatic(results.pop(), fid=fid), 5)

    first = appends()
    with session._store.changing():
        while len(session) < 200:
            session._store.append_automatic(another(), fid=fid)
    last = appends()
    print(
        f"200 reprocessings {'with' if baseline else 'without'} baseline: append "
        f"{last * 1e3:.0f} ms, {last / first:.2f} x first, {path.stat().st_size / 1e6:.1f} MB"
    )


def edit(path: Path | None, result: nw.FitResult) -> tuple[float, float]:
    """From an edit to its fit while the one before is being saved; and to open the history."""
    bench = nw.Workbench(result.spectrum, path, result.model)
    bench.wait()
    state, times = bench._state, []
    for number in range(15):
        moved = bench.model.replace(region=(0.9, 1.501 + number / 1000))
        start = time.process_time()
        bench.model = moved
        state._scheduler.wait(None)
        times.append(time.process_time() - start)
        time.sleep(0.1)
    bench.wait()
    assert bench.result.model.regions == moved.regions
    history = seconds(lambda: bench.panel("history"), 3)
    bench.close()
    return statistics.median(times), history


def with_samples(path: Path, count: int, result: nw.FitResult) -> nw.Workbench:
    """Each has been on screen, and has a fit."""
    bench = nw.Workbench()
    for number in range(1, count + 1):
        bench.load((result.spectrum * (1 + number / 1000)).rename(f"tube {number}"))
        bench.model = result.model
        bench.wait()
    bench.session.save(path)
    return bench


def edit_cost(bench: nw.Workbench, name: str, value: object) -> tuple[float, int]:
    """Until it is in the file. A file that was replaced counts whole."""
    path = bench.session.path
    before, start = path.stat(), time.process_time()
    setattr(bench, name, value)
    bench.wait()
    spent, after = time.process_time() - start, path.stat()
    return spent, after.st_size - before.st_size * (after.st_ino == before.st_ino)


def samples(folder: Path, result: nw.FitResult) -> None:
    benches = [with_samples(folder / f"{count}.nc", count, result) for count in (10, 100)]
    regions = [(0.9, 1.501 + number / 1000) for number in range(15)]
    edits = {"view": regions, "model": [result.model.replace(region=each) for each in regions]}
    for name, values in edits.items():
        costs = [[edit_cost(bench, name, value) for bench in benches] for value in values]
        (few, few_bytes), (many, many_bytes) = np.median(costs, axis=0)
        print(
            f"A new {name} among 10 and 100 samples: {few * 1e3:.0f} and {many * 1e3:.0f} ms "
            f"({many / few:.2f} x), {few_bytes:,.0f} and {many_bytes:,.0f} bytes "
            f"({many_bytes / few_bytes:.2f} x); the target is 1.5 x"
        )
    for bench in benches:
        assert nw.Session(bench.session.path)[-1].table.equals(bench.result.table)
        bench.close()


def main() -> None:
    results = [fitted(seed) for seed in range(20)]
    spectrum = results[0].spectrum
    plain = xr.Dataset({"real": spectrum.real, "imag": spectrum.imag})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer = seconds(lambda: plain.to_netcdf(folder / "plain.nc", engine="h5netcdf"))
        print(f"xarray writes the {spectrum.size:,}-point spectrum alone in {peer * 1e3:.0f} ms")
        print("Five multiplets on one spectrum")
        grow(folder / "one.nc", results[:1], [0, 200, 2000])
        print(f"The same on {len(results)} spectra")
        grow(folder / "many.nc", results, [0, 200, 2000])
        for baseline in (False, True):
            reprocess(folder / f"reprocessed-{baseline}.nc", baseline)
        for name, path in [
            ("In memory", None),
            ("New file", folder / "new.nc"),
            ("2,000 fits", folder / "one.nc"),
        ]:
            latency, history = edit(path, results[0])
            print(f"{name}: edit to fit {latency * 1e3:.0f} ms, history {history * 1e3:.0f} ms")
        samples(folder, results[0])


if __name__ == "__main__":
    main()
