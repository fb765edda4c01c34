"""Words on figures and in reports."""

import re

import xarray as xr

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def nucleus_symbol(nucleus: object) -> str:
    """Such as ¹³C."""
    return re.sub(r"^\d+", lambda mass: mass[0].translate(_SUPERSCRIPTS), str(nucleus))


def shift_label(spectrum: xr.DataArray) -> str:
    nucleus = nucleus_symbol(spectrum.attrs.get("nucleus", ""))
    return f"{nucleus} chemical shift (ppm)" if nucleus else "Chemical shift (ppm)"
