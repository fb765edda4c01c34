"""The coverage of curves' intervals, and the Series page on short and long series.

python -m benchmarks.curves DATA
"""

import sys
import time
import tracemalloc
from pathlib import Path

import xarray as xr

import nmrwidgets as nw
from tests.curve_cases import CASES, coverage
from tests.widgets.bench import enter, press, words


def page(spectra: xr.DataArray) -> tuple[float, float, float]:
    """Seconds and MB to fit all runs, and seconds to turn to another run."""
    top = float(spectra[0].real.idxmax())
    bench = nw.Workbench(spectra, model=nw.Model([nw.Multiplet("a", top)], (top - 8, top + 8)))
    bench.wait(60)
    press(bench, "Series")
    tracemalloc.start()
    start = time.perf_counter()
    press(bench, "Fit all runs")
    bench.wait(600)
    fitting, memory = time.perf_counter() - start, tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    assert "D = " in words(bench, "nmrw-series")
    turns = []
    for run in range(1, 8):
        start = time.perf_counter()
        enter(bench, "Run", run)
        turns.append(time.perf_counter() - start)
    bench.close()
    return fitting, memory, sorted(turns)[3]


if __name__ == "__main__":
    print({curve: coverage(curve, 1000) for curve in CASES})
    gel = nw.read_spectrum(Path(sys.argv[1], "diffusion/spinsolve-gel"))
    for step in (52, 4, 1):
        print(
            len(gel[::step]),
            "runs: {:.1f} s, {:.0f} MB, {:.3f} s a turn".format(*page(gel[::step])),
        )
