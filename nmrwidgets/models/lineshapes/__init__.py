"""Lineshapes: decays in time, and shapes made of Lorentzians."""

from nmrwidgets.models.lineshapes._envelopes import (
    ENVELOPES,
    LINESHAPES,
    MAX_SKEW,
    Lineshape,
    checked_lineshape,
)
from nmrwidgets.models.lineshapes._half_height import lorentzians_fwhm
from nmrwidgets.models.lineshapes._shape import MAX_TERMS, Shape

__all__ = [
    "ENVELOPES",
    "LINESHAPES",
    "MAX_SKEW",
    "MAX_TERMS",
    "Lineshape",
    "Shape",
    "checked_lineshape",
    "lorentzians_fwhm",
]
