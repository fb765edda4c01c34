"""Spin systems with known answers: FIDs from the whole density matrix, and rough starts."""

import itertools
import json
from functools import reduce

import numpy as np

import nmrwidgets as nw
from nmrwidgets.models.components._cluster import Detail, SpinCluster

MHZ = 400.0
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2


def _same(quantity):
    return nw.Tie("S", quantity=quantity)


SYSTEMS = {
    "AB": nw.SpinSystem("S", (2.54, 2.60), {(0, 1): -15.1}),
    "AB2": nw.SpinSystem("S", (7.10, 7.16), {(0, 1): 8.1}, counts=(1, 2)),
    "ABX": nw.SpinSystem("S", (2.68, 2.76, 3.89), {(0, 1): -17.5, (0, 2): 8.8, (1, 2): 3.7}),
    "ABC": nw.SpinSystem("S", (3.84, 3.94, 3.98), {(0, 1): 5.8, (0, 2): 3.6, (1, 2): -12.2}),
    "ABX3": nw.SpinSystem(
        "S", (3.50, 3.58, 1.2), {(0, 1): -9.4, (0, 2): 7.0, (1, 2): 7.1}, counts=(1, 1, 3)
    ),
    "AA'BB'": nw.SpinSystem(
        "S",
        (7.20, _same("ppm_0"), 7.32, _same("ppm_2")),
        {
            (0, 1): 7.5,
            (0, 2): 8.1,
            (0, 3): 1.5,
            (1, 2): _same("j_0_3"),
            (1, 3): _same("j_0_2"),
            (2, 3): 0.6,
        },
    ),
    "ABCDX": nw.SpinSystem(
        "S",
        (2.04, 2.12, 2.33, 2.36, 3.75),
        {(0, 1): -14.8, (0, 2): 8.4, (0, 3): 6.5, (0, 4): 7.3, (1, 2): 6.9}
        | {(1, 3): 8.5, (1, 4): 4.7, (2, 3): -15.9},
    ),
}


def numbers(system):
    quantities = nw.Model([system])._quantities
    pairs = zip(quantities.keys, quantities.given(), strict=True)
    return {name: value for (_, name), value in pairs if name.startswith(("ppm", "j_"))}


def density_matrix_fid(system, time, carrier, mhz=MHZ):
    """Tr(rho(t) F+) after a 90 degree pulse, stepped by the propagator of all single spins."""
    from scipy.linalg import expm

    values = numbers(system)
    group = np.repeat(range(len(system.ppm)), system.counts or 1)
    spins = range(len(group))
    x, y, z = (
        [reduce(np.kron, [p if k == i else np.eye(2) for k in spins]) for i in spins]
        for p in _PAULI
    )
    matrix = sum((values[f"ppm_{group[i]}"] - carrier) * mhz * z[i] for i in spins)
    for i, k in itertools.combinations(spins, 2):
        j = values.get(f"j_{group[i]}_{group[k]}", 0)
        matrix = matrix + j * (x[i] @ x[k] + y[i] @ y[k] + z[i] @ z[k])
    step = expm(-2j * np.pi * (time[1] - time[0]) * matrix)
    rho, detected, fid = sum(x), (sum(x) + 1j * sum(y)).T, np.empty(len(time), complex)
    for k in range(len(time)):
        fid[k] = (rho * detected).sum()
        rho = step @ rho @ step.conj().T
    return fid / fid[0]


def regions(system, margin=0.12):
    shifts = np.sort([v for name, v in numbers(system).items() if name.startswith("ppm")])
    clusters = np.split(shifts, np.flatnonzero(np.diff(shifts) > 2 * margin) + 1)
    return [(cluster[0] - margin, cluster[-1] + margin) for cluster in clusters]


def rough(system, rng, hz=4.0, share=0.2):
    """Every shift up to `hz` off, and every coupling off by half of `share` or more."""

    def moved(name, value):
        if not isinstance(value, float):
            return value
        if name.startswith("ppm"):
            return value + rng.uniform(-hz, hz) / MHZ
        return value * (1 + rng.choice([-1, 1]) * rng.uniform(share / 2, share))

    return system._mapped(moved)


def spectrum_of(components, *, seed=0, noise=0.004, **options):
    options = {"sw_hz": 3200, "carrier_ppm": 4.5, "points": 8192} | options
    fid = nw.simulate(components, mhz=MHZ, noise=noise, seed=seed, domain="fid", **options)
    return fid.nmr.zero_fill().nmr.fft()


def trifluorobenzene(folder):
    """Its 1H and 19F spectra, and one model of both with the textbook couplings of a ring."""
    spectra = [nw.read_spectrum(folder / f"trifluorobenzene-{each}") for each in ("1H", "19F")]
    j = {"AA'": 2.0, "XX'": 6.5, "AX": -1.0, "AX'": 9.0}
    ring = nw.SpinSystem.from_notation(
        "ring", "AA'A''XX'X''", (6.94, -108.83), j, nuclei=("1H", "19F")
    )
    return spectra, nw.Model([ring], [(6.85, 7.03), (-108.93, -108.74)])


