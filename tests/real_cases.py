"""Fits of the real spectra behind the engine's figures, shared by tests and benchmarks."""

from typing import NamedTuple

import numpy as np

import nmrwidgets as nw

DILUTIONS = {1: 1.0, 2: 0.8, 3: 0.6, 4: 0.4, 5: 0.2}  # mM in each tube
VANILLIN = [190.68, 152.68, 148.05, 129.82, 126.38, 115.19, 110.19, 55.58]
ISOPROPANOL = ["1/10", "2/10", "2/11", "2/12", "5/10", "5/11", "5/12"]


class Crowd(NamedTuple):
    path: str
    region: tuple[float, float]
    signals: list[tuple[float, str, float]]  # shift, pattern and first coupling


CROWDS = {
    "DMEM methyls": Crowd(
        "mixtures/dmem-medium/1",
        (0.89, 1.06),
        [
            (1.030, "d", 7.0),
            (0.998, "d", 7.0),
            (0.975, "d", 7.0),
            (0.953, "d", 6.2),
            (0.943, "d", 6.2),
            (0.927, "t", 7.4),
        ],
    ),
    "serum methyls": Crowd(
        "mixtures/serum-chenomx/serum_1.fid",
        (0.91, 1.09),
        [
            (1.0405, "d", 7.0),
            (1.0087, "d", 7.0),
            (0.987, "d", 7.0),
            (0.9665, "d", 6.1),
            (0.955, "d", 6.1),
            (0.938, "t", 7.4),
            (1.071, "d", 7.0),
        ],
    ),
    "menthol methyls": Crowd(
        "compounds/menthol",
        (0.79, 1.05),
        [(0.831, "d", 7.1), (0.9335, "d", 6.7), (0.949, "d", 7.1)],
    ),
    "a second medium's methyls": Crowd(
        "bruker/topspin4-medium/10",
        (0.82, 0.98),
        [
            (0.9508, "d", 7.2),
            (0.919, "d", 7.1),
            (0.8976, "d", 7.0),
            (0.8767, "d", 6.2),
            (0.8655, "d", 6.2),
            (0.849, "t", 7.4),
        ],
    ),
    "urine methyls": Crowd(
        "mixtures/urine-mtbls1/10",
        (1.155, 1.295),
        [
            (1.188, "t", 7.1),
            (1.196, "d", 7.3),
            (1.2314, "d", 6.4),
            (1.2543, "s", np.nan),
            (1.2717, "s", np.nan),
        ],
    ),
    "DMEM aromatics": Crowd(
        "mixtures/dmem-medium/1",
        (7.1, 7.46),
        [
            (7.1306, "s", np.nan),
            (7.1775, "d", 8.3),
            (7.3128, "d", 7.3),
            (7.363, "t", 7.4),
            (7.414, "t", 7.5),
        ],
    ),
}


def clicked_in_turn(data, crowd, seed):
    """The last fit, after clicks without couplings in a drawn order. Components go by number.

    With an odd seed the clicks are up to 0.5 Hz off, and the region's ends up to 0.015 ppm.
    """
    (path, region, signals), rng = CROWDS[crowd], np.random.default_rng(seed)
    spectrum, order = nw.read_spectrum(data / path), rng.permutation(len(signals))
    model = nw.Model([], np.add(region, seed % 2 * rng.uniform(-0.015, 0.015, 2)))
    for index in order:
        ppm, pattern, _ = signals[index]
        ppm += seed % 2 * rng.uniform(-0.5, 0.5) / spectrum.attrs["mhz"]
        more = [*model.components, nw.Multiplet(str(index), ppm, pattern)]
        model = (result := nw.fit(spectrum, model.replace(components=more))).model
    return result


def ends_right(result, crowd):
    """Whether each signal is within 0.002 ppm, and its coupling within 0.6 Hz."""
    (ppm, _, j), table = zip(*CROWDS[crowd].signals, strict=True), result.table.sort_index()
    return np.allclose(table["ppm"], ppm, 0, 0.002) and np.allclose(table["j1"], j, 0, 0.6, True)


def from_fid(path):
    return nw.read_fid(path).nmr.zero_fill().nmr.fft()


def tallest(spectrum, low, high):
    return float(abs(spectrum.sel(ppm=slice(low, high))).idxmax("ppm"))


def alanine(data, tube, lineshape, read=from_fid, half=0.05):
    """The doublet, started on its taller line: it moves with the pH from tube to tube."""
    spectrum = read(data / "mixtures" / "amino-acid-dilution" / str(tube))
    ppm = tallest(spectrum, 1.45, 1.62)
    doublet = nw.Multiplet("alanine", ppm, "d", 7)
    return nw.fit(spectrum, nw.Model([doublet], (ppm - half, ppm + half), lineshape=lineshape))


def alanine_per_mm(data, tubes, lineshape, **options):
    """Each tube's area per mM, over their mean."""
    areas = [abs(alanine(data, tube, lineshape, **options).table["area"].iloc[0]) for tube in tubes]
    per_mm = np.array(areas) / [DILUTIONS[tube] for tube in tubes]
    return per_mm / per_mm.mean()


def isopropanol(data, run, pattern, read=nw.read_spectrum, **options):
    """The result, and its residual's RMS as a share of the peak."""
    spectrum = read(data / "mixtures" / f"phenol-isopropanol-{run}")
    ppm = tallest(spectrum, 1.05, 1.13) if pattern == "d" else tallest(spectrum, 3.9, 4.0)
    half = 0.03 if pattern == "d" else 0.04
    options = {"lineshape": "learned", "j_evolution": True, **options}
    model = nw.Model([nw.Multiplet("a", ppm, pattern, 6.2)], (ppm - half, ppm + half), **options)
    result = nw.fit(spectrum, model)
    return result, float(np.sqrt((result.residual.real**2).mean()) / abs(result.data.real).max())


def vanillin_cv(data, *, together, read=from_fid, half=0.25, **options):
    """The median over the eight carbons of the CV of their shares in six runs."""
    shares = []
    for run in range(4, 10):
        spectrum = read(data / "replicates" / "vanillin-13C" / str(run))
        places = [tallest(spectrum, ppm - 0.5, ppm + 0.5) for ppm in VANILLIN]
        carbons = [nw.Multiplet(f"C{k + 1}", ppm) for k, ppm in enumerate(places)]
        regions = [(ppm - half, ppm + half) for ppm in places]
        models = [
            nw.Model([c], region, **options) for c, region in zip(carbons, regions, strict=True)
        ]
        if together:
            models = [nw.Model(carbons, regions, **{"phase": "linear", **options})]
        areas = np.abs(np.concatenate([nw.fit(spectrum, m).table["area"] for m in models]))
        shares.append(areas / areas.sum())
    return float(np.median(np.std(shares, axis=0, ddof=1) / np.mean(shares, axis=0)))
