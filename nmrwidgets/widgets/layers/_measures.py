"""Marks on the peaks, and the curves and values of plain integrals."""

import bqplot as bq
import numpy as np

from nmrwidgets.plotting import INTEGRAL, PEAK, integral_curves, spread
from nmrwidgets.spectra import Floats, Region
from nmrwidgets.widgets.layers._captions import LINE, shift_digits
from nmrwidgets.widgets.layers._marks import NOTHING, joined, labels, line, trace, update, write
from nmrwidgets.widgets.layers._scene import INTEGRAL_BAND, PEAK_BAND, Scene
from nmrwidgets.widgets.state import State, beside_solvent, decimated, measuring, visible

_FAINT = 0.01  # of the tallest peak in view, at no magnification
_FULL = 0.7  # of the plot's width that labels may fill


class Measures:
    """`peaks` and `spans` are those that are drawn."""

    def __init__(self, state: State, x: bq.Scale, y: bq.Scale, unit: bq.Scale) -> None:
        self._state = state
        self.curves, self.leaders = line(x, y, INTEGRAL, 1), line(x, unit, PEAK, 0.6)
        self.brackets = line(x, unit, INTEGRAL, 1)
        self.values = labels(x, unit, INTEGRAL, upright=True, align="end")
        self.shifts = labels(x, unit, PEAK, upright=True)
        self.tips = bq.Scatter(scales={"x": x, "y": unit}, colors=[PEAK], default_size=20)
        self.marks = [self.curves, self.brackets, self.leaders, self.values, self.shifts, self.tips]
        self.peaks: Floats = np.empty(0)
        self.spans: list[Region] = []
        self._valued: list[Region] = []  # those spans that have room for their value
        self._band = (0.0, 0.0)  # the heights of the peaks' labels
        self._foot = 0.0  # and the one below which the integrals' values are

    def draw(self, scene: Scene) -> None:
        pitch, most = LINE * np.ptp(scene.view) / scene.pixels, int(_FULL * scene.pixels / LINE)
        self._draw_peaks(scene, pitch, most)
        self._draw_integrals(scene, pitch, most)

    def peak_at(self, ppm: float, height: float, pixel: float) -> float | None:
        """The one whose label or tip is there."""
        low, high = self._band
        if not len(self.peaks) or not low - 0.025 <= height <= high:
            return None
        apart = abs((self.peaks if height < low + 0.035 else self.shifts.x) - ppm)
        return float(self.peaks[apart.argmin()]) if apart.min() <= LINE / 2 * pixel else None

    def integral_at(self, ppm: float, height: float, pixel: float) -> Region | None:
        """The one whose value or bracket is there."""
        if not self.spans or height > self._foot + 0.01:
            return None
        if (apart := abs(self.values.x - ppm)).min() <= LINE / 2 * pixel:
            return self._valued[int(apart.argmin())]
        return next((span for span in self.spans if span[0] <= ppm <= span[1]), None)

    def _draw_peaks(self, scene: Scene, pitch: float, most: int) -> None:
        ppm = np.empty(0)
        if scene.peaks:
            table = measuring.peaks(self._state)
            table = table[table["ppm"].between(*scene.view)]
            size = table["height"].abs()
            faint = _FAINT * min(size.max(), _tallest(scene)) / scene.gain
            size = size.mask(table["ppm"].isin(scene.document.picks.added), np.inf)
            ppm = np.sort(table["ppm"][size[size >= faint].nlargest(most).index].to_numpy())
        self.peaks, places = ppm, spread(ppm, pitch, *scene.view)
        heights = scene.top + (np.array([0, 5, 16, 19]) - PEAK_BAND) / scene.height
        leaders = [(np.array([a, a, b, b]), heights) for a, b in zip(ppm, places, strict=True)]
        trace(self.leaders, joined(leaders))
        self._band = (heights[0], scene.top)
        tips = ppm if scene.picking else ppm[:0]
        update(self.tips, x=tips, y=np.full(len(tips), heights[0]))
        texts = [f"{each:z.{shift_digits(scene.spectrum) + 1}f}" for each in ppm]
        foot = heights[-1] + 0.005
        write(self.shifts, [(x, foot, text) for x, text in zip(places, texts, strict=True)])

    def _draw_integrals(self, scene: Scene, pitch: float, most: int) -> None:
        if not scene.integrals:
            trace(self.curves, NOTHING)
            trace(self.brackets, NOTHING)
            write(self.values, [])
            self.spans = []
            return
        table, (low, high) = measuring.integrals(self._state), scene.view
        table = table[(table["ppm_to"] > low) & (table["ppm_from"] < high)].sort_values("ppm_from")
        # In the data's own scale, so that they stay under the next spectrum of a stack.
        tall = _tallest(scene) / scene.gain * (0.5 if self._state.beside.stacked else 1)
        curves = [(x, tall * (0.1 + 0.5 * y)) for x, y in integral_curves(scene.spectrum, table)]
        trace(self.curves, joined(curves))
        spans = table[["ppm_from", "ppm_to"]].to_numpy()
        heights = (INTEGRAL_BAND - np.array([0, 6, 6, 0])) / scene.height
        self._foot = heights[0]
        trace(self.brackets, joined([(np.repeat(span, 2), heights) for span in spans]))
        kept = np.sort(np.argsort(-table["integral"].abs().to_numpy())[:most])
        self.spans = [(start, stop) for start, stop in spans.tolist()]
        self._valued = [self.spans[k] for k in kept]
        places = spread(spans[kept].clip(low, high).mean(axis=1), pitch, low, high)
        values = zip(places, table["relative"].to_numpy()[kept], strict=True)
        top = heights[1] - 0.008
        write(self.values, [(x, top, f"{v:z.{2 if abs(v) < 100 else 0}f}") for x, v in values])


def _tallest(scene: Scene) -> float:
    """Of the peaks in view, but for a solvent that runs off the scale."""
    axis = scene.spectrum["ppm"].values
    part = visible(axis, scene.view)
    ppm, values = decimated(axis[part], scene.values[part], scene.bins)
    return float(abs(beside_solvent(ppm, values, scene.spectrum.attrs["mhz"], ())).max())
