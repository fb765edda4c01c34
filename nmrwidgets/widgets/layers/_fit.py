"""The curves of the fits."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers._marks import BINS, SHADE, Curve, area, joined, line, stacked, trace
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import simplified, visible

_ERROR = 1e-3  # of the plot's height: a quarter of a pixel
_COMPONENT_SHARE = 12  # times the bins of one curve, for all components together


class Fitted:
    """The active fit, and fainter those of the other regions."""

    def __init__(self, x: bq.Scale, y: bq.Scale) -> None:
        self.others = line(x, y, FIT, 1.3, opacities=[0.55])
        self.line = line(x, y, FIT, 1.3)
        self.marks = [self.others, self.line]

    def draw(self, scene: Scene) -> Floats:
        others = [t for result in scene.others for t in scene.traces(result)]
        for mark, regions in ((self.line, scene.fitted), (self.others, others)):
            bins = max(scene.bins // max(len(regions), 1), 100)
            curves = [_thinned(scene, t.ppm, t.fitted, t.fitted, bins) for t in regions]
            trace(mark, joined(curves))
        return self.line.y


class Components:
    """Each component of every region in its colour, standing on the baseline."""

    def __init__(self, x: bq.Scale, y: bq.Scale) -> None:
        self.areas, self.lines = area(x, y, SHADE, 0.3), line(x, y, SHADE)
        self.baseline = line(x, y, BASELINE, line_style="dashed")
        self.marks = [self.areas, self.lines, self.baseline]

    def draw(self, scene: Scene) -> None:
        count = sum(len(each.names) * len(each.regions) for each in scene.drawn)
        bins = min(scene.bins, max(_COMPONENT_SHARE * scene.bins // max(count, 1), 20))
        lines, outlines, baselines, colours, opacities = [], [], [], [], []
        for each in scene.drawn:
            floors = [_thinned(scene, t.ppm, t.baseline, t.fitted, bins) for t in each.regions]
            baselines += floors * each.has_baseline
            colours += each.colours
            for k, name in enumerate(each.names):
                row = [
                    _thinned(scene, t.ppm, t.components[k], t.fitted, bins) for t in each.regions
                ]
                lines.append(joined(row))
                outlines.append(_outline(row, floors))
                opacities.append(0.55 if name == scene.picked else 0.3)
        colours = colours or [SHADE]
        trace(self.lines, stacked(lines), colors=colours)
        trace(self.areas, stacked(outlines), fill_colors=colours, fill_opacities=opacities or [0.3])
        trace(self.baseline, joined(baselines))


def _thinned(scene: Scene, ppm: Floats, values: Floats, total: Floats, bins: int) -> Curve:
    part = visible(ppm, scene.view)
    error = _ERROR * float(np.ptp(total[part])) / scene.gain * BINS / scene.bins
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
