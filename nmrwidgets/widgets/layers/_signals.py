"""The label over each signal of every region, and which signal lies under a click."""

import bqplot as bq
import numpy as np

from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._captions import LINE
from nmrwidgets.widgets.layers._scene import Scene

_REACH = 5  # pixels within which a click is on a curve


class SignalLabels:
    def __init__(self, x: bq.Scale, unit: bq.Scale) -> None:
        self.marked = _marks.area(x, unit, _marks.SHADE, 0.35)
        self.leaders = _marks.line(x, unit, _marks.INK, 1)
        self.level, self.upright = _marks.labels(x, unit), _marks.labels(x, unit, upright=True)
        self.marks = [self.marked, self.leaders, self.level, self.upright]

    def draw(self, scene: Scene) -> None:
        captions, foot = scene.captions.each, scene.foot
        turned = scene.captions.upright
        level = [
            (each.place, 1 - (k + 0.6) * LINE / scene.height, text)
            for each in captions * (not turned)
            for k, text in enumerate(each.lines)
        ]
        _marks.write(self.level, level)
        _marks.write(self.upright, [(c.place, foot, c.lines[0]) for c in captions * turned])
        # A rule under the label, and from its middle down to the signal.
        heights = foot - np.array([1, 1, 1, 4, 13, 19]) / scene.height
        leaders = [
            (np.r_[c.place + c.width * np.array([-0.4, 0.4, 0, 0]), c.ppm, c.ppm], heights)
            for c in captions
        ]
        colours = [each.colour for each in captions] or [_marks.INK]
        _marks.trace(self.leaders, _marks.stacked(leaders), colors=colours)
        marked = [c for c in captions if c.name == scene.picked]
        spans = [(c.place - c.width / 2, c.place + c.width / 2) for c in marked]
        _marks.shade(self.marked, spans, foot, 1)


def signal_at(scene: Scene, ppm: float, up: float, y: bq.Scale) -> tuple[int, str] | None:
    """The job and name of the label or curve there. `up` is a share of the plot's height."""
    if up >= scene.handles - _REACH / scene.height:
        for each in scene.captions.each:
            if abs(ppm - each.place) <= each.width / 2:
                return each.job, each.name
    span = y.max - y.min
    height, reach = y.min + up * span, _REACH * span / scene.height
    around = _REACH * (scene.view[1] - scene.view[0]) / scene.pixels
    hits = []
    for drawn in scene.drawn:
        for t in drawn.regions:
            if not (near := abs(t.ppm - ppm) <= max(around, t.ppm[1] - t.ppm[0])).any():
                continue
            floor = t.baseline[near].mean()
            for name, curve in zip(drawn.names, t.components[:, near] - floor, strict=True):
                top = curve[abs(curve).argmax()]
                inside = min(top, 0) - reach <= height - floor <= max(top, 0) + reach
                if inside and abs(top) > reach / 2 and drawn.job is not None:
                    hits.append((abs(height - floor - top), drawn.job, name))
    return min(hits)[1:] if hits else None
