"""One value of each component against the coordinate of a series."""

from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import numpy as np
from matplotlib.ticker import MaxNLocator

from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers import _marks


class Trend:
    """Points with error bars. `picked` is given the run and the column of a clicked one."""

    def __init__(self, picked: Callable[[int, int], None]) -> None:
        self._picked, self._cells = picked, np.empty((0, 2), int)
        self._x, self._y, unit = x, y, _ = [_marks.scale() for _ in range(3)]
        self._here = _marks.line(x, unit, _marks.SHADE, 9, opacities=[0.3])
        self._bars = _marks.line(x, y, _marks.INK, 1, opacities=[0.6])
        self._points = bq.Scatter(scales={"x": x, "y": y}, default_size=24)
        self._points.on_element_click(self._clicked)
        self._across = bq.Axis(scale=x, grid_lines="none", tick_format="~g", label_offset="28px")
        self._up = bq.Axis(scale=y, side="left", grid_lines="none", tick_format="~g")
        marks = [self._here, self._points, self._bars]
        self.figure = _marks.figure(
            "nmrw-trend", marks, self._across, self._up, top=6, bottom=34, left=50, right=8
        )

    def draw(
        self, x: Floats, label: str, values: Floats, errors: Floats, colours: Sequence[str]
    ) -> None:
        """`values` and `errors` have a row for each run and a column for each colour."""
        self._cells = np.argwhere(np.isfinite(values) & np.isfinite(x)[:, None])
        runs, columns = self._cells.T
        x, y, errors = x[runs], values[runs, columns], np.nan_to_num(errors[runs, columns])
        # A few huge errors must not flatten the rest.
        reach = np.minimum(errors, 3 * np.median(errors)) if len(errors) else errors
        for axis, numbers in ((self._across, x), (self._up, np.append(y - reach, y + reach))):
            low, high = _marks.extent(numbers)
            margin = 0.06 * (high - low)
            _marks.update(axis.scale, min=low - margin, max=high + margin)
            _marks.update(axis, tick_values=_ticks(low - margin, high + margin))
        self._across.label = label
        ends = np.column_stack([y - errors, y + errors, np.full(len(y), np.nan)])
        _marks.trace(self._bars, (np.repeat(x, 3), ends.ravel()))
        _marks.update(self._points, x=x, y=y, colors=[colours[k] for k in columns] or ["gray"])

    def point_at(self, x: float) -> None:
        _marks.trace(self._here, (np.full(2, x), np.arange(2.0)))

    def _clicked(self, _: bq.Mark, event: dict[str, Any]) -> None:
        if (index := event["data"]["index"]) < len(self._cells):
            self._picked(*self._cells[index].tolist())


def _ticks(low: float, high: float) -> Floats:
    """A few round numbers; bqplot's own are either too many or not round."""
    ticks = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(low <= ticks) & (ticks <= high)]
