"""The keys, their list, and the button that fills the window. `scripts/keys.js` hears them."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from nmrwidgets.widgets._controls import Panel
from nmrwidgets.widgets._script import Script
from nmrwidgets.widgets.state import State, muting, viewport

_HELP = {
    "Ctrl Z": "Undo",
    "Ctrl Shift Z, Ctrl Y": "Redo",
    "Delete": "Delete the marked row",
    "Esc": "Cancel, close the page, or leave the whole window",
    "+ −": "Zoom in and out",
    "Z": "Zoom to the region",
    "0": "Show all",
    "← →": "Pan",
    "↑ ↓": "Taller and shorter peaks",
    "F": "Fill the window",
    "?": "This list",
}


class Keys(Panel):
    watches = ()

    def __init__(self, state: State) -> None:
        rows = "".join(f"<dt>{keys}</dt><dd>{what}</dd>" for keys, what in _HELP.items())
        buttons = (
            '<button type="button" class="jupyter-button widget-button nmrw-icon nmrw-fill" '
            'title="Fill the window, or go back to the notebook" aria-label="Fill the window">'
            '<i class="fa fa-expand"></i></button>'
            '<button type="button" class="jupyter-button widget-button nmrw-icon nmrw-help" '
            'title="Keys" aria-label="Keys"><i class="fa fa-keyboard-o"></i></button>'
            f'<div class="nmrw-key-list" popover="manual"><dl>{rows}</dl>'
            "<p>On a Mac, ⌘ stands for Ctrl. Click outside the workbench to give the keys back to "
            "the notebook.</p></div>"
        )
        script = Script("keys", self.press, keys=list(_ACTIONS))
        super().__init__(state, "nmrw-keys", w.HTML(buttons), script)

    def draw(self) -> None:
        """Nothing here depends on the state."""

    def press(self, key: str) -> None:
        with self.state.attempt():
            _ACTIONS[key](self.state)


def _delete(state: State) -> None:
    job, name = state.document.job, state.picked
    if name is None or name not in job.names or state.display.profiling:
        state.tell("Click a row or a triangle first, to say what to delete.")
        return
    if state.selected == name:
        state.show_page(None)
    state.commit(state.document.with_job(muting.deleted(job, name)))


def _escape(state: State) -> None:
    if state.question is not None:
        state.ask(None)
    elif state.busy:
        state.cancel()
    else:
        state.show_page(None)


def _frame(state: State, region: bool) -> None:
    if state.spectrum is not None:
        state.show(viewport.spanning(state.spectrum, state.model.regions if region else ()))
        state.adjust(gain=1.0, domain="spectrum")


# The keys that zoom, pan and magnify are in `scripts/plot.js`.
_ACTIONS: dict[str, Callable[[State], None]] = {
    "ctrl+z": State.undo,
    **dict.fromkeys(("ctrl+shift+z", "ctrl+y"), State.redo),
    **dict.fromkeys(("delete", "backspace"), _delete),
    "escape": _escape,
    "z": partial(_frame, region=True),
    "0": partial(_frame, region=False),
}
