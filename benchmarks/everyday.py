"""Peaks and integrals on 65,536 points. Run: python -m benchmarks.everyday [SPECTRUM...]

The peer of the tables is nmrglue's peak picker, which is told the threshold.
"""

import sys
from functools import partial

import nmrglue as ng
import numpy as np

import nmrwidgets as nw
from benchmarks.engine_speed import seconds


def simulated() -> tuple[object, int]:
    lines = [nw.Multiplet(f"m{k}", 0.5 + 0.3 * k, "dd", (9, 4), fwhm=1, area=1) for k in range(30)]
    fid = nw.simulate(lines, mhz=600, sw_hz=7200, points=32768, noise=0.02, seed=0, domain="fid")
    return fid.nmr.zero_fill().nmr.fft(), len(lines)


def main() -> None:
    spectrum, signals = simulated()
    assert len(spectrum.nmr.peaks()) == 4 * signals
    assert np.allclose(spectrum.nmr.integrals()["relative"], np.ones(signals), atol=0.03)
    named = {"simulated": spectrum} | {path: nw.read_spectrum(path) for path in sys.argv[1:]}
    for name, each in named.items():
        pick = partial(ng.peakpick.pick, each.values.real, 5 * each.nmr.noise())
        (peer,) = seconds(pick, repeats=3)
        print(f"{name}, {each.size:,} points; nmrglue {1e3 * peer:.0f} ms")
        for tool in (each.nmr.peaks, each.nmr.integrals):
            (took,) = seconds(tool, repeats=3)
            print(f"  {tool.__name__}: {len(tool())} rows, {1e3 * took:.0f} ms, {took / peer:.2f}x")


if __name__ == "__main__":
    main()
