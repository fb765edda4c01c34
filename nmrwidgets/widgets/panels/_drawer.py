"""The drawer beside the plot, which holds all that a first fit does not need."""

from collections.abc import Callable

import ipywidgets as w

from nmrwidgets.widgets._controls import Panel, box, button, close_all, mark, reveal
from nmrwidgets.widgets.panels._component import ComponentPage
from nmrwidgets.widgets.panels._export import Export
from nmrwidgets.widgets.panels._history import History
from nmrwidgets.widgets.panels._measure import Measure
from nmrwidgets.widgets.panels._mixture import Compounds
from nmrwidgets.widgets.panels._open import Open
from nmrwidgets.widgets.panels._options import Options
from nmrwidgets.widgets.panels._process import Process
from nmrwidgets.widgets.panels._quality import Quality
from nmrwidgets.widgets.panels._samples import SampleList
from nmrwidgets.widgets.panels._series import Series
from nmrwidgets.widgets.state import State

PAGES: dict[str, tuple[str, Callable[[State], Panel]]] = {
    "open": ("Open a spectrum", Open),
    "samples": ("Samples", SampleList),
    "process": ("Processing", Process),
    "measure": ("Peaks and integrals", Measure),
    "quality": ("Quality of the fit", Quality),
    "series": ("Series", Series),
    "mixture": ("Compounds of a mixture", Compounds),
    "history": ("History", History),
    "export": ("Export", Export),
    "options": ("Model options", Options),
    "component": ("Component", ComponentPage),
}


class Drawer(Panel):
    """Shows one page, made when it is turned to. With no data, opening some fills the stage."""

    watches = ("document", "page", "selected")

    def __init__(self, state: State) -> None:
        self._page: str | None = None
        self._heading = w.HTML()
        self._shut = self.on(button("", "Close", "times"), lambda: state.show_page(None))
        self._body = box("nmrw-drawer-body")
        head = box("nmrw-drawer-head", self._heading, self._shut)
        super().__init__(state, "nmrw-drawer", head, self._body)

    def draw(self) -> None:
        state = self.state
        page = "open" if state.spectrum is None else state.page
        if page == "component" and (state.selected, "area") not in state.model._quantities.index:
            page = None
        reveal(self, page is not None)
        reveal(self._shut, state.spectrum is not None)
        mark(self, "nmrw-welcome", state.spectrum is None)
        if page != self._page:
            self._page, old = page, self._body.children
            self._heading.value = PAGES[page][0] if page else ""
            self._body.children = [PAGES[page][1](state)] if page else []
            close_all(old)
