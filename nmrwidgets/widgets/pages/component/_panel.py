"""The page for the selected component: its values, pattern, lineshape, spin and leeway."""

import html
from dataclasses import replace
from fractions import Fraction
from typing import Any

import ipywidgets as w
import numpy as np

from nmrwidgets.models.components import Component, Leeway, Multiplet
from nmrwidgets.spectra import InputError, shown
from nmrwidgets.widgets._controls import Panel, box, field, menu, offer, reveal, text
from nmrwidgets.widgets.pages.options import lineshape_options
from nmrwidgets.widgets.panels import Values, number_text, read_number
from nmrwidgets.widgets.state import State, edits


class ComponentPage(Panel):
    watches = ("document", "selected")

    def __init__(self, state: State) -> None:
        self._name = w.HTML().add_class("nmrw-heading")
        self._pattern = field("Any pattern", "Splittings such as ddt, or spins such as ABMX")
        self._lineshape = menu("Own lineshape", "Overrides the model's for this component")
        self._spin = field("Partner spin", "Of the coupled nuclei: one, or one for each splitting")
        self._spacing = field("Spacing", "An inner line may move by this fraction of J", "0")
        self._intensity = field("Intensity", "A line's height may be off by this fraction", "0")
        self._split = box(
            "nmrw-page",
            self.on(self._spin, lambda spins: self._set(spin=_read_spins(spins))),
            text("Leeway, for roofed multiplets", "nmrw-heading"),
            self.on(self._spacing, lambda entry: self._set_leeway("spacing", entry)),
            self.on(self._intensity, lambda entry: self._set_leeway("intensity", entry)),
        )
        super().__init__(
            state,
            "nmrw-page",
            self._name,
            Values(state, lambda: state.selected),
            text("Shape", "nmrw-heading"),
            self.on(self._lineshape, lambda shape: self._set(lineshape=shape or None)),
            self.on(self._pattern, self._set_pattern),
            self._split,
        )

    def draw(self) -> None:
        chosen = (self.state.selected, "area") in self.state.model._quantities.index
        reveal(self, chosen)
        if not chosen:
            return
        component = self._selected()
        self._name.value = f"Values of {html.escape(component.name)}"
        self._pattern.value = component.pattern
        options = [("as the model", ""), *lineshape_options(component.lineshape)]
        offer(self._lineshape, options, component.lineshape or "")
        reveal(self._split, isinstance(component, Multiplet) and component.pattern != "s")
        if not isinstance(component, Multiplet):
            return
        self._spin.value = " ".join(str(Fraction(s)) for s in np.atleast_1d(component.spin))
        self._spacing.value = number_text(self._leeway().spacing or None)
        self._intensity.value = number_text(self._leeway().intensity or None)

    def _selected(self) -> Component:
        return self.state.model[self.state.selected or ""]

    def _leeway(self) -> Leeway:
        leeway = getattr(self._selected(), "leeway", None)
        return leeway if isinstance(leeway, Leeway) else Leeway()

    def _set(self, **changes: Any) -> None:
        self.state.edit(edits.with_settings(self.state.model, self._selected().name, **changes))

    def _set_pattern(self, pattern: str) -> None:
        self.state.change_pattern(self._selected().name, pattern)

    def _set_leeway(self, name: str, entry: str) -> None:
        leeway = replace(self._leeway(), **{name: read_number(entry, f"The {name} leeway") or 0})
        self._set(leeway=None if leeway == Leeway() else leeway)


def _read_spins(entry: str) -> list[float]:
    try:
        return [
            float(top) / float(bottom or 1)
            for top, _, bottom in (spin.partition("/") for spin in entry.replace(", ", " ").split())
        ] or [0.5]
    except (ValueError, ZeroDivisionError):
        raise InputError(f"A spin is a number such as 1/2 or 1, but got {shown(entry)}.") from None
