"""The journal's line of a counted spectrum, and merging and splitting its signals."""

import html
from collections.abc import Callable

import ipywidgets as w

from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, box, button, mark, menu, reveal
from nmrwidgets.widgets.state import Document, State, interpreting

# A selection is copied with its italics and superscripts.
_COPY = (
    "getSelection().selectAllChildren(this.previousElementSibling);"
    "if (document.execCommand('copy')) this.textContent = 'Copied';"
)
_STYLES = [
    ("ACS", "acs html"),
    ("RSC", "rsc html"),
    ("ACS, LaTeX", "acs latex"),
    ("RSC, LaTeX", "rsc latex"),
]


class JournalLine(Panel):
    watches = ("document", "busy", "display")

    def __init__(self, state: State) -> None:
        self._text = w.HTML().add_class("nmrw-journal-text")
        self._style = menu("", "The journal's style", _STYLES)
        merge = button(
            "Merge", "Make one signal of the marked row and the next to its right", "compress"
        )
        split = button("Split", "Make two signals of the marked row", "expand")
        controls = box(
            "nmrw-line",
            self.on(self._style, lambda _: None),
            self.on(merge, lambda: self._change(interpreting.merged)),
            self.on(split, lambda: self._change(interpreting.split)),
        )
        super().__init__(state, "nmrw-journal", self._text, controls)

    def draw(self) -> None:
        document = self.state.document
        reveal(self, document.counted and not self.state.display.profiling)
        if not document.counted:
            return
        style, markup = self._style.value.split()
        lacking = [job for job in document.jobs if job.model.components and job.result is None]
        mark(self, "nmrw-pending", bool(lacking))
        line = interpreting.line_of(document, style, markup)
        line = line if markup == "html" else html.escape(line)
        copy = f'<button title="With italics and superscripts" onclick="{_COPY}">Copy</button>'
        note = f"<em>{len(lacking)} of the regions have no fit yet.</em>"
        self._text.value = f"<span>{line}</span> {note if lacking else copy}"

    def _change(self, edit: Callable[[Document, str], Document]) -> None:
        state = self.state
        if state.picked not in [component.name for component in state.model.components]:
            raise InputError("Click a row or a triangle first, to say which signal.")
        assert state.picked is not None
        state.commit(edit(state.document, state.picked))
