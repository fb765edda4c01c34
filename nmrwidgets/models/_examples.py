"""Simulated spectra to try the package on."""

import numpy as np
import scipy
import xarray as xr

from nmrwidgets.models._simulate import simulate
from nmrwidgets.models.components import CSA, Exchange, Multiplet
from nmrwidgets.spectra import Array, along_runs, choice, make_fid

EXAMPLES = {
    "mixture": "Alanine, lactate, ethanol and acetate in water, 1H at 600 MHz",
    "overlap": "Four overlapping multiplets, a little out of phase, 1H at 400 MHz",
    "carbon": "Ethyl acetate in CDCl3 with a truncated FID, 13C at 100 MHz",
    "crotonate": "Ethyl crotonate in CDCl3 with a poor shim and 13C satellites, 1H at 400 MHz",
    "recovery": "An inversion recovery of the same sample: a series of ten delays",
    "exchange": "The two methyls of an amide, 1H at 400 MHz: a series of twelve temperatures",
    "solid": "A carboxyl carbon in a powder that spins at 1.5 kHz, 13C at 100 MHz",
}

# Name, ppm, pattern, J, fwhm and area.
_MIXTURE: list[tuple] = [
    ("reference", 0.0, "s", (), 0.8, 4.5),
    ("ethanol CH3", 1.17, "t", 7.08, 0.9, 4.5),
    ("lactate CH3", 1.32, "d", 6.95, 1.0, 6.0),
    ("alanine CH3", 1.48, "d", 7.25, 1.0, 9.0),
    ("acetate", 1.91, "s", (), 0.8, 2.4),
    ("ethanol CH2", 3.65, "q", 7.08, 0.9, 3.0),
    ("alanine CH", 3.78, "q", 7.25, 1.1, 3.0),
    ("lactate CH", 4.11, "q", 6.95, 1.1, 2.0),
    ("water", 4.78, "s", (), 9.0, 25.0),
]
_OVERLAP: list[tuple] = [
    ("a", 3.050, "dd", (14.2, 5.1), 1.2, 1.0),
    ("b", 3.085, "t", 6.8, 1.3, 2.0),
    ("c", 3.131, "s", (), 1.0, 0.7),
    ("d", 3.162, "d", 9.4, 1.5, 1.0),
]
_CARBON: list[tuple] = [
    ("C=O", 171.4, "s", (), 0.4, 0.5),
    ("OCH2", 60.5, "s", (), 0.6, 1.0),
    ("CH3CO", 21.0, "s", (), 0.5, 1.0),
    ("CH3", 14.2, "s", (), 0.5, 1.0),
]
# The same, then the coupling to a directly bonded 13C (Hz) and T1 (s).
_CROTONATE: list[tuple] = [
    ("TMS", 0.0, "s", (), 0.3, 0.6, 118, 4.5),
    ("ethyl CH3", 1.285, "t", (7.13,), 0.4, 3.0, 127, 2.9),
    ("water", 1.56, "s", (), 3.0, 0.25, None, 2.0),
    ("allyl CH3", 1.878, "dd", (6.9, 1.72), 0.4, 3.0, 127, 3.4),
    ("OCH2", 4.185, "q", (7.13,), 0.45, 2.0, 147, 3.8),
    ("H2", 5.845, "dq", (15.55, 1.72), 0.4, 1.0, 162, 6.5),
    ("H3", 6.975, "dq", (15.55, 6.9), 0.4, 1.0, 155, 5.6),
    ("CHCl3", 7.26, "s", (), 0.3, 0.2, 209, 8.0),
]
_CARBON_13 = 0.0107  # natural abundance
_ISOTOPE_SHIFT = -0.002  # ppm, of a proton on 13C
_DELAYS = (0.05, 0.3, 0.8, 1.5, 3.0, 5.0, 8.0, 12.0, 20.0, 40.0)
_INVERSION = 0.97  # of a pulse that falls a little short of 180 degrees


def example(name: str = "mixture") -> xr.DataArray:
    """A simulated FID, which is the same each time.

    ``"mixture"``, ``"overlap"`` and ``"carbon"`` have ideal Lorentzian lines. ``"crotonate"`` has
    the faults of a routine spectrum: a poor shim, a phase error, solvent lines and 13C satellites.
    ``"recovery"`` is an inversion recovery of that sample, with the coordinate ``delay``.
    ``"exchange"`` is a series over ``temperature``, with a barrier of 76 kJ/mol and 5 J/(mol K).
    ``"solid"`` has the sidebands of the tensor (243, 180, 107) ppm.
    """
    name = choice(name, "example", EXAMPLES)
    if name in ("crotonate", "recovery"):
        fid = _lifelike(name == "recovery")
    else:
        fid = _exchanging() if name == "exchange" else _solid() if name == "solid" else _ideal(name)
    return fid.assign_attrs(title=f"Simulated: {EXAMPLES[name]}")


