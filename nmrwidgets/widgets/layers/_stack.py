"""The other runs of a series, stacked above and below the one on screen."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import BASELINE
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers._marks import NOTHING, extent, joined, line, trace
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import State, decimated, visible

_MOST = 24  # of more runs, evenly spaced ones are drawn
_SPREAD = 1.5  # the stack's height over that of the signals


class Stack:
    def __init__(self, state: State, x: bq.Scale, y: bq.Scale) -> None:
        self._state = state
        self.line = line(x, y, BASELINE, 0.8, opacities=[0.75])
        self.marks = [self.line]

    def draw(self, scene: Scene) -> Floats | None:
        source, shown = scene.document.source, scene.document.run
        trying = scene.spectrum is not scene.document.spectrum
        if not self._state.display.stacked or source is None or source.runs < 2 or trying:
            trace(self.line, NOTHING)
            return None
        runs = np.linspace(0, source.runs - 1, min(source.runs, _MOST)).round().astype(int)
        axis = source.processed["ppm"].values
        part = visible(axis, scene.view)
        rows = getattr(source.processed.values[runs, part], scene.part)
        ppm, rows = decimated(axis[part], rows, scene.bins // 2)
        # The run on screen stays at zero with its fit, so the stack is laid out around it.
        offsets = (runs - shown)[:, None] * _SPREAD * np.ptp(extent(rows)) / source.runs
        trace(self.line, joined([(ppm, y) for y in (rows + offsets / scene.gain)[runs != shown]]))
        return (rows + offsets).ravel()
