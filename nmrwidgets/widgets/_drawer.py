"""The drawer beside the plot, which holds all that a first fit does not need."""

import ipywidgets as w

from nmrwidgets.widgets._controls import Panel, box, button, close_all, mark, reveal
from nmrwidgets.widgets.pages import PAGES
from nmrwidgets.widgets.state import State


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
            self._heading.value = PAGES[page].heading if page else ""
            self._body.children = [PAGES[page].panel(state)] if page else []
            close_all(old)
