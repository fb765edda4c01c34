"""The panels by name, and the frame that styles them."""

from collections.abc import Callable
from functools import cache
from importlib import resources

import ipywidgets as w

from nmrwidgets.widgets._controls import Panel, box, close_all
from nmrwidgets.widgets._drawer import Drawer
from nmrwidgets.widgets._header import Header
from nmrwidgets.widgets._script import Script
from nmrwidgets.widgets.pages import PAGES
from nmrwidgets.widgets.panels import (
    Automatic,
    JournalLine,
    Plot,
    Status,
    TablePanel,
    Toggles,
    Unsaved,
    Warnings,
)
from nmrwidgets.widgets.state import State

_BELOW = {name: panel for page in PAGES.values() for name, panel in page.below.items()}
PANELS: dict[str, Callable[[State], Panel]] = {
    "plot": Plot,
    "table": TablePanel,
    "line": JournalLine,
    **_BELOW,
    "automatic": Automatic,
    "toggles": Toggles,
    "status": Status,
    "warnings": Warnings,
    **{name: page.panel for name, page in PAGES.items()},
}


class Frame(w.VBox):
    """Holds panels, the style sheet and the script, and closes them when it is closed."""

    children: tuple[w.Widget, ...]

    def __init__(self, *panels: w.Widget) -> None:
        unseen = box("nmrw-hidden", w.HTML(_style()), Script("frame"))
        super().__init__([unseen, *panels])
        # MathJax would otherwise read a name such as "$a$" as a formula.
        for css_class in ("nmrw-workbench", "tex2jax_ignore", "mathjax_ignore"):
            self.add_class(css_class)

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            super().close()
            close_all([*self.children, self.layout])


def all_panels(state: State) -> list[w.Widget]:
    return [
        Header(state),
        Unsaved(state),
        box("nmrw-stage", Plot(state), Drawer(state)),
        w.HTML('<div class="nmrw-grip" title="Drag to resize the plot"></div>').add_class(
            "nmrw-edge"
        ),
        box("nmrw-bar", Automatic(state), Toggles(state), Status(state)),
        Warnings(state),
        JournalLine(state),
        TablePanel(state),
        *(panel(state) for panel in _BELOW.values()),
    ]


@cache
def _style() -> str:
    folder = resources.files(__package__)
    own = [folder / "pages" / name / "style.css" for name in PAGES]
    sheets = sorted((folder / "styles").iterdir(), key=str) + [s for s in own if s.is_file()]
    return f"<style>{''.join(sheet.read_text(encoding='utf-8') for sheet in sheets)}</style>"
