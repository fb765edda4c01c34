"""Exchange, powder patterns and measured spectra under Place, started from the data at a click."""

import numpy as np

from nmrwidgets.models import Model
from nmrwidgets.models.components import Component, Extent, Measured
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets.state._document import Document

_KINDS = {pattern: kind for kind in Component.__subclasses__() for pattern in kind._placed}
OTHER_KINDS = (*_KINDS, Measured.pattern)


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
    if kind in _KINDS:
        return _KINDS[kind]._blank(name, kind, str(document.spectrum.attrs.get("nucleus")))
    used = [getattr(c, "spectrum", None) for c in document.job.model.components if c.name != name]
    for other in ticked:
        if other.spectrum is not None:
            pure = Measured(name, other.spectrum, lineshape="lorentz")
            if pure.spectrum not in used:
                return pure
    raise InputError("Open the pure compound too, tick it under Samples, and place it again.")
