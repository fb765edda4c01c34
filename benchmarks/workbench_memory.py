"""The memory of a workbench over 500 edits, and what is left of it after `close`.

Run: python -m benchmarks.workbench_memory. The peer is the same fits appended to a bare session.
"""

import gc
import tracemalloc

import numpy as np

import nmrwidgets as nw

EDITS = 500
KINDS = [("s", ()), ("d", 7), ("t", 7), ("q", 7), ("dd", (9, 4))]
LINES = [nw.Multiplet(f"m{k}", 1 + 0.1 * k, *KINDS[k], fwhm=1.2, area=1) for k in range(5)]


def megabytes() -> float:
    gc.collect()
    return tracemalloc.get_traced_memory()[0] / 1e6


def main() -> None:
    fid = nw.simulate(LINES, mhz=600, sw_hz=7200, points=65536, noise=0.01, seed=0, domain="fid")
    models = [nw.Model(LINES, (0.9, 1.5 + k / 1e4)) for k in range(EDITS)]
    nw.Workbench(fid, None, models[0]).close()  # so that imports do not count
    tracemalloc.start()
    bench = nw.Workbench(fid.nmr.fft())
    for count, model in enumerate(models, 1):
        bench.model = nw.Model(LINES, model.region)
        bench.wait()
        if count % 100 == 0 or count == 1:
            print(f"{count:4} edits: {megabytes():.1f} MB")
    assert len(bench.session) == EDITS and np.allclose(bench.result.table["area"], 1, atol=0.01)
    bench.close()
    print(f"closed: {(closed := megabytes()):.1f} MB")
    peer = nw.Session()
    for result in bench.session:
        peer.append(result)
    print(f"a bare session of the same fits: {megabytes() - closed:.1f} MB")


if __name__ == "__main__":
    main()
