"""The figure of a fit, for a paper or a report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from nmrwidgets.fitting.result import FitResult
from nmrwidgets.plotting import _colours
from nmrwidgets.plotting._figure import NotebookFigure
from nmrwidgets.plotting._text import shift_label
from nmrwidgets.plotting._traces import Traces, traces
from nmrwidgets.spectra import InputError, Region, shown

_NAMED_COMPONENTS = 12  # more than these would bury the figure in its legend
_USUAL_SIZE = (7.0, 4.0)
_PANEL_INCHES, _MOST_ROWS = 1.7, 4


def plot_fit(
    result: FitResult,
    *,
    figsize: tuple[float, float] = (7.0, 4.0),
    title: str | None = None,
    colours: Sequence[str] | None = None,
) -> Figure:
    """Draw the real part of the data, the fit and its components, above the residual.

    The band behind the residual is twice the noise's standard deviation on either side.

    Parameters
    ----------
    result
        The fit. Several regions become panels on one intensity scale, in up to four rows. Still
        more share one axis.
    figsize
        Width and height in inches. Text and lines are finer at the width of a journal's column.
    title
        Plain text above the figure.
    colours
        One for each component.
    """
    count = len(result.model.components)
    colours = _colours.component_colours(count) if colours is None else colours
    if isinstance(colours, str) or len(colours) != count:
        raise InputError(
            f"colours must list one for each of {count} components, but got {shown(colours)}."
        )
    return plot_fits([(result, colours)], figsize=figsize, title=title)


def plot_fits(
    fits: Sequence[tuple[FitResult, Sequence[str]]],
    *,
    figsize: tuple[float, float] = _USUAL_SIZE,
    title: str | None = None,
) -> Figure:
    """Several fits of one spectrum, each with its components' colours, as `plot_fit` draws one."""
    panels = [(region, *fit) for fit in fits for region in traces(fit[0])]
    panels.sort(key=lambda panel: -panel[0].ppm[0])
    size = float(np.interp(figsize[0], [3.3, 7], [7, 9]))  # of text, in points
    across = max(int(figsize[0] / _PANEL_INCHES), 3)
    cells = [panels] if len(panels) > _MOST_ROWS * across else [[panel] for panel in panels]
    rows = np.array_split(np.arange(len(cells)), -(-len(cells) // across))
    taller = 1 + 0.5 * (len(rows) - 1) * (figsize == _USUAL_SIZE)
    figure = NotebookFigure(figsize=(figsize[0], figsize[1] * taller), layout="constrained")
    grid = figure.add_gridspec(len(rows), 1)
    curves: dict[str, Any] = {}
    shaded: dict[FitResult, list[Any]] = {}
    leaders: list[Axes] = []
    for number, row in enumerate(rows):
        spans = [_span(cells[k]) for k in row]
        widths = np.ptp(spans, axis=1)
        shares = np.maximum(widths / widths.sum(), 0.6 / len(row))
        tops, strips = (
            grid[number]
            .subgridspec(2, len(row), height_ratios=(4, 1), width_ratios=shares)
            .subplots(squeeze=False, sharex="col", sharey="row")
        )
        for axes, leader in zip((tops[0], strips[0]), leaders, strict=False):
            leader.sharey(axes)
        leaders = [tops[0], strips[0]]
        for top, strip, k, span, share in zip(tops, strips, row, spans, shares, strict=True):
            for region, result, colours in cells[k]:
                handles = _draw_curves(top, region, result.model.baseline is not None, colours)
                lines = len(handles) - len(colours)
                curves |= {handle.get_label(): handle for handle in handles[:lines]}
                shaded[result] = handles[lines:]
                _draw_residual(strip, region, result.noise)
            strip.set_xlim(span[::-1])
            _space_ticks(strip, span, (figsize[0] - 0.9) * share / shares.sum() * 8 / size)
            for axes in (top, strip):
                _style(axes, size, is_first=top is tops[0])
            _mark_breaks(strip, left=top is not tops[0], right=top is not tops[-1])
        tops[0].set_ylabel("Intensity", fontsize=size)
        strips[0].set_ylabel("Residual" * (len(rows) == 1), fontsize=size)
    figure.align_ylabels()
    label = strips[0].set_xlabel if len(cells) == 1 else figure.supxlabel
    label(shift_label(fits[0][0].spectrum), fontsize=size, parse_math=False)
    names = [component.name for result in shaded for component in result.model.components]
    handles = [*curves.values(), *(handle for own in shaded.values() for handle in own)]
    _add_legend(figure, handles, names, title, size)
    return figure


def _span(panels: Sequence[tuple[Traces, FitResult, Sequence[str]]]) -> Region:
    return min(panel[0].ppm[0] for panel in panels), max(panel[0].ppm[-1] for panel in panels)


def _style(axes: Axes, size: float, *, is_first: bool) -> None:
    for line in axes.lines:
        line.set_linewidth(line.get_linewidth() * (size / 9) ** 2)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["left"].set_visible(is_first)
    axes.tick_params(left=is_first, labelsize=size - 1)
    axes.tick_params(which="both", width=0.6)
    axes.spines[:].set_linewidth(0.6)
    axes.ticklabel_format(axis="x", useOffset=False, style="plain")
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 4))
    axes.yaxis.get_offset_text().set(fontsize=size - 1, visible=is_first)


