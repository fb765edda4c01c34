"""Phasing by given angles."""

import numpy as np
import xarray as xr

from nmrwidgets.spectra import number, require_complex, require_spectrum, sweep, with_step


def phase(
    spectrum: xr.DataArray, p0: float, p1: float = 0, pivot: float | None = None
) -> xr.DataArray:
    spectrum = require_spectrum(spectrum, "phase")
    require_complex(spectrum, "phase")
    centre, width = sweep(spectrum)
    p0, p1 = number(p0, "p0"), number(p1, "p1")
    pivot = centre if pivot is None else number(pivot, "pivot")
    angle = np.radians(p0 + p1 * (spectrum["ppm"].values - pivot) / width)
    phased = spectrum.copy(data=spectrum.values * np.exp(1j * angle))
    return with_step(phased, "phase", p0=p0, p1=p1, pivot=pivot)
