"""One row of the table: a component's name, pattern and values, and what can be done with it."""

import html
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from nmrwidgets.analysis.interpretation import SIGNAL_KINDS
from nmrwidgets.models.components import Component
from nmrwidgets.spectra import InputError, whole
from nmrwidgets.widgets._controls import (
    Panel,
    box,
    button,
    close_all,
    field,
    mark,
    menu,
    offer,
    reveal,
)
from nmrwidgets.widgets.panels._cells import Figures, cells
from nmrwidgets.widgets.panels._typed import number_text, read_number
from nmrwidgets.widgets.panels._values import Values
from nmrwidgets.widgets.state import (
    OTHER_KINDS,
    SYSTEMS,
    Job,
    counting,
    edits,
    muting,
    naming,
)

_SPLIT = ("s", "d", "t", "q", "quint", "sext", "sept", "dd", "dt", "td", "dq", "qd", "tt", "ddd")
PATTERNS = (*_SPLIT, "m", *SYSTEMS, *OTHER_KINDS)
COLUMNS = {
    "ppm": ("Shift (ppm)", "The centre. An error is shown where it reaches the last digit"),
    "j": ("J (Hz)", "The couplings, and any other values of its own"),
    "fwhm": ("Width (Hz)", "Of each line at half height, before any window"),
    "area": ("Area", "From the fit, tails included, with its whole error: noise and misfit"),
    "integral": (
        "Integral",
        "Of the data less the baseline and the other components, in the areas' power of ten",
    ),
    "relative": ("Relative", "The area over that of one component. Click a value to choose it"),
}
_CLICKS = {
    "ppm": "Shift: set, fix, bound or tie it",
    "j": "Couplings: set, fix, bound or tie them",
    "fwhm": "Width: set, fix, bound or tie it",
    "area": "Area: set, fix, bound or tie it",
    "relative": "Give all areas relative to this one",
}


class Row(w.Box):
    """A click on a value opens its editor in the row."""

    def __init__(self, table: Panel) -> None:
        self._table, self._state = table, table.state
        self._index, self._component = 0, ""
        self._editing: str | None = None
        self._editor = box("nmrw-inline")
        self._values = w.HTML().add_class("nmrw-values")
        self._matrix = w.HTML().add_class("nmrw-matrix")
        self._mute = button("", "Mute: leave it out of the fit, or take it back")
        self._name = field("Name", "Rename this component")
        self._pattern = menu(
            "Pattern",
            "s singlet, d doublet, t triplet…, m no pattern; AB, ABX… strongly coupled",
            PATTERNS,
        )
        self._fitted_only = [
            self._on(self._name, self._rename),
            self._on(self._pattern, lambda new: self._state.change_pattern(self._component, new)),
            *(
                self._on(button("", tip), partial(self._open, column)).add_class(f"nmrw-{column}")
                for column, tip in _CLICKS.items()
            ),
            self._on(button("", "Fix, bound or tie its values, and more", "sliders"), self._select),
            self._on(button("", "Duplicate", "clone"), self._duplicate),
        ]
        self._count = self._on(
            field("Count", "How many nuclei this signal stands for"), self._set_count
        ).add_class("nmrw-counted-only")
        self._kind = self._on(
            menu("Kind", "Only the compound's signals enter the line", SIGNAL_KINDS), self._set_kind
        ).add_class("nmrw-counted-only")
        name, pattern, *values, more, duplicate = self._fitted_only
        super().__init__(
            [
                self._on(self._mute.add_class("nmrw-mute"), self._switch),
                name,
                pattern,
                self._count,
                self._kind,
                box("nmrw-cells", self._values, *values),
                more,
                duplicate,
                self._on(button("", "Delete", "trash-o"), self._delete),
                self._matrix,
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
        count, self._kind.value = counting.count_of(job, component.name)
        self._count.value = str(count or "")
        for control in self._fitted_only:
            control.disabled = muted
        mark(self, "nmrw-muted", muted)
        mark(self, "nmrw-selected", active and component.name == self._state.picked)
        doubts = [*_reading_doubts(job, component.name), *figures.doubts]
        mark(self, "nmrw-doubtful", bool(doubts) and not muted)
        if muted:
            texts = ["<em>muted</em>"]
        elif not _is_fitted(component, figures):
            texts = ["…"] * len(COLUMNS) if self._state.busy and job.due else [_reason(job)]
        elif figures.outside:
            texts = ['<span class="nmrw-reason">Outside the region, and not fitted.</span>']
        else:
            unit = document.unit is not None and document.unit[:2] == (index, component.name)
            texts = cells(component, component.lineshape or job.model.lineshape, figures, unit)
        self._matrix.value = figures.matrix if _is_fitted(component, figures) and not muted else ""
        reveal(self._matrix, bool(self._matrix.value))
        tip = html.escape("\n".join(doubts))
        sign = "?" if _reading_doubts(job, component.name) else "⚠"
        flag = f'<b class="nmrw-flag" title="{tip}">{sign}</b>' * bool(doubts and not muted)
        self._values.value = "".join(f"<span>{content}</span>" for content in texts) + flag

    def _on(self, control: w.Widget, action: Callable[..., None]) -> Any:
        """Whatever is done to a row first turns to its region."""

        def act(*value: Any) -> None:
            name = self._component
            self._state.focus(self._index)
            self._state.choose(picked=name)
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
        state, old, name = self._state, self._component, name.strip()
        if name == old:
            return
        if any(name in job.names for job in state.document.jobs):
            raise InputError(f"A component is named {name!r} already. Choose another name.")
        selected = state.selected == old
        self._commit(naming.renamed(state.document.job, old, name))
        state.choose(picked=name)
        if selected:
            state.show_page("component", name)

    def _set_count(self, entry: str) -> None:
        count = whole(read_number(entry, "The count") or 0, "The count", 0, 1000)
        job = self._state.document.job
        kind = "compound" if count else counting.count_of(job, self._component)[1]
        self._commit(counting.with_count(job, self._component, count, kind))

    def _set_kind(self, kind: str) -> None:
        job = self._state.document.job
        count = max(counting.count_of(job, self._component)[0], 1) * (kind == "compound")
        self._commit(counting.with_count(job, self._component, count, kind))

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
        if not 0 < (amount := read_number(entry, "What it counts as") or 0) < math.inf:
            raise InputError("An area counts as a number above zero, such as 3 for a methyl.")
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


def _reading_doubts(job: Job, name: str) -> list[str]:
    return [
        f"Another count or pattern fits nearly as well: this one is {share:.0%} likely."
        for own, share in job.doubtful
        if own == name
    ]


def _reason(job: Job) -> str:
    reason = html.escape(job.failure) or "Not fitted yet."
    return f'<span class="nmrw-reason" title="{reason}">{reason}</span>'


def _is_fitted(component: Component, figures: Figures) -> bool:
    """Whether the figures are of this component, and not of what it was before an edit."""
    names = component._named().keys()
    return figures.fitted.get("pattern") == component.pattern and names <= figures.fitted.keys()
