"""The top row: what is open, undo, and the pages of the drawer."""

import html
from functools import partial

import ipywidgets as w

from nmrwidgets.analysis.profiling import is_proton
from nmrwidgets.widgets._controls import Panel, button, mark, reveal
from nmrwidgets.widgets.panels._keys import Keys
from nmrwidgets.widgets.state import State, choose_run, run_words

_AT_RIGHT = ("process", "measure", "options", "quality", "mixture", "history", "export")


class Header(Panel):
    watches = ("document", "page", "revision", "display")

    def __init__(self, state: State) -> None:
        self._pages = {
            "open": button("Open", "Open a file or an example", "folder-open-o"),
            "samples": button("Samples", "Turn between the spectra, and compare them", "files-o"),
            "series": button("Series", "Fit all runs, stack them and plot values", "line-chart"),
            "process": button("Process", "Window, phase, reference and baseline", "magic"),
            "measure": button("Measure", "Peaks, plain integrals, and a figure of them", "signal"),
            "mixture": button("Mixture", "Profile against a library of compounds", "flask"),
            "quality": button("Quality", "Chi-square and correlations", "balance-scale"),
            "history": button("History", "Label, restore and compare earlier fits", "history"),
            "export": button("Export", "Code, tables, figures and the session file", "download"),
            "options": button("Options", "Lineshape, limits and more for this model", "sliders"),
        }
        for page, opener in self._pages.items():
            self.on(opener, partial(self._turn, page)).add_class("nmrw-opener")
        self._title = w.HTML().add_class("nmrw-title")
        self._run = w.IntSlider(
            description="Run", tooltip="The run shown, counted from 0", continuous_update=False
        ).add_class("nmrw-run")
        self._run_value = w.HTML().add_class("nmrw-run-value")
        self._undo = button("", "Undo", "undo")
        self._redo = button("", "Redo", "repeat")
        super().__init__(
            state,
            "nmrw-header",
            self._pages["open"],
            self._pages["samples"],
            self._title,
            self.on(self._run, partial(choose_run, state)),
            self._run_value,
            self._pages["series"],
            self.on(self._undo, state.undo),
            self.on(self._redo, state.redo),
            *(self._pages[page] for page in _AT_RIGHT),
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
        for control in (self._run, self._run_value, self._pages["series"]):
            reveal(control, source is not None and source.runs > 1)
        reveal(self._pages["samples"], source is not None)
        mark(
            self,
            "nmrw-crowded",
            len(state.titles()) > 1 or (source is not None and source.runs > 1),
        )
        reveal(self._pages["mixture"], spectrum is not None and is_proton(spectrum))
        self._undo.disabled, self._redo.disabled = not state.can_undo, not state.can_redo
        for page, opener in self._pages.items():
            mark(opener, "nmrw-pressed", state.page == page)

    def _turn(self, page: str) -> None:
        self.state.show_page(None if self.state.page == page else page)
