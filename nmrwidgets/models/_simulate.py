"""Simulated FIDs and spectra, built point by point in time."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from nmrwidgets.messages import described
from nmrwidgets.models._model import Model
from nmrwidgets.models.components import Component
from nmrwidgets.models.forward import component_signal
from nmrwidgets.models.lineshapes import AnyLineshape
from nmrwidgets.processing import fft
from nmrwidgets.spectra import (
    MAX_POINTS,
    Floats,
    InputError,
    choice,
    make_fid,
    nucleus_name,
    number,
    positive,
    whole,
)

_DEFAULTS = {"area": 1.0, "fwhm": 1.0}


def simulate(
    components: Model | Component | Sequence[Component],
    *,
    mhz: float,
    sw_hz: float | None = None,
    carrier_ppm: float | None = None,
    points: int | None = None,
    dead_time: float = 0,
    phase: float = 0,
    noise: float = 0,
    seed: int | np.random.Generator | None = None,
    nucleus: str = "1H",
    lineshape: AnyLineshape | None = None,
    domain: str = "spectrum",
) -> xr.DataArray:
    """Make a spectrum or a FID from components of any kind.

    Parameters
    ----------
    components
        Components, or a `Model`, whose lineshape, skew and J evolution then apply. An area or a
        width that is not given is 1.
    mhz, sw_hz, carrier_ppm, dead_time, nucleus
        As in `make_fid`. By default the sweep covers the lines with room to spare; a line outside a
        given sweep folds into it.
    points
        Complex points in the FID. By default it lasts until the narrowest line has decayed.
    phase
        Degrees by which all lines are out of phase.
    noise
        Standard deviation of the real and of the imaginary part of each FID point.
    seed
        Makes the noise repeatable.
    lineshape
        For components that have none of their own; Lorentzian by default.
    domain
        ``"spectrum"`` or ``"fid"``.
    """
    domain = choice(domain, "domain", ("spectrum", "fid"))
    mhz, noise = positive(mhz, "mhz"), number(noise, "noise")
    if noise < 0:
        raise InputError(f"noise is a standard deviation and cannot be negative: got {noise:g}.")
    model = components
    if not isinstance(model, Model):
        model = Model(model, lineshape="lorentz")  # type: ignore[arg-type]
    if lineshape is not None:
        model = model.replace(lineshape=lineshape)
    model = model._observed_as(nucleus_name(nucleus))
    quantities, values = model._quantities, simulated_values(model)
    blocks = quantities.blocks
    for block in blocks:
        block.structure.require(mhz, nucleus_name(nucleus))
    found = [(values[b.ppm] * mhz, b.lines(values, mhz)) for b in blocks]
    places = [first + lines.hz[abs(lines.weights) > 1e-6] for first, lines in found]
    hz = np.concatenate(places or [np.zeros(1)])
    widths = [values[block.fwhm] for block in blocks] or [1.0]
    breadth = max((b.structure.breadth(values[b.own], mhz) for b in blocks), default=0)
    if carrier_ppm is None:
        carrier_ppm = (hz.min() + hz.max()) / (2 * mhz)
    carrier_ppm = number(carrier_ppm, "carrier_ppm")
    if sw_hz is None:
        sw_hz = 3 * np.abs(hz - carrier_ppm * mhz).max() + 200 * max(widths) + 40 * breadth
    sw_hz = positive(sw_hz, "sw_hz")
    if points is None:
        points = 2 ** int(np.clip(np.ceil(np.log2(4 * sw_hz / min(widths))), 8, 20))
    time = np.arange(whole(points, "points", 2, MAX_POINTS)) / sw_hz
    time += number(dead_time, "dead_time")
    fid = np.zeros(len(time), complex)
    for block in blocks:
        signal, _ = component_signal(
            quantities,
            block,
            values,
            mhz=mhz,
            carrier=carrier_ppm,
            derivatives=False,
            resolution=sw_hz / len(time),
        )
        count = int(np.searchsorted(time, signal.duration))
        own = values[block.area] * sum(
            part.sums(part.plain * np.exp(part.poles * time[0]), part.poles / sw_hz, count)[0]
            for part in signal.parts()
        )
        fid[:count] += own * signal.envelope.rows(time[:count])[0] if signal.envelope else own
    fid *= np.exp(1j * np.radians(number(phase, "phase")))
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = whole(seed, "seed", 0, 2**53)
    fid += noise * np.random.default_rng(seed).standard_normal(2 * len(fid)).view(complex)
    made = make_fid(
        fid, sw_hz=sw_hz, mhz=mhz, carrier_ppm=carrier_ppm, dead_time=dead_time, nucleus=nucleus
    ).assign_attrs(title="Simulated")
    return made if domain == "fid" else fft(made)


def simulated_values(model: Model) -> Floats:
    quantities = model._quantities
    values = quantities.given()
    values[quantities.phases] = 0
    for index in np.flatnonzero(np.isnan(values)):
        key = quantities.keys[quantities.leader[index]]
        if key[1] not in _DEFAULTS:
            raise InputError(f"simulate needs a number for the {described(key)}, but got None.")
        values[quantities.leader[index]] = _DEFAULTS[key[1]]
    return quantities.tied(values)
