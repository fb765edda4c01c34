"""The panels by name, and the frame that styles them."""

from collections.abc import Callable
from functools import cache
from importlib import resources

import ipywidgets as w

from nmrwidgets.widgets._controls import Panel, box, close_all
from nmrwidgets.widgets._script import Script
from nmrwidgets.widgets.panels import (
    PAGES,
    Automatic,
    Concentrations,
    Drawer,
    Header,
    JournalLine,
    Plot,
    Status,
    TablePanel,
    Toggles,
    Unsaved,
    Warnings,
)
from nmrwidgets.widgets.state import State

PANELS: dict[str, Callable[[State], Panel]] = {
    "plot": Plot,
    "table": TablePanel,
    "line": JournalLine,
    "concentrations": Concentrations,
    "automatic": Automatic,
    "toggles": Toggles,
    "status": Status,
    "warnings": Warnings,
    **{name: make for name, (_, make) in PAGES.items()},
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
        Concentrations(state),
    ]


@cache
def _style() -> str:
    sheets = sorted(resources.files(__package__).joinpath("styles").iterdir(), key=str)
    return f"<style>{''.join(sheet.read_text(encoding='utf-8') for sheet in sheets)}</style>"
