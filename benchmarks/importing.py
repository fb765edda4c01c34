"""The time to import nmrwidgets in a new process, against that for xarray and lmfit alone.

Run ``python -m benchmarks.importing``. It fails if the ratio is over 1.5.
"""

import statistics
import subprocess
import sys

ROUNDS, TARGET = 9, 1.5


def seconds(modules: str, check: str) -> float:
    code = (
        f"import time; start = time.perf_counter(); import {modules}; "
        f"print(time.perf_counter() - start); assert {check}"
    )
    return float(subprocess.check_output([sys.executable, "-c", code]))


if __name__ == "__main__":
    pairs = [
        (
            seconds("nmrwidgets", "nmrwidgets.example().size"),
            seconds("xarray, lmfit", "lmfit.Model"),
        )
        for _ in range(ROUNDS)
    ]
    ours, peers = map(statistics.median, zip(*pairs, strict=True))
    print(f"nmrwidgets {ours:.2f} s, xarray and lmfit {peers:.2f} s: {ours / peers:.2f} times")
    sys.exit(ours / peers > TARGET)
