"""The plot as a figure for a file. The same layers draw it, so it is what the screen shows."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bqplot as bq
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from nmrwidgets.plotting import NotebookFigure
from nmrwidgets.spectra import InputError, Region
from nmrwidgets.widgets._controls import close_all
from nmrwidgets.widgets.layers import _marks
from nmrwidgets.widgets.layers._axis import axis_title
from nmrwidgets.widgets.layers._beside import OtherSamples
from nmrwidgets.widgets.layers._data import Data
from nmrwidgets.widgets.layers._fit import Components, Fitted
from nmrwidgets.widgets.layers._measures import Measures
from nmrwidgets.widgets.layers._residual import Residual
from nmrwidgets.widgets.layers._scene import Layer, Scene
from nmrwidgets.widgets.layers._signals import SignalLabels
from nmrwidgets.widgets.layers._stack import Stack
from nmrwidgets.widgets.state import State

_PIXELS, _HEIGHT, _PER_INCH = 900, 380, 110  # of the plot
_POINT = 72 / _PER_INCH  # one pixel
_BINS = 6000  # finer than print
_MARGIN, _AXIS, _STRIP, _INSET, _KEY_ROW = 20, 44, 44, 130, 15  # pixels
_MOST_INSETS = 6
_KEY_COLUMNS = 4


def printed(state: State, insets: Sequence[Region] = ()) -> Figure:
    """Without what is there to work with: handles, shaded regions and the marked row."""
    if (scene := Scene.of(state)) is None:
        raise InputError("No spectrum is open. Open one first.")
    if len(insets) > _MOST_INSETS:
        raise InputError(f"There is room for {_MOST_INSETS} insets, but there are {len(insets)}.")
    scene = replace(scene, picked=None, picking=False, pixels=_PIXELS, height=_HEIGHT, bins=_BINS)
    foot = _STRIP + 8 if scene.drawn else 0
    top = foot + _AXIS + _HEIGHT + _INSET * bool(insets)
    key_rows = -(-(len(state.beside.keys) + 1) // _KEY_COLUMNS) if state.beside.keys else 0
    size = np.array([_PIXELS + 2 * _MARGIN, top + _KEY_ROW * key_rows + 10])
    figure = NotebookFigure(figsize=size / _PER_INCH)

    def axes_at(left: float, bottom: float, width: float, height: float) -> Axes:
        box = np.array([_MARGIN + left, bottom, width, height]) / np.tile(size, 2)
        return figure.add_axes(tuple(box))

    main = axes_at(0, foot + _AXIS, _PIXELS, _HEIGHT)
    others = _spectrum(main, state, scene)
    main.set_xlabel(axis_title(scene), fontsize=8, parse_math=False)
    if scene.drawn:
        _residual(axes_at(0, 6, _PIXELS, _STRIP), scene)
    width = _PIXELS / max(len(insets), 2)
    for k, view in enumerate(insets):
        plain = replace(scene, view=view, gain=1, labelled=False, peaks=False, integrals=False)
        _spectrum(axes_at(k * width + 10, top - _INSET + 26, width - 20, _INSET - 26), state, plain)
    if others and scene.document.source is not None:
        _key(figure, [(scene.document.source.title, "black"), *others])
    return figure


def _spectrum(axes: Axes, state: State, scene: Scene) -> list[tuple[str, str]]:
    """Returns the names and colours of the other samples."""
    x, y, unit = (_marks.scale() for _ in range(3))
    beside = OtherSamples(state, x, y)
    layers: list[Layer] = [
        *(Stack(state, x, y), beside, Components(x, y), Data(x, y), Measures(state, x, y, unit)),
        *(Fitted(x, y), SignalLabels(x, unit)),
    ]
    marks = [mark for layer in layers for mark in layer.marks]
    try:
        axes.set(xlim=scene.view[::-1], ylim=scene.limits([each.draw(scene) for each in layers]))
        _copy(axes, marks, unit)
    finally:
        close_all(marks)
    axes.spines[["left", "right", "top"]].set_visible(False)
    axes.spines["bottom"].set_linewidth(0.6)
    axes.yaxis.set_visible(False)
    ticks = max(int(12 * axes.get_position().width), 2)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axes.xaxis.set_minor_locator(AutoMinorLocator())
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.tick_params(which="both", labelsize=7.5, width=0.6)
    return beside.drawn


def _residual(axes: Axes, scene: Scene) -> None:
    strip = Residual(_marks.scale())
    try:
        strip.draw(scene)
        axes.set(xlim=scene.view[::-1], ylim=(strip.y.min, strip.y.max))
        _copy(axes, strip.marks, None)
    finally:
        close_all([strip.figure])
    axes.set_axis_off()
    axes.text(0, 1.05, strip.caption, transform=axes.transAxes, fontsize=7, color="0.4")


def _key(figure: Figure, entries: list[tuple[str, str]]) -> None:
    lines = [Line2D([], [], color=colour, linewidth=1.2) for _, colour in entries]
    # The names are set afterwards, since a legend drops those that start with an underscore.
    blank = ["name"] * len(lines)
    key = figure.legend(
        lines, blank, loc="upper left", ncols=_KEY_COLUMNS, frameon=False, fontsize=7
    )
    for text, (name, _) in zip(key.get_texts(), entries, strict=True):
        text.set(text=name[:32], parse_math=False)


def _copy(axes: Axes, marks: Sequence[bq.Mark], unit: bq.Scale | None) -> None:
    """Those on the scale `unit` have their heights as shares of the plot's."""
    for order, mark in enumerate(marks):
        place = axes.get_xaxis_transform() if mark.scales["y"] is unit else axes.transData
        common: dict[str, Any] = {"transform": place, "zorder": order}
        if isinstance(mark, bq.Label):
            _write(axes, mark, common)
        elif mark.y.size:
            for k, (x, y) in enumerate(zip(*np.atleast_2d(mark.x, mark.y), strict=True)):
                if mark.fill == "inside":
                    colour, alpha = _nth(mark.fill_colors, k), _nth(mark.fill_opacities, k)
                    axes.fill(x, y, color=_on_paper(colour), alpha=alpha, linewidth=0, **common)
                else:
                    axes.plot(
                        x,
                        y,
                        color=_on_paper(_nth(mark.colors, k)),
                        alpha=_nth(mark.opacities if len(mark.opacities) else [1], k),
                        linewidth=0.8 * _POINT * mark.stroke_width,
                        linestyle=mark.line_style,
                        **common,
                    )


def _write(axes: Axes, mark: bq.Label, common: dict[str, Any]) -> None:
    texts = [] if mark.text is None else np.ravel(mark.text).tolist()
    for x, y, text in zip(mark.x, mark.y, texts, strict=True):
        axes.text(
            x,
            y,
            text,
            color=_on_paper(mark.colors[0]),
            fontsize=mark.default_size * _POINT,
            rotation=-mark.rotate_angle,
            rotation_mode="anchor",
            ha={"start": "left", "middle": "center", "end": "right"}[mark.align],
            va="center",
            parse_math=False,
            **common,
        )


def _nth(values: Sequence[Any], index: int) -> Any:
    return values[index % len(values)]


def _on_paper(colour: str) -> str:
    return "black" if colour == _marks.INK else colour
