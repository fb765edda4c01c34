"""The buttons that upload files or a folder.

ipywidgets' own FileUpload sends all in one message, and Jupyter drops the connection without a
word at 10 MB. So a few lines of JavaScript send the files in pieces.
"""

import html
import json
from collections.abc import Callable
from importlib import resources
from pathlib import Path
from typing import Any

import ipywidgets as w

from nmrwidgets.spectra import InputError, shown
from nmrwidgets.widgets._controls import Channel, Panel
from nmrwidgets.widgets.persistence import Upload
from nmrwidgets.widgets.state import State

_BUTTONS = (
    ("Upload files", "multiple", "From this computer: a file, a zip, or one experiment's files"),
    ("Upload a folder", "webkitdirectory", "From this computer: a folder with all that it holds"),
)


class Uploader(Panel):
    watches = ()

    def __init__(self, state: State, arrived: Callable[[Path], None]) -> None:
        self._arrived = arrived
        self._upload: Upload | None = None
        self.channel = Channel(tooltip="Carries the upload")
        self.channel.observe(self._receive, "value")
        super().__init__(state, "nmrw-upload", w.HTML(_buttons()), self.channel)

    def draw(self) -> None:
        """Nothing here depends on the state."""

    def close(self) -> None:
        if self._upload is not None:
            self._abandon()
            self.state.tell("The upload was stopped, because its page was closed.")
        super().close()

    def _receive(self, change: Any) -> None:
        if change["new"] in ("", "stop"):
            return
        with self.state.attempt():
            try:
                path = self._take(json.loads(change["new"]))
            except Exception:
                self._abandon()
                self.channel.value = "stop"
                raise
            self.channel.value = ""
            if path is not None:
                self._arrived(path)

    def _take(self, message: dict[str, Any]) -> Path | None:
        """The path to open, once all has arrived."""
        if "start" in message:
            self._abandon()
            self._upload = Upload(self.state, **message["start"])
        if "unreadable" in message:
            raise InputError(
                f"The browser could not read {shown(message['unreadable'])}. Check that you may "
                "open it, and upload it again."
            )
        if (upload := self._upload) is None:
            raise InputError("The upload was interrupted. Choose the files again.")
        for piece in message.get("pieces", ()):
            upload.add(piece)
        if not message.get("last"):
            self.state.tell(f"Uploading… {upload.received / 1e6:.1f} of {upload.size / 1e6:.1f} MB")
            return None
        path, self._upload = upload.finish(), None
        return path

    def _abandon(self) -> None:
        if self._upload is not None:
            self._upload.discard()
            self._upload = None


def _buttons() -> str:
    script = resources.files(__package__).joinpath("_upload.js").read_text(encoding="utf-8")
    send = html.escape(f"({script})(this)")
    return "".join(
        f'<button type="button" class="jupyter-button widget-button" title="{tooltip}" '
        f'onclick="this.nextSibling.click()">{label}</button>'
        f'<input type="file" {kind} hidden onchange="{send}">'
        for label, kind, tooltip in _BUTTONS
    )
