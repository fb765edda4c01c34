"""Pure compounds, clicked as plain first-order multiplets, beside wide integrals of the same."""

import itertools
import json

import numpy as np

import nmrwidgets as nw

LETTERS = dict(enumerate(["d", "t", "q", "quint", "sext", "sept"], 1))
CLEAR, WIDE = 0.09, 0.12  # ppm to the next signal, and the most that an integral reaches out


def compounds(data):
    return json.loads((data / "compounds" / "truth.json").read_text(encoding="utf-8"))


def clicked(ppm, couplings):
    groups = [list(alike) for _, alike in itertools.groupby(couplings)]
    pattern = "".join(LETTERS[len(group)] for group in groups) or "s"
    return nw.Multiplet("a", ppm, pattern, [group[0] for group in groups])


def signals(data, compound, margin=0.05):
    """The spectrum, a model and the integral for each named signal that stands alone."""
    spectrum = nw.read_spectrum(data / compound["path"])
    level = spectrum.real.nmr.correct_baseline()
    edges = np.array(compound["ranges"])[:, :2]
    for ppm, couplings in compound["multiplets"]:
        own = (edges[:, 0] < ppm) & (ppm < edges[:, 1])
        (low, high), others = edges[own][0], edges[~own].ravel()
        below = low - others[others < ppm].max(initial=-np.inf)
        above = others[others > ppm].min(initial=np.inf) - high
        alone = sum(low < other < high for other, _ in compound["multiplets"]) == 1
        protons = np.array(compound["ranges"])[own, 2].item()
        if alone and min(below, above) > CLEAR and (protons < 4) and high - low < 0.2:
            wide = low - min(below / 2, WIDE), high + min(above / 2, WIDE)
            model = nw.Model([clicked(ppm, couplings)], (low - margin, high + margin))
            yield spectrum, model, float(level.nmr.integrate(wide))


def departures(data, compound, lineshape, margin=0.05):
    """Of each area over its integral, from the compound's mean of these."""
    ratios = [
        nw.fit(spectrum, model.replace(lineshape=lineshape)).table["area"].item() / integral
        for spectrum, model, integral in signals(data, compound, margin)
    ]
    return np.abs(np.divide(ratios, np.mean(ratios)) - 1).tolist() if len(ratios) > 1 else []