def _ideal(name: str) -> xr.DataArray:
    rows = {"mixture": _MIXTURE, "overlap": _OVERLAP, "carbon": _CARBON}[name]
    components = [Multiplet(*row[:4], fwhm=row[4], area=row[5]) for row in rows]
    settings: dict = {"seed": 1, "domain": "fid", "points": 16384}
    if name == "mixture":
        fid = simulate(components, mhz=600, sw_hz=6000, carrier_ppm=4.0, noise=0.25, **settings)
    elif name == "overlap":
        settings.update(phase=12, points=8192)
        fid = simulate(components, mhz=400, sw_hz=2400, carrier_ppm=3.0, noise=0.04, **settings)
    else:
        components.append(Multiplet("CDCl3", 77.16, "t", 32.0, fwhm=0.8, area=4.0, spin=1))
        settings.update(nucleus="13C", noise=0.45)
        fid = simulate(components, mhz=100.6, sw_hz=22000, carrier_ppm=100, **settings)
    return fid


def _exchanging() -> xr.DataArray:
    kelvin, acquisition = np.linspace(300, 410, 12), {"mhz": 400, "sw_hz": 1600, "carrier_ppm": 2.6}
    constants = scipy.constants
    rates = constants.k / constants.h * kelvin * np.exp((5 - 76e3 / kelvin) / constants.R)
    settings: dict = {"points": 4096, "noise": 0.03, "domain": "fid", **acquisition}
    others = [Multiplet("CH3CO", 2.0, fwhm=1.2, area=3)]
    rows = [
        simulate(
            [Exchange("N(CH3)2", (2.95, 2.79), rate, fwhm=1.2, area=6), *others],
            seed=run,
            **settings,
        ).values
        for run, rate in enumerate(rates)
    ]
    fid = make_fid(np.array(rows), **acquisition)  # type: ignore[arg-type]
    return fid.assign_coords(temperature=along_runs("temperature", kelvin))


def _solid() -> xr.DataArray:
    carboxyl = CSA("COO", (243, 180, 107), spinning=1500, fwhm=70, lineshape="voigt")
    settings: dict = {"sw_hz": 35000, "carrier_ppm": 175, "points": 1024, "nucleus": "13C"}
    return simulate(carboxyl, mhz=100.6, noise=0.004, seed=1, domain="fid", **settings)


def _lifelike(series: bool) -> xr.DataArray:
    acquisition: dict = {"mhz": 400.13, "sw_hz": 4000, "carrier_ppm": 4.0}
    signals = [
        simulate(_isotopomers(*row[:7]), points=16384, phase=20, domain="fid", **acquisition)
        for row in _CROTONATE
    ]
    sizes = np.ones(len(signals))
    if series:
        t1 = np.array([row[7] for row in _CROTONATE])
        sizes = 1 - 2 * _INVERSION * np.exp(-np.array(_DELAYS)[:, None] / t1)
    values = sizes @ np.array([signal.values for signal in signals])
    values *= _shim(signals[0]["time"].values)
    noise = np.random.default_rng(1).standard_normal(2 * values.size).view(complex)
    fid = make_fid(values + 0.02 * noise.reshape(values.shape), **acquisition)
    return fid.assign_coords(delay=("run", list(_DELAYS))) if series else fid


def _isotopomers(
    name: str, ppm: float, pattern: str, j: tuple, fwhm: float, area: float, j_ch: float | None
) -> list[Multiplet]:
    """The signal of protons on 12C, and the satellites of those on 13C."""
    if j_ch is None:
        return [Multiplet(name, ppm, pattern, j, fwhm=fwhm, area=area)]
    split = "d" + pattern.removeprefix("s")
    return [
        Multiplet(name, ppm, pattern, j, fwhm=fwhm, area=area * (1 - _CARBON_13)),
        Multiplet(
            "13C", ppm + _ISOTOPE_SHIFT, split, (j_ch, *j), fwhm=fwhm, area=area * _CARBON_13
        ),
    ]


def _shim(time: Array) -> Array:
    """The decay from a field that varies along the tube, which gives each line a foot on one side.

    It is built from the field, so that none of the fitted lineshapes matches it exactly.
    """
    z = np.linspace(-1, 1, 41)
    hz = 0.25 * z + 0.9 * z**2 + 0.5 * z**4
    coil = np.cos(z * np.pi / 2.4) ** 2
    hz -= np.average(hz, weights=coil)  # lines keep their centres of gravity
    return (
        sum(w * np.exp(2j * np.pi * f * time) for f, w in zip(hz, coil, strict=True)) / coil.sum()
    )
