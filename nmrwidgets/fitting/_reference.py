"""A lineshape taken from a reference singlet."""

from collections.abc import Sequence

import xarray as xr

from nmrwidgets.fitting._fit import fit
from nmrwidgets.models import Model
from nmrwidgets.models.components import Multiplet
from nmrwidgets.models.lineshapes import Shape
from nmrwidgets.spectra import InputError, ppm_range

_LEAST_SNR = 10


def reference_shape(spectrum: xr.DataArray, region: Sequence[float]) -> Shape:
    """Learn the shape of the one singlet in `region`, to use as a model's `lineshape`.

    Choose a strong, sharp line with nothing near it, such as TMS or DSS. Other lines are then
    fitted as this shape, broadened as each needs.
    """
    low, high = ppm_range(region)
    result = fit(spectrum, Model([Multiplet("reference", None)], (low, high), lineshape="learned"))
    if not abs(result.curves).max() > _LEAST_SNR * result.noise:
        raise InputError(
            f"There is no line {_LEAST_SNR} times above the noise between {low:g} and {high:g} "
            "ppm to take a shape from. Choose a region around a strong singlet."
        )
    assert result.shape is not None
    return result.shape
