"""Peak subtraction and baseline correction. Run: python -m benchmarks.processing"""

from functools import partial

import numpy as np
from pybaselines import Baseline

import nmrwidgets as nw
from benchmarks.engine_speed import megabytes, seconds
from tests import oracle


def subtraction() -> None:
    print("subtract_peaks: a peak 3,000 times taller than four on its flanks")
    for count in (6554, 65536, 655360):
        index = np.arange(count) - count // 2
        places = np.array([-1500, -600, 450, 2000])
        values = 3000 / (1 + (index / 20) ** 2) + sum(
            1 / (1 + ((index - p) / 3) ** 2) for p in places
        )
        values += np.random.default_rng(0).normal(0, 0.002, count)
        job = partial(nw.make_spectrum(values, index, mhz=500).nmr.subtract_peaks, 1.5)
        ours, fft = seconds(job, partial(np.fft.fft, values + 0j), repeats=3)
        kept = job().values[places + count // 2]
        assert abs(kept - 1).max() < 0.15
        print(
            f"  {count:7,} points: {ours:.3f} s, {ours / fft:.0f} FFTs, {megabytes(job):.0f} MB, "
            f"heights kept {kept.min():.0%} to {kept.max():.0%}"
        )


def baseline() -> None:
    print("Change in a Lorentzian's integral over 100 widths, on a rolling baseline")
    for fwhm, noise in ((1.0, 0.002), (1.0, 0.02), (10.0, 0.002)):
        line = oracle.signal(3.0, decay=fwhm, area=fwhm)
        flat = oracle.spectrum(line, sw_hz=5000, carrier=4, points=32768, noise=noise).real
        bent = flat + 0.05 * np.sin(1.4 * flat.ppm)
        theirs = bent - Baseline(bent.ppm.values).arpls(bent.values)[0]
        region = 3 + np.array([-50, 50]) * fwhm / oracle.MHZ
        ours, arpls = (
            s.nmr.integrate(region) / flat.nmr.integrate(region) - 1
            for s in (bent.nmr.correct_baseline(), theirs)
        )
        print(f"  {fwhm:g} Hz, SNR {flat.nmr.snr():.0f}: {ours:+.2%}; default arPLS {arpls:+.0%}")


if __name__ == "__main__":
    subtraction()
    baseline()
