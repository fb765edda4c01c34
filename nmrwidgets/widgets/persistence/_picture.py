"""What a saved notebook shows of a workbench where widgets cannot run.

The picture is an output of its own under the workbench, so that it can be replaced without
drawing the widget anew. The live workbench's style sheet hides it.
"""

import base64
import html
import io
import sys
import uuid
from contextlib import suppress
from functools import partial
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from nmrwidgets.fitting.result import journal_line
from nmrwidgets.widgets._script import Script
from nmrwidgets.widgets.persistence._figures import OnScreen, figure_of, on_screen
from nmrwidgets.widgets.state import State
from nmrwidgets.widgets.tasks import Scheduler, running_loop

_QUIET = 1.0  # seconds without an edit before it is drawn anew
_PATIENCE = 5.0  # seconds for which a cell waits for the first fit
_WIDTH = 700


class Picture:
    def __init__(self, state: State) -> None:
        self._state = state
        self._id = f"nmrw-{uuid.uuid4().hex}"
        self._shown = OnScreen()
        self._scheduler = Scheduler(state.lock)
        self._shell: Any = None
        self._script: Script | None = None

    def added_to(self, bundle: dict[str, Any]) -> dict[str, Any]:
        """For a front end that asks for one bundle; this picture does not follow later fits."""
        self._state.wait(_PATIENCE)
        drawn = _bundle(on_screen(self._state), self._id)
        return bundle | {kind: drawn[kind] for kind in drawn.keys() & {"image/png"}}

    def display_under(self, widget: dict[str, Any]) -> None:
        display(widget, raw=True)
        if (shell := get_ipython()) is None or not hasattr(shell, "kernel"):
            return
        self._state.wait(_PATIENCE)
        self._shown = on_screen(self._state)
        display(bundle := _bundle(self._shown, self._id), raw=True, display_id=self._id)
        if self._shell is None:
            self._shell, self._script = shell, Script("picture")
            shell.events.register("post_run_cell", self._after_cell)
            self._state.watch(self._later, "document", "busy", "sketch", "trial", "view", "display")
        self._send(bundle)

    def close(self) -> None:
        self._scheduler.cancel()
        if self._shell is not None and not sys.is_finalizing():
            self._after_cell()
            with suppress(ValueError):
                self._shell.events.unregister("post_run_cell", self._after_cell)
            if self._script is not None:
                self._script.close()
            self._shell = self._script = None

    def _after_cell(self, *_: Any) -> None:
        """At once, since a notebook that is run in a batch may end with this cell."""
        if (shown := on_screen(self._state)) != self._shown and not self._state.busy:
            self._scheduler.cancel()
            self._replace(shown, _bundle(shown, self._id))

    def _later(self) -> None:
        self._scheduler.cancel()
        if (
            not self._state.busy
            and running_loop()
            and (shown := on_screen(self._state)) != self._shown
        ):
            delay = 0.1 if self._shown == OnScreen() else _QUIET  # a first one is worth a pause
            self._scheduler.submit(
                lambda _: _bundle(shown, self._id), partial(self._replace, shown), delay
            )

    def _replace(self, shown: OnScreen, bundle: dict[str, Any] | Exception) -> None:
        if isinstance(bundle, dict) and shown == on_screen(self._state) and self._shell is not None:
            self._shown = shown
            display(bundle, raw=True, display_id=self._id, update=True)
            self._send(bundle)

    def _send(self, bundle: dict[str, Any]) -> None:
        if self._script is not None:
            self._script.facts = {"id": self._id, "data": bundle}


def _bundle(shown: OnScreen, name: str) -> dict[str, Any]:
    if (figure := figure_of(shown, 3.5)) is None:
        return {"text/plain": "", "text/html": f'<span class="nmrw-picture {name}"></span>'}
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_WIDTH / 7)
    png, records = base64.b64encode(image.getvalue()).decode(), [f._record for f, _ in shown.fits]
    words = shown.profile._heading() if shown.profile else journal_line(*records)
    picture = f'alt="{html.escape(words)}" src="data:image/png;base64,{png}"'
    tag = f'<img class="nmrw-picture {name}" {picture}>'
    return {"text/plain": words, "text/html": tag, "image/png": png}
