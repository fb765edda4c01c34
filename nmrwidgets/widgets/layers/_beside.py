"""Other samples, over the one on screen or stacked above it."""

import bqplot as bq
import numpy as np
import xarray as xr

from nmrwidgets.plotting import component_colours
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers._marks import SHADE, extent, line, stacked, trace
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import Beside, State, beside_solvent, decimated, visible

_STEP = 0.6  # of the signals' height, between two of a short stack
_SPREAD = 2.5  # and the most that a long one takes


def beside_colours(beside: Beside) -> dict[str, str]:
    return dict(zip(beside.keys, component_colours(len(beside.keys) + 1)[1:], strict=True))


class OtherSamples:
    def __init__(self, state: State, x: bq.Scale, y: bq.Scale) -> None:
        self._state = state
        self.line = line(x, y, SHADE)
        self.marks = [self.line]
        self.drawn: list[tuple[str, str]] = []  # names and colours

    def draw(self, scene: Scene) -> Floats | None:
        state, beside, curves, heights = self._state, self._state.beside, [], []
        self.drawn = []
        for key, colour in beside_colours(beside).items():
            sample = None if key == scene.document.key else state.sample(key)
            if sample and sample.document.source and sample.document.spectrum is not None:
                ppm, values, counted = _in_view(sample.document.spectrum, scene)
                if len(ppm) > 2:
                    curves.append((ppm, values))
                    heights.append(extent(counted))
                    self.drawn.append((sample.document.source.title, colour))
        ends, scales, offsets = (
            np.array(heights).reshape(-1, 2),
            np.ones(len(curves)),
            np.zeros(len(curves)),
        )
        if curves:
            own = extent(_in_view(scene.spectrum, scene)[2])
            if beside.same_height:
                scales = np.abs(own).max() / np.abs(ends).max(axis=1)
            ends = ends * scales[:, None]
            if beside.stacked:
                step = max(np.ptp(own), np.ptp(ends)) * min(_STEP, _SPREAD / len(curves))
                offsets = step * np.arange(1, len(curves) + 1)
        placed = [
            (ppm, values * scale + offset / scene.gain)
            for (ppm, values), scale, offset in zip(curves, scales, offsets, strict=True)
        ]
        trace(self.line, stacked(placed), colors=[colour for _, colour in self.drawn] or [SHADE])
        return (ends + offsets[:, None]).ravel() if curves else None


def _in_view(spectrum: xr.DataArray, scene: Scene) -> tuple[Floats, Floats, Floats]:
    """Shifts, values, and those of the values that the scale must hold."""
    axis = spectrum["ppm"].values
    part = visible(axis, scene.view)
    ppm, values = decimated(axis[part], getattr(spectrum.values[part], scene.part), scene.bins)
    counted = beside_solvent(ppm, values, spectrum.attrs["mhz"], ()) if len(ppm) > 2 else values
    return ppm, values, counted
