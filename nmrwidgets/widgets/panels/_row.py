"""One row of the table: a component's name, pattern and values, and what can be done with it."""

import html
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from dataclasses import field as default
from functools import partial
from typing import Any

import ipywidgets as w

from nmrwidgets.fitting.result import with_error
from nmrwidgets.models import Param, Tie, Value
from nmrwidgets.models.components import Component
from nmrwidgets.models.lineshapes import AnyLineshape, envelope_of
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, box, button, close_all, field, mark, menu, offer
from nmrwidgets.widgets.panels._typed import number_text, read_number
from nmrwidgets.widgets.panels._values import Values
from nmrwidgets.widgets.state import SYSTEMS, Integral, Job, edits, muting

_SPLIT = ("s", "d", "t", "q", "quint", "sext", "sept", "dd", "dt", "td", "dq", "qd", "tt", "ddd")
PATTERNS = (*_SPLIT, *SYSTEMS)
COLUMNS = {
    "ppm": ("Shift (ppm)", "The centre, with its error"),
    "j": ("J (Hz)", "The couplings, and any other values of its own"),
    "fwhm": ("Width (Hz)", "Of each line at half height, before any window"),
    "area": ("Area", "From the fit, tails included, with its whole error: noise and misfit"),
    "integral": ("Integral", "The plain sum of the points, with no correction of any kind"),
    "relative": ("Relative", "The area over that of one component. Click a value to choose it"),
}
_CLICKS = {
    "ppm": "Shift: set, fix, bound or tie it",
    "j": "Couplings: set, fix, bound or tie them",
    "fwhm": "Width: set, fix, bound or tie it",
    "area": "Area: set, fix, bound or tie it",
    "relative": "Give all areas relative to this one",
}


@dataclass(frozen=True)
class Figures:
    fitted: Mapping[str, Any] = default(default_factory=dict)
    integral: Integral | None = None
    relative: tuple[float, float] | None = None


class Row(w.Box):
    """A click on a value opens its editor in the row."""

    def __init__(self, table: Panel) -> None:
        self._table, self._state = table, table.state
        self._index, self._component = 0, ""
        self._editing: str | None = None
        self._editor = box("nmrw-inline")
        self._values = w.HTML().add_class("nmrw-values")
        self._mute = button("", "Mute: leave it out of the fit, or take it back")
        self._name = field("Name", "Rename this component")
        self._pattern = menu(
            "Pattern", "s singlet, d doublet, t triplet…; AB, ABX… strongly coupled", PATTERNS
        )
        self._fitted_only = [
            self._on(self._name, self._rename),
            self._on(self._pattern, partial(self._edit, edits.with_pattern)),
            *(
                self._on(button("", tip), partial(self._open, column)).add_class(f"nmrw-{column}")
                for column, tip in _CLICKS.items()
            ),
            self._on(button("", "Fix, bound or tie its values, and more", "sliders"), self._select),
            self._on(button("", "Duplicate", "clone"), self._duplicate),
        ]
        name, pattern, *cells, more, duplicate = self._fitted_only
        super().__init__(
            [
                self._on(self._mute.add_class("nmrw-mute"), self._switch),
                name,
                pattern,
                box("nmrw-cells", self._values, *cells),
                more,
                duplicate,
                self._on(button("", "Delete", "trash-o"), self._delete),
                self._editor,
            ]
        )
        self.add_class("nmrw-row")

    def show(self, index: int, component: Component, figures: Figures) -> None:
        document = self._state.document
        job, active = document.jobs[index], index == document.active
        muted = muting.is_muted(job, component.name)
        if (index, component.name) != (self._index, self._component) or muted or not active:
            self._show_editor(None)
        self._index, self._component = index, component.name
        self._name.value = component.name
        self._mute.style.button_color = document.colours(index)[component.name]
        offer(self._pattern, [*dict.fromkeys([*PATTERNS, component.pattern])], component.pattern)
        for control in self._fitted_only:
            control.disabled = muted
        mark(self, "nmrw-muted", muted)
        mark(self, "nmrw-selected", active and component.name == self._state.selected)
        if muted:
            cells = ["<em>muted</em>"]
        elif not _is_fitted(component, figures):
            cells = ["…" if self._state.busy and active else "–"] * len(COLUMNS)
        else:
            unit = document.unit is not None and document.unit[:2] == (index, component.name)
            cells = _cells(component, component.lineshape or job.model.lineshape, figures, unit)
        self._values.value = "".join(f"<span>{content}</span>" for content in cells)

    def _on(self, control: w.Widget, action: Callable[..., None]) -> Any:
        """Whatever is done to a row first turns to its region."""

        def act(*value: Any) -> None:
            self._state.focus(self._index)
            action(*value)

        return self._table.on(control, act)

    def _edit(self, edit: Any, *arguments: Any) -> None:
        self._state.edit(edit(self._state.model, self._component, *arguments))

    def _commit(self, job: Job) -> None:
        self._state.commit(self._state.document.with_job(job))

    def _deselect(self) -> None:
        if self._state.selected == self._component:
            self._state.show_page(None)

    def _rename(self, name: str) -> None:
        job, old, name = self._state.document.job, self._component, name.strip()
        if muting.is_muted(job, name):
            raise InputError(f"A muted component is named {name!r} already. Choose another name.")
        selected = self._state.selected == old
        job = job.with_model(edits.renamed(job.model, old, name))
        if job.unit and job.unit[0] == old:
            job = replace(job, unit=(name, job.unit[1]))
        if name != old:
            self._commit(job)
        if selected:
            self._state.show_page("component", name)

    def _switch(self) -> None:
        job, name = self._state.document.job, self._component
        self._deselect()
        self._commit((muting.unmuted if muting.is_muted(job, name) else muting.muted)(job, name))

    def _duplicate(self) -> None:
        state = self._state
        mhz = 500.0 if state.spectrum is None else state.spectrum.attrs["mhz"]
        self._edit(edits.duplicated, state.document.free_name, mhz)

    def _delete(self) -> None:
        self._deselect()
        self._commit(muting.deleted(self._state.document.job, self._component))

    def _select(self) -> None:
        if self._state.selected == self._component:
            self._state.show_page(None)
        else:
            self._state.show_page("component", self._component)

    def _open(self, column: str) -> None:
        unit = self._state.document.unit
        if column == "relative" and (unit is None or unit[:2] != (self._index, self._component)):
            self._set_unit("1")
            self._show_editor(column)
        else:
            self._show_editor(None if column == self._editing else column)

    def _set_unit(self, entry: str) -> None:
        if not (amount := read_number(entry, "What it counts as")) or not math.isfinite(amount):
            raise InputError("Give the number that this area counts as, such as 3 for a methyl.")
        self._state.commit(self._state.document.with_unit(self._component, amount))

    def _show_editor(self, column: str | None) -> None:
        if column == self._editing:
            return
        self._editing, old = column, self._editor.children
        editors: list[w.Widget] = []
        if column == "relative":
            amount = field("Counts as", "Such as 3 for a methyl group, or its concentration")
            amount.value = number_text((self._state.document.job.unit or ("", 1.0))[1])
            editors = [self._on(amount, self._set_unit)]
        elif column:
            editors = [Values(self._state, lambda: self._component, column)]
        if editors:
            editors.append(self._table.on(button("", "Done", "check"), self._shut))
        self._editor.children = editors
        close_all(old)

    def _shut(self) -> None:
        self._show_editor(None)


