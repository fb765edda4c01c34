"""The spectrum itself, the shaded regions behind it, and the pivot."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers._marks import INK, NOTHING, SHADE, area, line, shade, trace
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import beside_solvent, decimated, visible


class Data:
    def __init__(self, x: bq.Scale, y: bq.Scale) -> None:
        self.line = line(x, y, INK, 1.2)
        self.marks = [self.line]

    def draw(self, scene: Scene) -> Floats:
        axis = scene.spectrum["ppm"].values
        part = visible(axis, scene.view)
        ppm, values = decimated(axis[part], scene.values[part], scene.bins)
        trace(self.line, (ppm, values))
        regions = [region for job in scene.document.jobs for region in job.model.regions]
        return beside_solvent(ppm, values, scene.spectrum.attrs["mhz"], regions)


class Regions:
    def __init__(self, x: bq.Scale, unit: bq.Scale, opacity: float = 0.14) -> None:
        self.others = area(x, unit, BASELINE, 0.7 * opacity)
        self.active = area(x, unit, SHADE, opacity)
        self.marks = [self.others, self.active]

    def draw(self, scene: Scene) -> None:
        document = scene.document
        others = [job for job in document.jobs if job is not document.job]
        shade(self.active, document.job.model.regions)
        shade(self.others, [region for job in others for region in job.model.regions])


class Guides:
    """The pivot of the phase, and the range under a drag, which the page draws."""

    def __init__(self, x: bq.Scale, unit: bq.Scale) -> None:
        self.selection = area(x, unit, SHADE, 0.3)
        self.pivot = line(x, unit, FIT, 1.5, line_style="dashed")
        self.marks = [self.selection, self.pivot]

    def draw(self, scene: Scene) -> None:
        pivot = scene.pivot
        trace(self.pivot, NOTHING if pivot is None else (np.full(2, float(pivot)), np.arange(2.0)))
