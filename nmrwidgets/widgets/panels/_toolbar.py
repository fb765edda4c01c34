"""The buttons that change how the plot looks at the data."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmrwidgets.widgets._controls import Panel, button, mark
from nmrwidgets.widgets.state import Source, State, viewport


class Toolbar(Panel):
    watches = ("document", "display", "question")

    def __init__(self, state: State, reset_fid: Callable[[], None]) -> None:
        self._reset_fid = reset_fid
        self._zoom = button(
            "Zoom to region", "Zoom to region: fill the plot with it", "search-plus"
        )
        whole = button("Show all", "Show all, and reset the vertical scale", "arrows-h")
        taller = button("", "Taller peaks (Shift + wheel)", "chevron-up")
        shorter = button("", "Shorter peaks (Shift + wheel)", "chevron-down")
        self._gain = button("×1", "Reset the vertical scale").add_class("nmrw-gain")
        self._imaginary = button("Im", "Imaginary part, in place of the real one")
        self._fid = button("FID", "The FID and its window, in place of the spectrum")
        super().__init__(
            state,
            "nmrw-tools",
            self.on(self._zoom, partial(self._show, region=True)).add_class("nmrw-shrinks"),
            self.on(whole, partial(self._show, region=False)).add_class("nmrw-shrinks"),
            self.on(shorter, partial(self._magnify, 0.5)),
            self.on(self._gain, partial(state.adjust, gain=1.0)),
            self.on(taller, partial(self._magnify, 2)),
            self.on(self._imaginary, self._turn_part),
            self.on(self._fid, self._turn_domain),
        )

    def draw(self) -> None:
        state, gain = self.state, self.state.display.gain
        self._zoom.disabled = not state.model.regions
        self._gain.description = f"×{gain:.0f}" if gain >= 10 else f"×{gain:.2g}"
        self._fid.disabled = not has_fid(state.document.source)
        is_complex = state.spectrum is not None and np.iscomplexobj(state.spectrum)
        self._imaginary.disabled = not (is_complex or shows_fid(state))
        mark(self._fid, "nmrw-pressed", shows_fid(state))
        imaginary = state.display.part == "imag" and not self._imaginary.disabled
        mark(self._imaginary, "nmrw-pressed", imaginary)

    def _show(self, region: bool) -> None:
        state = self.state
        if state.spectrum is None:
            return
        if region:
            state.show(viewport.around(state.spectrum, state.model))
            state.adjust(domain="spectrum")
        elif shows_fid(state):
            self._reset_fid()
        else:
            state.show(viewport.whole(state.spectrum))
        state.adjust(gain=1.0)

    def _magnify(self, factor: float) -> None:
        self.state.adjust(gain=viewport.magnified(self.state.display.gain, factor))

    def _turn_part(self) -> None:
        self.state.adjust(part="imag" if self.state.display.part == "real" else "real")

    def _turn_domain(self) -> None:
        self.state.ask(None)
        self.state.adjust(domain="spectrum" if shows_fid(self.state) else "fid", gain=1.0)


def has_fid(source: Source | None) -> bool:
    return source is not None and source.from_fid() is not None


def shows_fid(state: State) -> bool:
    """A question is about the spectrum, and so brings it back for the while."""
    asked = state.display.domain == "fid" and state.question is None
    return asked and has_fid(state.document.source)
