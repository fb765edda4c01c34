"""Exchange, powder patterns and measured spectra under Place, started from the data at a click."""

import numpy as np

from nmrwidgets.models import Model, Param
from nmrwidgets.models.components import CSA, Component, Exchange, Extent, Measured, Quadrupolar
from nmrwidgets.spectra import InputError, shown
from nmrwidgets.widgets.state._document import Document

OTHER_KINDS = ("exchange", "AB exchange", "CSA", "CSA MAS", "quad MAS", "quad static", "measured")
_SPINS = {
    1.5: "7Li 9Be 11B 21Ne 23Na 33S 35Cl 37Cl 39K 41K 53Cr 61Ni 63Cu 65Cu 69Ga 71Ga 75As 79Br "
    "81Br 87Rb 131Xe 135Ba 137Ba",
    2.5: "17O 25Mg 27Al 47Ti 55Mn 67Zn 85Rb 91Zr 95Mo 97Mo 99Ru 101Ru 105Pd 121Sb 127I 185Re 187Re",
    3.5: "43Ca 45Sc 49Ti 51V 59Co 123Sb 133Cs 139La 181Ta",
    4.5: "73Ge 83Kr 87Sr 93Nb 99Tc 113In 115In 209Bi",
}


def kind_named(pattern: str) -> str | None:
    return next((kind for kind in OTHER_KINDS if kind.lower() == pattern.strip().lower()), None)


def of_kind(
    kind: str, name: str, ppm: float, document: Document, ticked: list[Document]
) -> Component:
    """For the active region. Each has its own lineshape, as a learned one would take its place."""
    spectrum = document.spectrum
    if spectrum is None:
        raise InputError("No spectrum is open. Open one first.")
    blank = _blank(kind, name, document, ticked)
    mhz, structure = spectrum.attrs["mhz"], blank._structure
    structure.require(mhz, spectrum.attrs.get("nucleus"))
    regions = document.job.model.regions
    region = min(regions, key=lambda ends: max(ends[0] - ppm, ppm - ends[1]), default=(None, None))
    part = spectrum.sel(ppm=slice(*region))
    if part.size < 8:
        raise InputError("The region has too few points. Drag across the whole signal.")
    seen = Extent(part["ppm"].values * mhz, part.values.real, ppm * mhz)
    quantities = Model([blank])._quantities
    given = quantities.given()[quantities.blocks[0].own]
    start, fwhm = structure.started(given, mhz, seen)
    pairs = zip(structure.quantities, given, start.tolist(), strict=True)
    found = {quantity.name: new for quantity, old, new in pairs if np.isnan(old)}
    return blank._with_values({**found, "fwhm": float(fwhm)})


def _blank(kind: str, name: str, document: Document, ticked: list[Document]) -> Component:
    assert document.spectrum is not None
    if kind.endswith("exchange"):
        j = Param(None) if kind == "AB exchange" else None
        return Exchange(name, (None, None), j=j, lineshape="lorentz")
    if kind.startswith("CSA"):
        return CSA(name, (None,) * 3, spinning=None if kind == "CSA MAS" else 0, lineshape="voigt")
    if kind.startswith("quad"):
        nucleus = str(document.spectrum.attrs.get("nucleus"))
        if (spin := next((s for s, own in _SPINS.items() if nucleus in own.split()), None)) is None:
            raise InputError(
                f"{shown(nucleus)} is not known as a nucleus of half-integer spin above 1/2. "
                "Check the nucleus in the file, or place a CSA pattern."
            )
        return Quadrupolar(
            name, None, None, None, spin=spin, mas=kind == "quad MAS", lineshape="voigt"
        )
    used = [getattr(c, "spectrum", None) for c in document.job.model.components if c.name != name]
    for other in ticked:
        if other.spectrum is not None:
            pure = Measured(name, other.spectrum, lineshape="lorentz")
            if pure.spectrum not in used:
                return pure
    raise InputError("Open the pure compound too, tick it under Samples, and place it again.")
