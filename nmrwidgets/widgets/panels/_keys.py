"""The keys, their list, and the button that fills the window. `_frame.js` hears them."""

import html
from collections.abc import Callable
from functools import partial

import ipywidgets as w

from nmrwidgets.widgets._controls import Channel, Panel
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
            f'<details class="nmrw-help" data-keys="{html.escape(" ".join(_ACTIONS))}">'
            '<summary class="jupyter-button widget-button nmrw-icon" title="Keys">'
            f'<i class="fa fa-keyboard-o"></i></summary><div><dl>{rows}</dl>'
            "<p>On a Mac, ⌘ stands for Ctrl. Click outside the workbench to give the keys back to "
            "the notebook.</p></div></details>"
        )
        self.channel = self.on(Channel(tooltip="Carries the keys"), self._pressed)
        super().__init__(state, "nmrw-keys", w.HTML(buttons), self.channel)

    def draw(self) -> None:
        """Nothing here depends on the state."""

    def _pressed(self, message: str) -> None:
        if action := _ACTIONS.get(message.partition(" ")[0]):
            action(self.state)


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


def _look(state: State, factor: float = 1.0, shift: float = 0.0) -> None:
    if state.spectrum is not None and (view := state.view) is not None:
        view = viewport.zoomed(state.spectrum, view, sum(view) / 2, factor)
        state.show(viewport.panned(state.spectrum, view, shift * (view[1] - view[0])))


def _frame(state: State, region: bool) -> None:
    if state.spectrum is not None:
        state.show(viewport.spanning(state.spectrum, state.model.regions if region else ()))
        state.adjust(gain=1.0, domain="spectrum")


def _magnify(state: State, factor: float) -> None:
    state.adjust(gain=viewport.magnified(state.display.gain, factor))


_ACTIONS: dict[str, Callable[[State], None]] = {
    "ctrl+z": State.undo,
    **dict.fromkeys(("ctrl+shift+z", "ctrl+y"), State.redo),
    **dict.fromkeys(("delete", "backspace"), _delete),
    "escape": _escape,
    **dict.fromkeys(("+", "="), partial(_look, factor=0.5)),
    "-": partial(_look, factor=2.0),
    "z": partial(_frame, region=True),
    "0": partial(_frame, region=False),
    "arrowleft": partial(_look, shift=0.2),
    "arrowright": partial(_look, shift=-0.2),
    "arrowup": partial(_magnify, factor=2.0),
    "arrowdown": partial(_magnify, factor=0.5),
}
