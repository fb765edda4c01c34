"""bqplot's marks and figures as the plot uses them."""

from collections.abc import Sequence
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from nmrwidgets.spectra import Floats, Region

INK = "var(--jp-ui-font-color1, #222)"
SHADE = "#56b4e9"
BINS = 1000  # about one for each pixel

Curve = tuple[Floats, Floats]  # x and y
NOTHING: Curve = (np.empty(0), np.empty(0))


def scale() -> bq.LinearScale:
    """To reverse one, swap its limits: with ``reverse=True`` bqplot mirrors the pointer."""
    return bq.LinearScale(min=0, max=1, allow_padding=False)


def line(x: bq.Scale, y: bq.Scale, colour: str, width: float = 1, **style: Any) -> bq.Lines:
    return bq.Lines(scales={"x": x, "y": y}, colors=[colour], stroke_width=width, **style)


def area(x: bq.Scale, y: bq.Scale, colour: str, opacity: float) -> bq.Lines:
    return line(
        x, y, "transparent", 0, fill="inside", fill_colors=[colour], fill_opacities=[opacity]
    )


def labels(
    x: bq.Scale, y: bq.Scale, colour: str = INK, *, upright: bool = False, align: str = ""
) -> bq.Label:
    return bq.Label(
        scales={"x": x, "y": y},
        colors=[colour],
        default_size=11,
        font_weight="normal",
        rotate_angle=-90 * upright,
        align=align or ("start" if upright else "middle"),
    )


def write(mark: bq.Label, entries: Sequence[tuple[float, float, str]]) -> None:
    """Each text at its x and y."""
    texts = [text for *_, text in entries]
    if texts or len(mark.x):
        x, y = np.array([entry[:2] for entry in entries], float).reshape(-1, 2).T
        with mark.hold_sync():
            update(mark, x=x.copy(), y=y.copy())
            if mark.text is None or np.ravel(mark.text).tolist() != texts:
                mark.text = texts


def figure(css_class: str, marks: Sequence[bq.Mark], *axes: bq.Axis, **margin: int) -> bq.Figure:
    made = bq.Figure(
        marks=list(marks),
        axes=list(axes),
        fig_margin={"top": 2, "bottom": 2, "left": 12, "right": 12, **margin},
        padding_y=0,
        min_aspect_ratio=0,
        max_aspect_ratio=1000,
        display_toolbar=False,
    )
    return made.add_class(css_class)


def update(widget: w.Widget, **values: Any) -> None:
    """Change several traits in one message, so that the browser never sees half of a change."""
    with widget.hold_sync():
        for name, value in values.items():
            old = getattr(widget, name)
            if not (isinstance(value, np.ndarray) and np.array_equal(old, value, equal_nan=True)):
                setattr(widget, name, value)


def trace(mark: bq.Lines, curve: Curve, **style: Any) -> None:
    update(mark, x=curve[0], y=curve[1], **style)


def shade(band: bq.Lines, regions: Sequence[Region], low: float = 0, high: float = 1) -> None:
    x = np.repeat(np.array(regions, float).ravel(), 2)
    update(band, x=x, y=np.tile(np.array([low, high, high, low], float), len(regions)))


def rescale(y: bq.Scale, low: float, high: float, slack: float = 0.02) -> None:
    """A new scale redraws all of its marks, so a change within `slack` of the span is skipped."""
    if max(abs(y.min - low), abs(y.max - high)) > slack * (high - low):
        update(y, min=low, max=high)


def joined(curves: Sequence[Curve]) -> Curve:
    """One curve, with a gap after each of these but the last."""
    if not curves:
        return NOTHING
    x = np.concatenate([np.append(x, x[-1]) for x, _ in curves])
    return x[:-1], np.concatenate([np.append(y, np.nan) for _, y in curves])[:-1]


def stacked(curves: Sequence[Curve]) -> Curve:
    """Curves as the rows of one mark. The shorter ones repeat their last point."""
    if not curves:
        return NOTHING
    places = np.arange(max(len(x) for x, _ in curves))
    x, y = (np.array([c[k].take(places, mode="clip") for c in curves]) for k in (0, 1))
    return x, y


def extent(values: Floats) -> tuple[float, float]:
    """The least and the greatest value, and never the same number twice."""
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    return (low, high) if low < high else (low - (abs(low) or 1), high + (abs(high) or 1))
