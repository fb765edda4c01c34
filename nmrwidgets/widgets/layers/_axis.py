"""The axis of shifts, with its unit and the same decimals at every tick."""

import math

import bqplot as bq

from nmrwidgets.plotting import nucleus_symbol
from nmrwidgets.widgets.layers._marks import update
from nmrwidgets.widgets.layers._scene import Scene


class ShiftAxis:
    """The browser chooses the ticks, so that they follow a gesture."""

    def __init__(self, x: bq.Scale) -> None:
        self.axis = bq.Axis(scale=x, grid_lines="none", num_ticks=None, label_offset="2.6em")

    def draw(self, scene: Scene) -> None:
        # About ten ticks, 1, 2 or 5 times a power of ten apart; from √50 on it is the next power.
        step = (scene.view[1] - scene.view[0]) / 10
        decimals = max(-math.floor(math.log10(step * math.sqrt(2))), 0)
        update(self.axis, label=axis_title(scene), tick_format=f".{decimals}f")
        # Only now, since bqplot writes the ticks of a new range later, in the format that it had.
        update(self.axis.scale, min=scene.view[1], max=scene.view[0])


def axis_title(scene: Scene) -> str:
    nucleus = nucleus_symbol(scene.spectrum.attrs.get("nucleus", ""))
    return f"δ {nucleus} (ppm)" if nucleus else "δ (ppm)"