def relative_residual(result):
    """The RMS residual over the RMS signal."""
    return float(np.linalg.norm(result.residual) / np.linalg.norm(result.data))


def carbon_chain(protons, rng, span=3.0, remote=False):
    """CH and CH2 groups in a row, some with a methyl, and with all shifts within `span` ppm.

    With `remote`, each proton also has small couplings over four bonds.
    """
    ppm, counts, j, carbons = [], [], {}, []
    while (left := protons - sum(counts)) > 0:
        centre, size = 1 + rng.uniform(0, span), min(rng.choice([1, 2, 2]), left)
        own = list(range(len(ppm), len(ppm) + size))
        ppm += (centre + rng.normal(0, 0.15, size)).tolist()
        counts += [1] * size
        j |= {pair: rng.uniform(-15, -12) for pair in itertools.combinations(own, 2)}
        for earlier, hz in zip(carbons[::-1], [(2, 12), (0.2, 1.2)][: 1 + remote], strict=False):
            j |= {pair: rng.uniform(*hz) for pair in itertools.product(earlier, own)}
        if size == 1 and left > 3 and rng.random() < 0.5:
            j[own[0], len(ppm)] = 6.8
            ppm, counts = [*ppm, rng.uniform(0.8, 1.1)], [*counts, 3]
        carbons.append(own)
    return nw.SpinSystem("S", ppm, j, counts=counts, fwhm=1.0)


def values_of(system):
    quantities = nw.Model([system])._quantities
    return quantities.given()[quantities.blocks[0].own]


def decay_of(hz, weights, fwhm=1.0):
    """The FID of very many lines, which are first shared between nodes 1/128 Hz apart."""
    nodes, beyond = np.divmod(128 * hz, 1)
    places = np.append(nodes, nodes + 1).astype(int) % 2**20
    binned = np.bincount(places, np.append(weights * (1 - beyond), weights * beyond), 2**20)
    time = np.arange(2**14) / 2**13
    return np.fft.rfft(binned)[: 2**14] * np.exp(-np.pi * fwhm * time)


def error_of_parts(system, mhz):
    """The RMS difference from the spectrum of the whole Hamiltonian, over the RMS of that."""
    spins, values = system._structure, values_of(system)
    whole = SpinCluster(spins.counts, spins.pairs, spins._kinds)
    exact = whole.sticks(spins._hz(values, mhz)[None], values[spins.couplings], Detail(1e-10))
    expected = decay_of(exact.hz, exact.weights / exact.weights.sum())
    lines = spins.lines_for(values, mhz, 1.0, False)
    return np.linalg.norm(decay_of(lines.hz, lines.weights) - expected) / np.linalg.norm(expected)


def published(data, name):
    """A real spectrum of `spin-systems`, and its authors' entry."""
    folder = data / "spin-systems"
    return nw.read_spectrum(folder / name), json.loads((folder / "systems.json").read_text())[name]


def as_published(entry, values):
    """The system with these of the entry's values, and its authors' ties."""
    pairs = [(a, b) for a, b, _ in values["j"]]
    names = [f"ppm_{k}" for k in range(len(values["ppm"]))] + [f"j_{a}_{b}" for a, b in pairs]
    labels = entry["same_shift"] + entry["same_coupling"]
    given = [
        value if labels.index(label) == k else nw.Tie("S", quantity=names[labels.index(label)])
        for k, (label, value) in enumerate(
            zip(labels, [*values["ppm"], *(j for _, _, j in values["j"])], strict=True)
        )
    ]
    size = len(values["ppm"])
    return nw.SpinSystem("S", given[:size], dict(zip(pairs, given[size:], strict=True)))


def scattered(values, mhz, rng):
    """Shifts up to 6 Hz off, and couplings up to 1.5."""
    ppm = values["ppm"] + rng.uniform(-6, 6, len(values["ppm"])) / mhz
    return {"ppm": ppm, "j": [(a, b, j + rng.uniform(-1.5, 1.5)) for a, b, j in values["j"]]}


def worst_errors(result, true, *, signs=True):
    """Of the shifts and of the couplings in Hz, with the spins matched by shift."""
    row, size = result.table.loc["S"], len(true["ppm"])
    ppm = row[[f"ppm_{k}" for k in range(size)]].to_numpy(float)
    own = np.argsort(ppm, kind="stable")[np.argsort(np.argsort(true["ppm"], kind="stable"))]
    found = [row.get("j_{}_{}".format(*sorted(own[[a, b]])), 0) for a, b, _ in true["j"]]
    j = np.array([found, [j for _, _, j in true["j"]]])
    mhz = result.spectrum.attrs["mhz"]
    return np.abs(ppm[own] - true["ppm"]).max() * mhz, np.ptp(j if signs else abs(j), axis=0).max()
