"""One system fitted to two spectra. Run: python -m benchmarks.across_fields DATA/spin-systems

First an ABX at 400 and 60 MHz from rough starts: how often all six values are within four errors
of the truth, and their RMS distance in errors, which should be near 1. Then the 1H and 19F spectra
of trifluorobenzene from textbook couplings. Times are CPU, over that of the separate fits.
"""

import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr

import nmrwidgets as nw
from tests import spin_cases as cases


def timed(
    spectra: list[xr.DataArray], model: nw.Model, shared: list[str]
) -> tuple[nw.Session, float]:
    session, start = nw.Session(), time.process_time()
    nw.fit_series(spectra, [model] * len(spectra), shared=shared, session=session, progress=False)
    return session, time.process_time() - start


def two_fields(count: int = 20) -> None:
    system, distances, ratios = cases.SYSTEMS["ABX"], [], []
    for seed in range(count):
        rng = np.random.default_rng(seed)
        spectra = [
            nw.simulate(
                system,
                mhz=mhz,
                noise=0.004,
                seed=2 * seed + k,
                sw_hz=3 * mhz,
                carrier_ppm=3.2,
                points=2048,
            )
            for k, mhz in enumerate((400, 60))
        ]
        model = nw.Model([cases.rough(system, rng)], (2.0, 4.3))
        session, seconds = timed(spectra, model, ["ppm", "j"])
        ratios.append(seconds / timed(spectra, model, [])[1])
        row, true = session[0].table.iloc[0], cases.numbers(system)
        distances.append([(row[k] - value) / row[f"{k}_stderr"] for k, value in true.items()])
    found = (np.abs(distances) < 4).all(axis=1)
    spread = np.sqrt(np.mean(np.array(distances)[found] ** 2))
    print(f"ABX: {found.sum()} of {count}, {spread:.2f} errors off, time {np.median(ratios):.1f}")


def two_nuclei(folder: Path) -> None:
    spectra, model = cases.trifluorobenzene(folder)
    session, seconds = timed(spectra, model, ["ppm", "j"])
    separate, alone = timed(spectra, model, [])
    print(f"{session[0]}\n{seconds:.1f} s, time {seconds / alone:.1f}")
    for joint, own in zip(session, separate, strict=True):
        together, apart = map(cases.relative_residual, (joint, own))
        print(f"{joint.spectrum.attrs['nucleus']}: residual {together:.1%}, alone {apart:.1%}")


if __name__ == "__main__":
    two_fields()
    two_nuclei(Path(sys.argv[1]))
