"""The notice that stays for as long as the session's file cannot be written."""

import html

import ipywidgets as w

from nmrwidgets.session import store_of
from nmrwidgets.widgets._controls import Panel, button, reveal
from nmrwidgets.widgets.state import State


class Unsaved(Panel):
    watches = ("revision",)

    def __init__(self, state: State) -> None:
        self._text = w.HTML()
        again = button("Try again", "Write the session's file now")
        other = button("Save elsewhere…", "Download the session, or keep it in another file")
        super().__init__(
            state,
            "nmrw-unsaved",
            self._text,
            self.on(again, self._retry),
            self.on(other, lambda: state.show_page("export")),
        )

    def draw(self) -> None:
        trouble, count = self.state.autosave.trouble, store_of(self.state.session).unsaved
        reveal(self, bool(trouble))
        what = {0: "The latest changes are", 1: "1 fit is"}.get(count, f"{count:,} fits are")
        reason = html.escape(trouble)
        self._text.value = (
            trouble and f'<span role="alert"><b>{what} in memory only.</b> {reason}</span>'
        )

    def _retry(self) -> None:
        session = self.state.session
        session.save()
        self.state.tell(f"The session is saved in {session.path}.", "done")