def _is_fitted(component: Component, figures: Figures) -> bool:
    """Whether the figures are of this component, and not of what it was before an edit."""
    names = component._named().keys()
    return figures.fitted.get("pattern") == component.pattern and names <= figures.fitted.keys()


def _cells(
    component: Component, lineshape: AnyLineshape, figures: Figures, is_unit: bool
) -> list[str]:
    own = (envelope := envelope_of(lineshape)) and envelope._quantities(component.terms, False)
    decays = {q.name: q.given for q in own or () if q.label and q.name in figures.fitted}
    labels = component._labels() | {name: name for name in decays}

    def cell(quantity: str, given: Value) -> str:
        error = figures.fitted["shown"][quantity]
        number = _brief if quantity in labels else _number
        return number(figures.fitted[quantity], *error) + _tag(given)

    def several(named: Mapping[str, Value]) -> str:
        return "<br>".join(
            (f"<i>{html.escape(labels[quantity])}</i>" if quantity in labels else "")
            + cell(quantity, given)
            for quantity, given in named.items()
            if not (quantity in labels and component._repeats(given))
        )

    relative = "" if figures.relative is None else _number(*figures.relative)
    return [
        several(component._named("shift")),
        several(component._named("coupling", "other")),
        several({"fwhm": component.fwhm, **decays}),
        cell("area", component.area),
        "" if figures.integral is None else _integral(figures.integral),
        f"<b>{relative}</b>" if is_unit else relative,
    ]


def _number(value: float, stderr: float, digits: int = 2) -> str:
    number, sign, error = html.escape(with_error(value, stderr, digits)).partition("±")
    return f"{number}<small>{sign}{error}</small>"


def _brief(value: float, stderr: float, digits: int) -> str:
    """With the error in units of the last digit, as in 8.8021(27), to leave room for letters."""
    if small := re.fullmatch(r"(\S+) ± 0\.0*(\d+)", with_error(value, stderr, digits)):
        return f"{small[1]}<small>({small[2]})</small>"
    return _number(value, stderr, digits)


def _tag(given: Value) -> str:
    if isinstance(given, Tie):
        return " <em>tied</em>"
    if isinstance(given, Param):
        return " <em>bounded</em>" if given.vary else " <em>fixed</em>"
    return ""


def _integral(integral: Integral) -> str:
    low, high = integral.region
    tip = f"From {high:.4f} to {low:.4f} ppm: {', '.join(integral.names[:8])}"
    shared = " <em>Σ</em>" * (len(integral.names) > 1)
    return f'<span title="{html.escape(tip)}">{integral.value:.4g}{shared}</span>'
