"""Marks on the peaks, and the curves and values of plain integrals."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import INTEGRAL, PEAK, integral_curves, spread
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers._marks import NOTHING, joined, line, trace, update
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import State, measuring

_PITCH = 1 / 46  # of the view, between upright labels in a narrow plot
_FAINT = 0.01  # of the tallest peak in view, at no magnification


class Measures:
    def __init__(self, state: State, x: bq.Scale, unit: bq.Scale) -> None:
        self._state = state
        self.curves, self.leaders = line(x, unit, INTEGRAL, 1), line(x, unit, PEAK, 0.6)
        self.values, self.shifts = _labels(x, unit, INTEGRAL), _labels(x, unit, PEAK)
        self.marks = [self.curves, self.leaders, self.values, self.shifts]

    def draw(self, scene: Scene) -> None:
        display, is_settled = self._state.display, self._state.trial is None
        self._draw_peaks(scene, display.peaks and is_settled)
        self._draw_integrals(scene, display.integrals and is_settled)

    def _draw_peaks(self, scene: Scene, shown: bool) -> None:
        ppm, texts = np.empty(0), []
        if shown:
            table = measuring.peaks(self._state)
            size = table["height"][table["ppm"].between(*scene.view)].abs()
            kept = size[size >= _FAINT * size.max() / scene.gain].nlargest(int(0.8 / _PITCH))
            ppm = np.sort(table["ppm"][kept.index].to_numpy())
            digits = 3 if scene.spectrum.attrs.get("nucleus", "1H") == "1H" else 2
            texts = [f"{each:.{digits}f}" for each in ppm]
        places = spread(ppm, _PITCH * np.ptp(scene.view), *scene.view)
        heights = np.array([0.7, 0.73, 0.78, 0.8])
        leaders = [(np.array([a, a, b, b]), heights) for a, b in zip(ppm, places, strict=True)]
        trace(self.leaders, joined(leaders))
        _write(self.shifts, places, np.full(len(places), 0.81), texts)

    def _draw_integrals(self, scene: Scene, shown: bool) -> None:
        if not shown:
            trace(self.curves, NOTHING)
            _write(self.values, *NOTHING, [])
            return
        table, (low, high) = measuring.integrals(self._state), scene.view
        table = table[(table["ppm_to"] > low) & (table["ppm_from"] < high)].sort_values("ppm_from")
        curves = [(x, 0.2 + 0.35 * y) for x, y in integral_curves(scene.spectrum, table)]
        trace(self.curves, joined(curves))
        kept = np.sort(np.argsort(-table["integral"].abs().to_numpy())[: int(0.8 / _PITCH)])
        ends = table["ppm_from"].to_numpy()[kept].clip(low, high)
        texts = [f"{value:.2f}" for value in table["relative"].to_numpy()[kept]]
        heights = np.array([curves[k][1][-1] + 0.02 for k in kept])
        _write(self.values, spread(ends, _PITCH * (high - low), low, high), heights, texts)


def _labels(x: bq.Scale, y: bq.Scale, colour: str) -> bq.Label:
    style = {"default_size": 11, "font_weight": "normal", "rotate_angle": -90, "align": "start"}
    return bq.Label(scales={"x": x, "y": y}, colors=[colour], **style)


def _write(mark: bq.Label, x: Floats, y: Floats, texts: list[str]) -> None:
    if len(texts) or len(mark.x):
        update(mark, x=x, y=y, text=texts)
