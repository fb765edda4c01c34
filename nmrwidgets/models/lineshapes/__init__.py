"""Lineshapes: decays in time, and shapes made of Lorentzians."""

from nmrwidgets.models.lineshapes._base import Envelope, Fading
from nmrwidgets.models.lineshapes._decay import Decay
from nmrwidgets.models.lineshapes._envelopes import Lineshape
from nmrwidgets.models.lineshapes._half_height import lorentzians_fwhm
from nmrwidgets.models.lineshapes._registry import (
    ENVELOPES,
    LINESHAPES,
    AnyLineshape,
    checked_lineshape,
    decay_terms,
    envelope_of,
    is_envelope_term,
)
from nmrwidgets.models.lineshapes._shape import MAX_TERMS, Shape
