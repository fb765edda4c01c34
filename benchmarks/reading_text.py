"""Time and memory of reading 65,536 rows of text, as ratios to NumPy and pandas.

Run ``python -m benchmarks.reading_text``. The peers are told the dialect and only parse it.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import nmrwidgets as nw
from benchmarks.reading import Job, peak_bytes
from benchmarks.reading import seconds as cpu_seconds

ROWS = 2**16


def compare(name: str, ours: Job, peers: dict[str, Job]) -> None:
    times = [[cpu_seconds(job) for job in (ours, *peers.values())] for _ in range(7)]
    our_time, *their_times = np.min(times, axis=0)
    ratios = (
        f"{peer}: time {our_time / seconds:.1f}x, memory {peak_bytes(ours) / peak_bytes(job):.1f}x"
        for (peer, job), seconds in zip(peers.items(), their_times, strict=True)
    )
    print(f"{name:16}{our_time * 1e3:6.0f} ms  {'  '.join(ratios)}")


def main(path: Path) -> None:
    ppm = np.linspace(12, -2, ROWS)
    values = 1e6 / (1 + 1j * (ppm - 3) / 0.002) + np.random.default_rng(0).normal(size=ROWS)
    frame = pd.DataFrame({"ppm": ppm, "real": values.real})
    ours = partial(nw.read_spectrum, path, mhz=400)
    for name, table, separator, decimal in [
        ("two columns", frame, ",", "."),
        ("complex", frame.assign(imaginary=values.imag), "\t", "."),
        ("decimal commas", frame, ";", ","),
        ("a text column", frame.assign(sample="A"), ",", "."),
    ]:
        table.to_csv(path, sep=separator, decimal=decimal, index=False, float_format="%.8g")
        peers: dict[str, Job] = {
            "pandas": partial(pd.read_csv, path, sep=separator, decimal=decimal)
        }
        if decimal == "." and "sample" not in table:
            peers["loadtxt"] = partial(np.loadtxt, path, delimiter=separator, skiprows=1)
        np.testing.assert_allclose(ours().values.real, values.real[::-1], rtol=1e-7)
        compare(name, ours, peers)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "spectrum.csv")
