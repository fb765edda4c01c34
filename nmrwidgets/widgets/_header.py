"""The top row: what is open, undo, and the pages of the drawer."""

import html
from functools import partial

import ipywidgets as w

from nmrwidgets.widgets._controls import Panel, button, mark, reveal
from nmrwidgets.widgets.pages import ON_THE_SPECTRUM, PAGES
from nmrwidgets.widgets.panels import Keys
from nmrwidgets.widgets.state import State, choose_run, run_words


class Header(Panel):
    watches = ("document", "page", "revision", "display")

    def __init__(self, state: State) -> None:
        self._pages = {name: button(*page.opener) for name, page in PAGES.items() if page.opener}
        for page, opener in self._pages.items():
            self.on(opener, partial(self._turn, page)).add_class("nmrw-opener")
        self._title = w.HTML().add_class("nmrw-title")
        self._run = w.IntSlider(
            description="Run", tooltip="The run shown, counted from 0", continuous_update=False
        ).add_class("nmrw-run")
        self._run_value = w.HTML().add_class("nmrw-run-value")
        self._undo = button("", "Undo", "undo")
        self._redo = button("", "Redo", "repeat")
        left = [name for name in self._pages if PAGES[name].order < ON_THE_SPECTRUM]
        super().__init__(
            state,
            "nmrw-header",
            *(self._pages[name] for name in left if name != "series"),
            self._title,
            self.on(self._run, partial(choose_run, state)),
            self._run_value,
            self._pages["series"],
            self.on(self._undo, state.undo),
            self.on(self._redo, state.redo),
            *(opener for name, opener in self._pages.items() if name not in left),
            Keys(state),
        )

    def draw(self) -> None:
        state = self.state
        source, spectrum = state.document.source, state.spectrum
        reveal(self, source is not None or state.can_undo or state.can_redo)
        if source is None or spectrum is None:
            self._title.value = ""
        else:
            title = html.escape(source.title)
            facts = (
                f"{spectrum.attrs.get('nucleus', '')} {spectrum.attrs['mhz']:.1f} MHz · "
                f"{spectrum.size:,} points"
            )
            self._title.value = f'<b title="{title}">{title}</b> {html.escape(facts)}'
            self._run.max = source.runs - 1
            self._run.value = state.document.run
            name, value = map(html.escape, run_words(state))
            out = state.document.run in state.document.left_out
            shown = f"<s>{value}</s> left out" if out else value
            self._run_value.value = f'<span title="{name}: {value}">{shown}</span>'
        for control in (self._run, self._run_value):
            reveal(control, source is not None and source.runs > 1)
        mark(
            self,
            "nmrw-crowded",
            len(state.titles()) > 1 or (source is not None and source.runs > 1),
        )
        self._undo.disabled, self._redo.disabled = not state.can_undo, not state.can_redo
        for page, opener in self._pages.items():
            reveal(opener, PAGES[page].applies(state))
            mark(opener, "nmrw-pressed", state.page == page)

    def _turn(self, page: str) -> None:
        self.state.show_page(None if self.state.page == page else page)
