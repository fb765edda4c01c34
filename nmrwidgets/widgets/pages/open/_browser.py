"""The list of a folder on the kernel's computer, in which a click opens an experiment."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import ipywidgets as w

from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, box, button, mark, resize, reveal, text
from nmrwidgets.widgets.persistence import uploaded_name
from nmrwidgets.widgets.state import Listing, State, explained, folders, printable

_ICONS = {
    "folder": "folder-o",
    "archive": "file-archive-o",
    "experiment": "area-chart",
    "session": "history",
}


class Browser(Panel):
    watches = ()

    def __init__(
        self, state: State, chosen: Callable[[Path], None], several: Callable[[list[Path]], None]
    ) -> None:
        self._chosen = chosen
        self.folder = Path()
        self._listing = Listing([], 0, None)
        self._starts = [0]  # of the pages up to the one that shows
        self._up = button("", "Go to the folder above", "level-up")
        self._home = button("", "Go to the notebook's folder", "home")
        self._where = w.Label().add_class("nmrw-where")
        self._filter = w.Text(placeholder="Filter", tooltip="List only names that contain this")
        self._rows = box("nmrw-rows")
        self._empty = text("", "nmrw-note")
        self._back = button("Previous", "List the entries before these")
        self._next = button("Next", "List the entries after these")
        self._all = self.on(
            button("Open all as a series", "Those that the filter leaves, in this order", "bars"),
            lambda: several(folders.experiments(self.folder, self._filter.value)),
        ).add_class("nmrw-as-series")
        self._pager = box(
            "nmrw-line",
            self.on(self._back, lambda: self._list(self._starts[:-1])),
            self.on(self._next, lambda: self._list([*self._starts, self._listing.following or 0])),
        )
        super().__init__(
            state,
            "nmrw-browser",
            box(
                "nmrw-place",
                self.on(self._up, self._go_up),
                self.on(self._home, lambda: self.go(Path.cwd())),
                self._where,
                self.on(self._filter, lambda _: self._list([0])),
            ),
            box("nmrw-list", self._rows, self._empty, self._pager),
            self._all,
        )
        self._start()

    def go(self, folder: Path) -> None:
        """List `folder`. If that fails, the list stays as it is."""
        try:
            self._listing = folders.listing(folder)
        except OSError as error:
            raise InputError(f"{explained(error)}. Choose another folder.") from None
        self.folder, self._starts = folder, [0]
        self._filter.value = ""
        self.refresh()

    def draw(self) -> None:
        listing, name = self._listing, uploaded_name(self.folder)
        self._where.value = printable(self.folder.name or str(self.folder))
        self._where.tooltip = printable(str(self.folder) if name is None else f"Uploaded: {name}")
        self._up.disabled = self.folder == self.folder.parent
        experiments = sum(entry.kind == "experiment" for entry in listing.entries)
        reveal(
            self._filter,
            listing.total > folders.ROWS or experiments > 2 or bool(self._filter.value),
        )
        reveal(self._all, experiments > 1)
        resize(self._rows, len(listing.entries), self._row)
        for row, entry in zip(self._rows.children, listing.entries, strict=True):
            is_experiment = entry.kind in ("experiment", "session")
            label = printable(f"{entry.name}\u2003{entry.facts}".rstrip())
            with row.hold_sync():
                row.description, row.icon = label, _ICONS[entry.kind]
                row.tooltip = f"{'Open' if is_experiment else 'Look into'} {label}"
                mark(row, "nmrw-experiment", is_experiment)
        if listing.following is not None:
            self._empty.value = "No spectra among the first files."
        elif self._filter.value:
            self._empty.value = "No folder or spectrum has that in its name."
        else:
            self._empty.value = "No spectra or folders here. Go up, type a path, or upload."
        reveal(self._empty, not listing.entries)
        self._back.disabled, self._next.disabled = len(self._starts) < 2, listing.following is None
        reveal(self._pager, not (self._back.disabled and self._next.disabled))

    def _start(self) -> None:
        """Beside the open experiment, since the next one is usually there."""
        source = self.state.document.source
        path = source.origin.get("path") if source else None
        path = path[0] if isinstance(path, list) else path
        folder = folders.folder_around(Path(path)) if path else None
        try:
            self.go(folder if folder and uploaded_name(folder) != "" else Path.cwd())
        except (InputError, OSError):
            self._empty.value = "This folder cannot be listed. Type a path, or upload."

    def _row(self, index: int) -> w.Button:
        return self.on(w.Button(), partial(self._click, index))

    def _click(self, index: int) -> None:
        entry = self._listing.entries[index]
        if entry.kind == "folder":
            self.go(self.folder / entry.name)
            if self.state.message.level == "error":
                self.state.tell("")
        else:
            self._chosen(self.folder / entry.name)

    def _go_up(self) -> None:
        above = self.folder.parent
        self.go(Path.cwd() if uploaded_name(above) == "" else above)

    def _list(self, starts: list[int]) -> None:
        self._listing = folders.listing(self.folder, starts[-1], self._filter.value)
        self._starts = starts
