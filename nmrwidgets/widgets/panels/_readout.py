"""What is under the pointer, in words."""

import html
import math

import ipywidgets as w

from nmrwidgets.spectra import Region
from nmrwidgets.widgets.state import State


class Readout:
    def __init__(self, state: State) -> None:
        self._state = state
        self.label = w.HTML().add_class("nmrw-readout")

    def say(self, text: str) -> None:
        self.label.value = html.escape(text)

    def shift(self, ppm: float) -> None:
        self.say(self._both(ppm))

    def span(self, region: Region) -> None:
        self.say(f"Δ {self._both(region[1] - region[0])}")

    def _both(self, ppm: float) -> str:
        """In ppm and in Hz, each to about a pixel."""
        spectrum, view = self._state.spectrum, self._state.view
        assert spectrum is not None and view is not None
        mhz, pixel = spectrum.attrs["mhz"], (view[1] - view[0]) / 1000
        fine, coarse = (max(-math.floor(math.log10(step)), 0) for step in (pixel, pixel * mhz))
        return f"{ppm:.{max(fine, 2)}f} ppm · {ppm * mhz:.{coarse}f} Hz"
