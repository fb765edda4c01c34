"""Every lineshape by its name. Menus, checks, series and deconvolution all read this one list."""

from nmrwidgets.models.lineshapes._base import Envelope
from nmrwidgets.models.lineshapes._decay import Decay
from nmrwidgets.models.lineshapes._envelopes import (
    Lineshape,
    gauss,
    power,
    pseudo_voigt,
    voigt,
    voigt_parts,
)
from nmrwidgets.models.lineshapes._shape import Shape
from nmrwidgets.spectra import choice

ENVELOPES = {
    "gauss": Lineshape(gauss),
    "voigt": Lineshape(voigt, "gauss_fraction", 0.2, parts=voigt_parts),
    "pseudo-voigt": Lineshape(pseudo_voigt, "gauss_fraction", 0.2),
    "power": Lineshape(power, "exponent", 1.1, 0.5, 2.5),
}
LINESHAPES = ("auto", "lorentz", *ENVELOPES, "learned")
AnyLineshape = str | Shape | Decay


def checked_lineshape(lineshape: object) -> AnyLineshape:
    if isinstance(lineshape, Shape | Decay):
        return lineshape
    return choice(lineshape, "lineshape", LINESHAPES)


def envelope_of(lineshape: AnyLineshape) -> Envelope | None:
    """None for Lorentzians, single or summed."""
    if isinstance(lineshape, str):
        return ENVELOPES.get(lineshape)
    return lineshape if isinstance(lineshape, Envelope) else None


def is_envelope_term(name: str) -> bool:
    return name == "skew" or any(name == envelope.term for envelope in ENVELOPES.values())


def decay_terms(*lineshapes: AnyLineshape | None) -> set[str]:
    """The names that users' own decays among these give their terms."""
    return {name for each in lineshapes if isinstance(each, Decay) for name in each.terms}
