"""The thin strip that shows where in the whole spectrum the view and the regions lie."""

import numpy as np
import xarray as xr

from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._data import Regions
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import beside_solvent, decimated, whole

_BINS = 400
_FRAME = "var(--jp-brand-color1, #1976d2)"


class Overview:
    def __init__(self) -> None:
        self._x, self._y, unit = (_marks.scale() for _ in range(3))
        self._regions = Regions(self._x, unit, 0.45)
        self.line = _marks.line(self._x, self._y, _marks.INK, 0.8, opacities=[0.7])
        self.frame = _marks.line(self._x, unit, _FRAME, 1.5, close_path=True, apply_clip=False)
        self.marks = [*self._regions.marks, self.line, self.frame]
        self.figure = _marks.figure("nmrw-overview", self.marks, top=3, bottom=3, right=8)
        self._spectrum: xr.DataArray | None = None

    def draw(self, scene: Scene) -> None:
        spectrum = scene.document.spectrum
        assert spectrum is not None
        first, last = whole(spectrum)
        if spectrum is not self._spectrum:
            self._spectrum = spectrum
            ppm, values = decimated(spectrum["ppm"].values, spectrum.values.real, _BINS)
            low, high = _marks.extent(beside_solvent(ppm, values, spectrum.attrs["mhz"], ()))
            _marks.update(self._x, min=last, max=first)
            _marks.update(self._y, min=low - 0.1 * (high - low), max=high + 0.1 * (high - low))
            _marks.trace(self.line, (ppm, values))
        self._regions.draw(scene)
        _marks.shade(self.frame, [tuple(np.clip(scene.view, first, last))])