def _draw_curves(axes: Axes, region: Traces, baseline: bool, colours: Sequence[str]) -> list[Any]:
    """Draw one region, and return what the legend shows: the components come last."""
    handles: list[Any] = [
        *axes.plot(region.ppm, region.data, color="0.15", linewidth=1.3, label="Data"),
        *axes.plot(region.ppm, region.fitted, color=_colours.FIT, linewidth=0.9, label="Fit"),
    ]
    if baseline:
        style: dict[str, Any] = {"color": _colours.BASELINE, "linewidth": 0.8, "linestyle": "--"}
        handles += axes.plot(region.ppm, region.baseline, label="Baseline", **style)
    for curve, colour in zip(region.components, colours, strict=True):
        handles.append(
            axes.fill_between(
                region.ppm, region.baseline, curve, color=colour, alpha=0.35, linewidth=0
            )
        )
    axes.spines["bottom"].set_visible(False)
    axes.tick_params(which="both", bottom=False)
    return handles


def _mark_breaks(axes: Axes, left: bool, right: bool) -> None:
    """Slashes where the shift axis jumps to another region."""
    ends = [0] * left + [1] * right
    style: dict[str, Any] = {"marker": [(-1, -2), (1, 2)], "markersize": 6, "markeredgewidth": 0.6}
    axes.plot(
        ends,
        [0] * len(ends),
        "k",
        ls="",
        transform=axes.transAxes,
        clip_on=False,
        scalex=False,
        scaley=False,
        in_layout=False,
        **style,
    )


def _draw_residual(axes: Axes, region: Traces, noise: float) -> None:
    if np.isfinite(noise):
        axes.axhspan(-2 * noise, 2 * noise, color="0.88", linewidth=0)
    axes.axhline(0, color=_colours.BASELINE, linewidth=0.5)
    axes.plot(region.ppm, region.residual, color="0.15", linewidth=0.5, label="Residual")


def _space_ticks(axes: Axes, span: Region, inches: float) -> None:
    """Round shifts as ticks, no closer than their labels allow in a panel about that wide."""
    low, high = span
    for count in range(max(round(2 * inches), 1), 0, -1):
        locator = MaxNLocator(count, steps=[1, 2, 4, 5, 10], min_n_ticks=1)
        ticks = np.asarray(locator.tick_values(low, high))
        characters = max(len(f"{tick:g}") for tick in ticks.round(9))
        if inches * (ticks[1] - ticks[0]) / (high - low) > 0.08 * (characters + 2):
            break
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_minor_locator(AutoMinorLocator())


def _add_legend(
    figure: Figure, handles: list[Any], names: list[str], title: str | None, size: float
) -> None:
    """Above the plot, which thus has the whole width."""
    labels = [handle.get_label() for handle in handles[: len(handles) - len(names)]]
    if len(names) <= _NAMED_COMPONENTS:
        labels += [name if len(name) <= 30 else f"{name[:29]}…" for name in names]
    inches = (0.62 * max(map(len, labels)) + 3) * (size - 1) / 72  # for one entry
    rows = -(-len(labels) // max(int(figure.get_figwidth() / inches), 1))
    # The labels are set afterwards, since a legend may drop those that start with an underscore.
    legend = figure.legend(
        handles[: len(labels)],
        ["label"] * len(labels),
        loc="outside upper center",
        ncols=-(-len(labels) // rows),
        frameon=False,
        fontsize=size - 1,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.2,
        title=title,
    )
    legend.get_title().set(fontsize=size + 1, fontweight="bold", parse_math=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False, usetex=False)
