"""One value of each component against the coordinate of a series."""

from collections.abc import Callable, Sequence
from typing import Any

import bqplot as bq
import numpy as np
from matplotlib.ticker import MaxNLocator

from nmrwidgets.plotting import UNRESOLVED
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._marks import Curve

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Trend:
    """Points with error bars. `picked` is given the run and the column of a clicked one."""

    def __init__(self, picked: Callable[[int, int], None]) -> None:
        self._picked, self._cells = picked, np.empty((0, 2), int)
        self._powers = (0, 0)  # of ten, that x and y are drawn in
        self._x, self._y, unit = x, y, _ = [_marks.scale() for _ in range(3)]
        self._here = _marks.line(x, unit, _marks.SHADE, 9, opacities=[0.3])
        self._bars = _marks.line(x, y, _marks.INK, 1, opacities=[0.6])
        self._points = bq.Scatter(scales={"x": x, "y": y}, default_size=40)
        self._points.on_element_click(self._clicked)
        self._across = bq.Axis(scale=x, grid_lines="none", tick_format="~g", label_offset="2.8em")
        self._up = bq.Axis(
            scale=y, side="left", grid_lines="none", tick_format="~g", label_offset="4.2em"
        )
        self._curves = _marks.line(x, y, _marks.INK, 1.2)
        self.crosses = _marks.line(x, y, UNRESOLVED, 2)
        marks = [self._here, self._curves, self._points, self._bars, self.crosses]
        self._off = _marks.scale()
        self._residuals = bq.Scatter(scales={"x": x, "y": self._off}, default_size=12)
        self._zero = _marks.line(unit, self._off, _marks.INK, 0.5, opacities=[0.5])
        _marks.trace(self._zero, (np.arange(2.0), np.zeros(2)))
        self._off_axis = bq.Axis(scale=self._off, side="left", grid_lines="none")
        self.strip = _marks.figure(
            "nmrw-trend-residual",
            [self._zero, self._residuals],
            self._off_axis,
            top=6,
            bottom=6,
            left=62,
            right=8,
        )
        self.figure = _marks.figure(
            "nmrw-trend", marks, self._across, self._up, top=6, bottom=36, left=62, right=8
        )

    def draw(
        self,
        x: Floats,
        labels: tuple[str, str],
        values: Floats,
        errors: Floats,
        colours: Sequence[str],
        *,
        left_out: Sequence[int] = (),
        falling: bool = False,
    ) -> None:
        """`values` and `errors` have a row for each run and a column for each colour.

        `labels` are of x and y. The runs in `left_out` are crossed out.
        A `falling` axis is one of shifts.
        """
        self._cells = np.argwhere(np.isfinite(values) & np.isfinite(x)[:, None])
        runs, columns = self._cells.T
        x, y, errors = x[runs], values[runs, columns], np.nan_to_num(errors[runs, columns])
        self._powers = _power_of(x), _power_of(y)
        x, y, errors = (
            x / 10.0 ** self._powers[0],
            *(v / 10.0 ** self._powers[1] for v in (y, errors)),
        )
        # A few huge errors must not flatten the rest.
        reach = np.minimum(errors, 3 * np.median(errors)) if len(errors) else errors
        for axis, numbers in ((self._across, x), (self._up, np.append(y - reach, y + reach))):
            low, high = _marks.extent(numbers)
            margin = 0.06 * (high - low)
            ends = (low - margin, high + margin)[:: -1 if falling and axis is self._across else 1]
            _tick(axis, _ticks(low - margin, high + margin))
            _marks.update(axis.scale, min=ends[0], max=ends[1])
        self._across.label, self._up.label = map(_scaled, labels, self._powers)
        out = np.isin(runs, left_out)
        wide, tall = 0.011 * (self._x.max - self._x.min), 0.022 * (self._y.max - self._y.min)
        arms = [
            (a + wide * np.array([-1, 1]), b + tall * np.array([-side, side]))
            for a, b in zip(x[out], y[out], strict=True)
            for side in (1, -1)
        ]
        _marks.trace(self.crosses, _marks.joined(arms))
        # bqplot puts a line's hidden name at its last point, so that must not be a gap.
        bars = np.column_stack([y - errors, y + errors, np.full(len(y), np.nan)])
        _marks.trace(self._bars, (np.repeat(x, 3)[:-1], bars.ravel()[:-1]))
        _marks.update(
            self._points,
            x=x,
            y=y,
            colors=[colours[k] for k in columns] or ["gray"],
            opacities=np.where(out, 0.35, 1.0) if len(runs) else np.ones(1),
            default_size=40 if len(runs) < 100 else 12,
        )

    def draw_curves(
        self, curves: Sequence[Curve], residuals: Sequence[Curve], colours: Sequence[str]
    ) -> None:
        across, up = (10.0**power for power in self._powers)
        curves, residuals = (
            [(x / across, y / up) for x, y in each] for each in (curves, residuals)
        )
        _marks.trace(self._curves, _marks.stacked(curves), colors=list(colours) or ["gray"])
        x, y = (np.concatenate([each[k] for each in residuals] or [np.empty(0)]) for k in (0, 1))
        each = [colour for colour, (own, _) in zip(colours, residuals, strict=True) for _ in own]
        reach = float(np.abs(y[np.isfinite(y)]).max(initial=0)) or 1.0
        _tick(self._off_axis, _ticks(0, reach)[-1] * np.array([-1, 1]))
        _marks.update(self._off, min=-1.1 * reach, max=1.1 * reach)
        _marks.update(self._residuals, x=x, y=y, colors=each or ["gray"])

    def point_at(self, x: float) -> None:
        _marks.trace(
            self._here,
            (np.full(2, x / 10.0 ** self._powers[0]), np.arange(2.0))
            if np.isfinite(x)
            else _marks.NOTHING,
        )

    def _clicked(self, _: bq.Mark, event: dict[str, Any]) -> None:
        if (index := event["data"]["index"]) < len(self._cells):
            self._picked(*self._cells[index].tolist())


def _power_of(values: Floats) -> int:
    """A multiple of three that keeps the ticks short."""
    largest = float(np.abs(values).max(initial=0))
    return 0 if not largest or 0.01 <= largest < 1e5 else 3 * int(np.log10(largest) // 3)


def _scaled(label: str, power: int) -> str:
    factor, (name, _, unit) = f"10{str(power).translate(_RAISED)}", label.partition(" (")
    scaled = f"{name} ({factor} {unit}" if unit else f"{label} / {factor}"
    return scaled if power else label


def _tick(axis: bq.Axis, ticks: Floats) -> None:
    """All with the same decimals."""
    step = min(np.abs(ticks[ticks != 0]).min(initial=1), np.diff(ticks).min(initial=1))
    decimals = max(-int(np.floor(np.log10(step) + 1e-6)), 0)
    _marks.update(axis, tick_values=ticks, tick_format=f".{decimals}f")


def _ticks(low: float, high: float) -> Floats:
    """A few round numbers; bqplot's own are either too many or not round."""
    ticks = np.array(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(low <= ticks) & (ticks <= high)]
