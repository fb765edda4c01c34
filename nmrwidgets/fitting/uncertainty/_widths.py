"""Widths that follow from the fitted quantities, with their gradients for the errors."""

import numpy as np

from nmrwidgets.models import Block, Quantities
from nmrwidgets.models.forward import multiplet_lines, shape_values
from nmrwidgets.models.lineshapes import ENVELOPES, lorentzians_fwhm
from nmrwidgets.spectra import Floats

Derived = tuple[float, Floats]  # a value, and its derivative by each quantity


def derived_widths(quantities: Quantities, block: Block, values: Floats) -> dict[str, Derived]:
    if block.learned or block.shape:
        return {"fwhm": whole_width(quantities, block, values)}
    if block.envelope is ENVELOPES["voigt"]:
        return _voigt_parts(block, values)
    return {}


def derived_range(block: Block, values: Floats, mhz: float) -> dict[str, Derived]:
    """The shifts of the outermost lines of an "m"."""
    if block.pattern.offsets is None:
        return {}
    lines, ends = multiplet_lines(block, values), {}
    for name, line in (("ppm_from", lines.hz.argmin()), ("ppm_to", lines.hz.argmax())):
        gradient = np.zeros(len(values))
        gradient[block.ppm] = 1
        gradient[block.shifts.start : block.intensities.stop] = lines.d_hz[:, line] / mhz
        ends[name] = (values[block.ppm] + lines.hz[line] / mhz, gradient)
    return ends


def derived_centre(block: Block, values: Floats) -> dict[str, Derived]:
    """The centre of gravity of a spin system."""
    if block.spins is None:
        return {}
    gradient = np.zeros(len(values))
    gradient[block.places] = block.pattern.weights
    return {"ppm": (float(values[block.places] @ block.pattern.weights), gradient)}


def whole_width(quantities: Quantities, block: Block, values: Floats) -> Derived:
    """The width at half height of a line together with the shape that it is split into."""
    shape = shape_values(quantities, block, values)
    assert shape is not None
    offsets, widths, weights = shape.reshape(-1, 3).T
    width, by_term = lorentzians_fwhm(offsets, widths + values[block.fwhm], weights)
    gradient = np.zeros(len(values))
    gradient[block.fwhm] = by_term[:, 1].sum()
    if block.learned:
        gradient[quantities.shape] = by_term.ravel()
    return width, gradient


def _voigt_parts(block: Block, values: Floats) -> dict[str, Derived]:
    fwhm, fraction, skew = block.envelope_values(values)
    stretch, by_fraction, by_skew = ENVELOPES["voigt"].stretch(fraction, skew)
    root = np.sqrt(fraction)
    parts = {}
    for name, share, slope in (
        ("fwhm_gauss", root, 0.5 / max(root, 1e-9)),
        ("fwhm_lorentz", 1 - fraction, -1.0),
    ):
        gradient = np.zeros(len(values))
        gradient[block.fwhm] = stretch * share
        gradient[block.fwhm + 1] = fwhm * (by_fraction * share + stretch * slope)
        if block.skewed:
            gradient[block.stop - 1] = fwhm * by_skew * share
        parts[name] = (fwhm * stretch * share, gradient)
    return parts
