"""Deconvolution's line counts and speed. Run: python -m benchmarks.deconvolution [TRIALS [DATA]]

Times are CPU seconds on one thread.
"""

import resource
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import nmrwidgets as nw
from benchmarks.engine_speed import seconds
from nmrwidgets.analysis.deconvolution._detection import detect
from tests import oracle
from tests.line_cases import REGION, Crowd, crowd


def found(case: Crowd) -> int:
    return len(nw.deconvolve(case.spectrum, REGION).table)


def detected(case: Crowd) -> int:
    """By Savitzky-Golay derivatives alone."""
    points = case.spectrum.sel(ppm=slice(*REGION)).values
    return len(detect(points, points, case.spectrum.nmr.noise(), 1 / np.pi)[0].places)


def counts(trials: int) -> None:
    print(f"Exact line count in {trials} trials: deconvolve, Savitzky-Golay alone")
    voigt = {"voigt": True, "apart": 0.35}
    for snr, options in ((100, {}), (10, {}), (4, {}), (100, voigt), (10, voigt)):
        cases = [crowd(1000 + seed, snr, **options) for seed in range(trials)]
        shares = (np.mean([way(c) == len(c.ppm) for c in cases]) for way in (found, detected))
        print(f"  weakest line {snr:3}x the noise {options}:", *(f"{s:.0%}" for s in shares))
    print(f"Pure noise without a line, in {4 * trials} spectra")
    for name in ("plain", "zero-filled", "exponential", "sine", "real"):
        fids = (oracle.fid(noise=1, seed=1000 + seed) for seed in range(4 * trials))
        empty = [not found(Crowd(oracle.PROCESSING[name](fid), np.zeros(0))) for fid in fids]
        print(f"  {name}: {np.mean(empty):.1%}")


def speed() -> None:
    ratios = []
    for seed in range(5):
        case = crowd(seed, 30, count=15)
        model = nw.Model([nw.Multiplet(str(k), ppm) for k, ppm in enumerate(case.ppm)], REGION)
        search, cold = seconds(
            partial(found, case), partial(nw.fit, case.spectrum, model), repeats=2
        )
        assert abs(found(case) - 15) <= 1
        ratios.append(search / cold)
    print("15 lines, over one cold fit of them:", *(f"{ratio:.1f}x" for ratio in sorted(ratios)))


def whole(data: Path) -> None:
    spectrum, start = nw.read_spectrum(data / "bruker" / "diosgenin" / "10"), time.process_time()
    result = nw.deconvolve(spectrum)
    taken, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    left = float(np.sqrt((abs(result.residual) ** 2).sum() / (abs(result.data) ** 2).sum()))
    print(f"Diosgenin: {len(result.table)} lines in {taken:.0f} s, process {peak / 1e3:.0f} MB")
    print(f"  residual RMS {left:.1%} of the data's")


if __name__ == "__main__":
    with threadpool_limits(1):
        if len(sys.argv) > 2:
            whole(Path(sys.argv[2]))
        speed()
        counts(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
