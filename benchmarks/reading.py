"""Time and memory of reading vendor data, as ratios to nmrglue doing the same job.

Run ``python -m benchmarks.reading EXPERIMENT...``. It fails if a time is over twice nmrglue's.
nmrglue needs xmltodict for nmrML. It returns bare points, so its axis is made too where it can.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from nmrglue import bruker, jcampdx, jeol, pipe, spinsolve, tecmag, varian
from nmrglue.fileio import nmrml

import nmrwidgets as nw

Job = Callable[[], object]


def seconds(job: Job) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def peak_bytes(job: Job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def jobs(path: Path) -> Iterator[tuple[str, Job, Job]]:
    if path.is_file():
        steps = nw.read_spectrum(path).nmr.history
        fid = any(step["step"] == "fft" and step.get("by") == "reader" for step in steps)
        read = nw.read_fid if fid else nw.read_spectrum
        yield read.__name__, lambda: read(path), lambda: peer(str(path), steps[0]["format"], fid)
    elif (path / "procpar").exists():
        yield "read_fid", lambda: nw.read_fid(path), lambda: varian.read(str(path))
    elif (path / "acqu.par").exists():
        yield "read_fid", lambda: nw.read_fid(path), lambda: spinsolve.read(str(path), "data.1d")
    else:
        yield from bruker_jobs(path)


def peer(path: str, kind: str, fid: bool) -> object:
    if kind == "nmrML":
        return nmrml.read(path, read_processed=not fid)
    if kind == "Tecmag":
        return tecmag.read(path)[1].copy().T  # it only maps the file
    if kind == "NMRPipe":
        header, values = pipe.read(path)
        axis = pipe.make_uc(header, values)
        return values, axis.sec_scale() if fid else axis.ppm_scale()
    return (jeol if kind.startswith("JEOL") else jcampdx).read(path)


def bruker_jobs(folder: Path) -> Iterator[tuple[str, Job, Job]]:
    if (folder / "fid").exists() or (folder / "ser").exists():
        yield (
            "read_fid",
            lambda: nw.read_fid(folder),
            lambda: bruker.remove_digital_filter(*bruker.read(str(folder))),
        )
    if (folder / "pdata/1/1r").exists():
        yield (
            "read_spectrum",
            lambda: nw.read_spectrum(folder),
            lambda: bruker.read_pdata(str(folder / "pdata/1"), all_components=True),
        )


def likeness(ours: Any, theirs: Any) -> float:
    """The correlation of the first runs' spectra, whatever their scale, sense and filter delay."""
    if isinstance(theirs, tuple):
        theirs = next(part for part in theirs if not isinstance(part, dict))
    if isinstance(theirs, list):
        theirs = theirs[0] + 1j * theirs[1]
    pair = [np.reshape(each, (-1, each.shape[-1]))[0] for each in (ours.values, theirs)]
    if "ppm" in ours.dims:
        # nmrglue takes nmrML's pairs of shift and height for complex points.
        mine, others = pair[0].real, [pair[1].real, pair[1].real[::-1], pair[1].imag[::-1]]
    else:
        mine, other = (abs(np.fft.fft(each, pair[0].size)) for each in pair)
        others = [other, np.roll(other[::-1], 1)]
    return max(np.corrcoef(mine, other)[0, 1] for other in others if other.any())


def main(folders: list[str]) -> int:
    if not folders:
        print(__doc__)
        return 2
    warnings.filterwarnings("ignore", module="nmrglue")
    ratios = []
    for folder in folders:
        for name, ours, theirs in jobs(Path(folder)):
            assert likeness(ours(), theirs()) > 0.99, f"{folder} is read otherwise by the peer"
            times = [(seconds(ours), seconds(theirs)) for _ in range(10)]
            our_time, their_time = map(min, zip(*times, strict=True))
            ratios.append(our_time / their_time)
            print(
                f"{name:14}{our_time * 1e3:6.1f} ms  time {ratios[-1]:.2f}x  "
                f"memory {peak_bytes(ours) / peak_bytes(theirs):.2f}x  {folder}"
            )
    return int(max(ratios) > 2)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
