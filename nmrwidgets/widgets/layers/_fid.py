"""The FID as windowed, with the window over it. It covers the spectrum while it is shown."""

import bqplot as bq
import numpy as np
import xarray as xr

from nmrwidgets.plotting import FIT
from nmrwidgets.spectra import Region
from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._scene import Scene
from nmrwidgets.widgets.state import Source, decimated, visible

_LEAST_POINTS = 8  # on screen


class Fid:
    def __init__(self) -> None:
        self._x, self._y, unit = (_marks.scale() for _ in range(3))
        unit.min, unit.max = -1.1, 1.1
        self.line = _marks.line(self._x, self._y, _marks.INK)
        self.window = _marks.line(self._x, unit, FIT, 1.5)
        self.marks = [self.line, self.window]
        axis = bq.Axis(scale=self._x, grid_lines="none", num_ticks=None)
        self.figure = _marks.figure("nmrw-fid", self.marks, axis, bottom=24)
        self.view: Region = (0.0, 1.0)  # in seconds
        self.whole = self.view
        self._shown: tuple[Source | None, int] = (None, 0)
        self._fid: xr.DataArray | None = None
        self._envelope: xr.DataArray | None = None

    def draw(self, scene: Scene) -> None:
        source, run = scene.document.source, scene.document.run
        if source is not None and (source, run) != self._shown:
            self._shown, self._fid, self._envelope = (
                (source, run),
                source.fid(run),
                source.envelope(),
            )
        if self._fid is None or self._envelope is None:
            return
        time, window = self._fid["time"].values, self._envelope.values
        if (whole := (float(time[0]), float(time[-1]))) != self.whole:
            self.view = self.whole = whole
        part = visible(time, self.view)
        curve = decimated(time[part], getattr(self._fid.values, scene.part)[part], _marks.BINS)
        reach = 1.1 * (float(np.abs(curve[1]).max()) or 1) / scene.gain
        _marks.update(self._x, min=self.view[0], max=self.view[1])
        _marks.rescale(self._y, -reach, reach)
        _marks.trace(self.line, curve)
        tallest = np.abs(window).max() or 1
        _marks.trace(self.window, decimated(time[part], window[part] / tallest, 200))

    @property
    def least_width(self) -> float:
        points = _LEAST_POINTS if self._fid is None else self._fid.size
        return (self.whole[1] - self.whole[0]) * _LEAST_POINTS / points

    def move(self, start: float, width: float) -> None:
        """Show these seconds at the next drawing, as far as the FID has them."""
        first, last = self.whole
        width = min(max(width, self.least_width), last - first)
        start = min(max(start, first), last - width)
        self.view = (start, start + width)

    def reset(self) -> None:
        self.view = self.whole
