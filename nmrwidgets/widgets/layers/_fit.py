"""The curves of the fits."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers._marks import BINS, SHADE, Curve, area, joined, line, stacked, trace
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import simplified, visible

_ERROR = 1e-3  # of the plot's height: a quarter of a pixel
_COMPONENT_BINS = 12_000  # for all components together


class Fitted:
    """The active fit, and fainter those of the other regions."""

    def __init__(self, x: bq.Scale, y: bq.Scale) -> None:
        self.others = line(x, y, FIT, 1.3, opacities=[0.55])
        self.line = line(x, y, FIT, 1.3)
        self.marks = [self.others, self.line]

    def draw(self, scene: Scene) -> Floats:
        others = [t for result in scene.others for t in scene.traces(result)]
        for mark, regions in ((self.line, scene.fitted), (self.others, others)):
            bins = max(BINS // max(len(regions), 1), 100)
            curves = [_thinned(scene, t.ppm, t.fitted, t.fitted, bins) for t in regions]
            trace(mark, joined(curves))
        return self.line.y


class Components:
    """Each component in its colour, standing on the baseline."""

    def __init__(self, x: bq.Scale, y: bq.Scale) -> None:
        self.areas, self.lines = area(x, y, SHADE, 0.3), line(x, y, SHADE)
        self.baseline = line(x, y, BASELINE, line_style="dashed")
        self.marks = [self.areas, self.lines, self.baseline]

    def draw(self, scene: Scene) -> None:
        regions = scene.fitted
        colours = scene.colours if regions else []
        bins = min(BINS, max(_COMPONENT_BINS // max(len(colours) * len(regions), 1), 20))
        floors = [_thinned(scene, t.ppm, t.baseline, t.fitted, bins) for t in regions]
        rows = [
            [_thinned(scene, t.ppm, t.components[k], t.fitted, bins) for t in regions]
            for k in range(len(colours))
        ]
        colours = colours or [SHADE]
        trace(self.lines, stacked([joined(row) for row in rows]), colors=colours)
        outlines = stacked([_outline(row, floors) for row in rows])
        trace(self.areas, outlines, fill_colors=colours, fill_opacities=[0.3] * len(colours))
        trace(self.baseline, joined(floors if scene.has_baseline else []))


def _thinned(scene: Scene, ppm: Floats, values: Floats, total: Floats, bins: int) -> Curve:
    part = visible(ppm, scene.view)
    error = _ERROR * float(np.ptp(total[part])) / scene.gain
    return simplified(ppm[part], values[part], error, bins)


def _outline(curves: list[Curve], floors: list[Curve]) -> Curve:
    """Forth along each curve and back along its baseline, with no area between the regions."""
    x, y = (
        np.concatenate(
            [
                piece
                for curve, floor in zip(curves, floors, strict=True)
                for piece in (floor[k][:1], curve[k], floor[k][::-1], floors[0][k][:1])
            ]
        )
        for k in (0, 1)
    )
    return x, y
