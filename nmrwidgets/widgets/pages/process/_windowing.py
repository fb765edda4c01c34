"""The controls that act on the FID: its window, the points used, and zero filling."""

from functools import partial

from nmrwidgets.processing import WINDOWS
from nmrwidgets.spectra import MAX_POINTS, MAX_SERIES_POINTS, InputError, whole
from nmrwidgets.widgets._controls import Panel, box, field, menu, offer, reveal, text
from nmrwidgets.widgets.panels import read_number
from nmrwidgets.widgets.state import Reprocessor, State, steps

_SETTINGS = {
    "lb": ("lb (Hz)", "Lorentzian width that is added; lorentz-to-gauss takes it away"),
    "gb": ("gb (Hz)", "Gaussian width that is added"),
    "offset": ("Offset", "Where the bell starts: 0 for a sine, 0.5 for a cosine"),
    "power": ("Power", "The power to which the bell is raised"),
}
_DOUBLINGS = 4


class Windowing(Panel):
    watches = ("document", "busy")

    def __init__(self, state: State, reprocessor: Reprocessor) -> None:
        self._reprocessor = reprocessor
        change = reprocessor.change
        kinds = ["none", *WINDOWS]
        self._kind = menu("Window", "Trades noise against resolution; fits allow for it", kinds)
        self._settings = {name: field(*words) for name, words in _SETTINGS.items()}
        self._row = box(
            "nmrw-settings",
            *(self.on(entry, partial(self._set, name)) for name, entry in self._settings.items()),
        )
        self._size = menu("Zero filling", "The points in the spectrum; more make smoother peaks")
        self._used = field("from", "The points of the FID that are used; empty for all")
        self._why = text("There is no FID, which windows and zero filling need.", "nmrw-why")
        super().__init__(
            state,
            "nmrw-group",
            self.on(self._kind, self._choose),
            self._row,
            box(
                "nmrw-line",
                self.on(self._size, lambda size: change(partial(steps.with_sizes, size=size))),
                self.on(self._used, self._truncate).add_class("nmrw-short"),
            ),
            self._why,
        )

    def draw(self) -> None:
        if self._reprocessor.working:
            return
        shown = self.state.document.source
        source = shown and shown.from_fid()
        window = source.recipe.get("apodize", {}) if source else {}
        self._kind.disabled = self._size.disabled = self._used.disabled = source is None
        reveal(self._why, shown is not None and source is None)
        reveal(self._row, bool(window))
        self._kind.value = window.get("kind", "none")
        for name, entry in self._settings.items():
            reveal(entry, name in window)
            entry.value = f"{window[name]:.4g}" if name in window else ""
        if source is None:
            offer(self._size, [("none", 0)], 0)
            self._used.value = ""
            return
        points, used, size = steps.sizes(source)
        room = min(MAX_POINTS, MAX_SERIES_POINTS * points // source.raw.size)
        powers = (2 ** (used.bit_length() + k) for k in range(_DOUBLINGS))
        choices = sorted({used, size, *(power for power in powers if power <= room)})
        offer(self._size, [("none" if n == used else f"{n:,}", n) for n in choices], size)
        self._used.value = str(used)

    def _choose(self, kind: str) -> None:
        self._reprocessor.change(partial(steps.with_window, kind=None if kind == "none" else kind))

    def _set(self, name: str, entry: str) -> None:
        if (value := read_number(entry, name)) is None:
            raise InputError(f"{name} is empty. Type a number, or choose the window 'none'.")
        self._reprocessor.change(partial(steps.with_window_setting, name=name, value=value))

    def _truncate(self, entry: str) -> None:
        assert self.state.document.source is not None
        points = steps.sizes(self.state.document.source)[0]
        used = read_number(entry, "The points used")
        used = points if used is None else whole(used, "The points used", 2, points)
        self._reprocessor.change(partial(steps.with_sizes, used=used))
