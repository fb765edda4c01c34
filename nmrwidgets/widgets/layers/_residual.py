"""The strip under the spectrum: what the fit leaves, against the noise."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import BASELINE
from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import decimated, visible

_BAND = 2  # standard deviations to each side: 95% of pure noise


class Residual:
    def __init__(self, x: bq.Scale) -> None:
        self.y = _marks.scale()
        self.band = _marks.area(x, self.y, BASELINE, 0.35)
        self.line = _marks.line(x, self.y, _marks.INK, 0.7)
        self.marks = [self.band, self.line]
        zero = bq.Axis(scale=self.y, side="left", tick_values=[0], tick_format=" ")
        self.figure = _marks.figure("nmrw-residual", self.marks, zero)
        self.caption = ""

    def draw(self, scene: Scene) -> None:
        regions = [t for each in scene.drawn for t in each.regions]
        parts = [(t, visible(t.ppm, scene.view)) for t in regions]
        # A bin for two pixels: in a strip this low, more would only be blacker.
        per_ppm = scene.bins / 2 / (scene.view[1] - scene.view[0])
        curve = _marks.joined(
            [
                decimated(t.ppm[p], t.residual[p], max(int(per_ppm * np.ptp(t.ppm[p])), 20))
                for t, p in parts
            ]
        )
        _marks.trace(self.line, curve)
        largest = float(np.nanmax(np.abs(curve[1]), initial=0))
        bands = [
            (t.ppm[[0, 0, -1, -1]], _BAND * each.noise * np.array([-1, 1, 1, -1]))
            for each in scene.drawn
            for t in each.regions
            if each.noise > 0
        ]
        reach = 1.1 * max([largest, *(1.5 * y[1] for _, y in bands)]) or 1.0
        _marks.rescale(self.y, -reach, reach)
        _marks.trace(self.band, _marks.stacked(bands), fill_opacities=[0.35] * max(len(bands), 1))
        peak = max((np.abs(t.fitted[p]).max() for t, p in parts), default=0)
        name = "Residual" if scene.profile is None else "Subtraction line"
        if not regions:
            self.caption = "Residual (drag here to pan)"
        elif largest < peak:
            self.caption = f"{name}, up to {float(f'{100 * largest / peak:.2g}'):g}% of the peak"
        else:
            self.caption = f"{name}, larger than the fit"
