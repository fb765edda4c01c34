"""Bootstrap intervals of the components' positions, as bars at the foot of the plot."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import UNRESOLVED
from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._scene import Scene

_LEAST = 0.002  # of the view, so that a sharp position still shows
_HEIGHT = 0.025


class Intervals:
    """Those that overlap, and so may be one line, are marked over the plot's whole height."""

    def __init__(self, x: bq.Scale, unit: bq.Scale) -> None:
        self._resolved = _marks.area(x, unit, _marks.INK, 0.8)
        self._unresolved = _marks.area(x, unit, UNRESOLVED, 0.35)
        self.marks: list[bq.Mark] = [self._unresolved, self._resolved]

    def draw(self, scene: Scene) -> None:
        spans, resolved = np.zeros((0, 2)), np.zeros(0, bool)
        if (table := scene.intervals) is not None:
            table = table.dropna(subset=["ppm_low", "ppm_high"])
            spans, resolved = (
                table[["ppm_low", "ppm_high"]].to_numpy(),
                table["resolved"].to_numpy(),
            )
            lacking = (_LEAST * np.ptp(scene.view) - np.ptp(spans, axis=1)).clip(0)
            spans = spans + np.outer(lacking, [-0.5, 0.5])
        _marks.shade(self._resolved, [(low, high) for low, high in spans], 0, _HEIGHT)
        _marks.shade(self._unresolved, [(low, high) for low, high in spans[~resolved]])
