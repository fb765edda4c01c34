"""Mixtures with known amounts, for the tests and the benchmark of profiling."""

import json

import numpy as np

import nmrwidgets as nw
from nmrwidgets.models.components._hamiltonian import transitions

# The acidic amino-acid mixture: shifts in folders 1 and 5, model-labelled from the spectra.
ACID = {
    "Glycine": {"H6": (3.841, 3.746)},
    "Alanine": {"H7": (1.554, 1.525), "H10": (4.089, 3.987)},
    "Asparagine": {"H10": (3.01, 2.945), "H11": (3.02, 2.995), "H12": (4.289, 4.168)},
    "Aspartate": {"H11": (3.095, 3.045), "H10": (3.115, 3.065), "H12": (4.305, 4.177)},
    "Serine": {"H9": (4.005, 3.985), "H8": (4.078, 4.012), "H10": (4.141, 4.025)},
    "Glutamate": {
        **{"H12": (2.19, 2.155), "H11": (2.25, 2.2), "H13": (2.62, 2.595)},
        **{"H14": (2.645, 2.612), "H15": (4.072, 3.959)},
    },
    "Proline": {
        **{"H10": (2.04, 2.015), "H9": (2.06, 2.035), "H11": (2.155, 2.11), "H12": (2.418, 2.379)},
        **{"H13": (3.385, 3.355), "H14": (3.44, 3.42), "H15": (4.346, 4.234)},
    },
    "Glucose": {},
}


def acid_library(spectrum):
    """Starting shifts that move from those of folder 1 to those of 5 as the glycine line does."""
    around = spectrum.nmr.reference("DSS").real.sel(ppm=slice(3.73, 3.86))
    along = (3.841 - around.idxmax().item()) / (3.841 - 3.746)
    library = nw.Library()
    for name, spins in ACID.items():
        starts = {label: first + along * (last - first) for label, (first, last) in spins.items()}
        shifts = {label: nw.Param(ppm, ppm - 0.03, ppm + 0.03) for label, ppm in starts.items()}
        library = library.with_shifts(name, shifts)
    return library


def lines_of(entry, mhz, moves=None, couplings=lambda j: j):
    """Hz and protons of a whole compound, with the spins moved by `moves` ppm before solving."""
    for part in entry["subsystems"]:
        spins = [spin for spin in part["spins"] if "shift" in spin]
        index = {spin["label"]: k for k, spin in enumerate(spins)}
        hz = [mhz * (s["shift"] + (moves or {}).get(s["label"], 0)) for s in spins]
        pairs = {
            (index[a], index[b]): couplings(j)
            for a, b, j in part["couplings"]
            if {a, b} <= {*index}
        }
        counts, states = [spin.get("count", 1) for spin in spins], np.zeros((1, len(spins)))
        for other in (spin for spin in part["spins"] if "isotope" in spin):
            weak = np.zeros(len(spins))
            for a, b, j in part["couplings"]:
                if other["label"] in (a, b) and (own := a if b == other["label"] else b) in index:
                    weak[index[own]] = j
            levels = [-1, 0, 1] if other["isotope"] == "14N" else [-0.5, 0.5]
            states = np.vstack([states + m * weak for m in levels])
        for state in states:
            lines = transitions(hz + state, pairs, counts, weakest=1e-6)
            yield lines.hz, lines.weights * sum(counts) * part.get("weight", 1) / len(states)


def mixture(amounts, *, mhz=600.0, seed=0, moved=0.8, noise=1e-3, ph=None, rough=0.0, **options):
    """A spectrum of bare Lorentzians in which 1 mM of one proton has the area 1.

    Each cluster lies anywhere within `moved` of its bounds. `rough` scatters the couplings by that
    many Hz, and the widths by that share.
    """
    random, library = np.random.default_rng(seed), options.get("library", nw.Library())
    fwhm, ppm = options.get("fwhm", 1.2), np.linspace(-1, 10, options.get("points", 2**15))
    values, fine = noise * random.normal(size=len(ppm)), 0.02
    for name, amount in amounts.items():
        entry, moves = library[name], {}
        listed = {s["label"]: s.get("shift") for p in entry["subsystems"] for s in p["spins"]}
        for row in library.clusters(name, mhz, ph).itertuples():
            move = random.uniform(row.low - row.ppm, row.high - row.ppm) * moved
            labels = row.spins.split()
            if ph is not None and "titration" in entry:
                move += row.ppm - np.mean([listed[label] for label in labels])
            shifts = {listed[label] for label in labels}
            moves |= {k: move for k in listed if listed[k] in shifts and name not in ("DSS", "TSP")}
        width = fwhm * (1 + rough * abs(random.normal()) * (name not in ("DSS", "TSP")))
        for hz, protons in lines_of(entry, mhz, moves, lambda j: j + rough * random.normal()):
            hz, which = np.unique(np.round(hz / fine) * fine, return_inverse=True)
            protons = np.bincount(which, protons)
            for line in np.flatnonzero(protons > 1e-4):
                values += amount * protons[line] * lorentzian(ppm * mhz - hz[line], width)
    for shift, area in options.get("unknown", ()):
        values += area * lorentzian((ppm - shift) * mhz, fwhm)
    return nw.make_spectrum(values, ppm + options.get("offset", 0), mhz=mhz)


def lorentzian(hz, fwhm):
    return fwhm / (2 * np.pi) / (hz * hz + fwhm**2 / 4)


def crowded(seed, count=55, **options):
    """Compounds of 0.05 to 2 mM drawn from the library, DSS, and two signals that it lacks."""
    random = np.random.default_rng(seed)
    names = [name for name in nw.Library() if name not in ("DSS", "TSP", "Urea")]
    drawn = random.choice(names, count, replace=False).tolist()
    amounts = dict(zip(drawn, np.exp(random.uniform(np.log(0.05), np.log(2), count)), strict=True))
    unknown = [(random.uniform(1, 4), 2.0), (random.uniform(1, 4), 1.0)]
    return mixture(amounts | {"DSS": 0.5}, seed=seed, unknown=unknown, **options), amounts


def stated(data, name):
    """The amounts that the data's owners state, by the library's names."""
    sets = {item["name"]: item for item in json.loads((data / "manifest.json").read_bytes())}
    return {nw.Library()[key]["name"]: v for key, v in sets[name]["truth"][0]["value"].items()}


def errors(table, amounts, *, scaled=False):
    """fitted / true - 1 for each compound, after one common scale if `scaled`."""
    ratios = table["concentration"][list(amounts)] / list(amounts.values())
    return ratios / (ratios.median() if scaled else 1) - 1
