"""The figure of curves through a series."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from nmrwidgets.analysis.curves import CurveFit
from nmrwidgets.fitting.result import with_error
from nmrwidgets.plotting import _colours
from nmrwidgets.plotting._figure import NotebookFigure
from nmrwidgets.spectra import choice

_NAMED = 14  # more than these would bury the figure in its legend
_MARKERS = "osD^v"
_SYMBOLS = {"t1": "T₁", "rate": "rate", "slope": "slope"}


def plot_curves(
    result: CurveFit,
    *,
    components: str | Sequence[str] | None = None,
    figsize: tuple[float, float] = (7.0, 4.0),
    title: str | None = None,
) -> Figure:
    solutions = result._solutions
    if components is not None:
        wanted = [components] if isinstance(components, str) else components
        names = [n if n in solutions else choice(n, "component", solutions) for n in wanted]
        solutions = {name: solutions[name] for name in names}
    figure = NotebookFigure(figsize=figsize, layout="constrained")
    top, strip = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    main, handles, labels = result.table.columns[0], [], []
    colours = _colours.component_colours(len(solutions))
    for index, (name, each) in enumerate(solutions.items()):
        style = {"color": colours[index], "marker": _MARKERS[index % 5], "ms": 3.5, "ls": ""}
        # Denser at the start, where a fast exponential does all its changing.
        x = each.x.min() + np.ptp(each.x) * np.linspace(0, 1, 300) ** 3
        top.plot(x, each.curve.at(x, each.parameters), color=colours[index], linewidth=1)
        handles.append(top.errorbar(each.x, each.y, each.stderr, elinewidth=0.8, **style)[0])
        residual = each.y - each.curve.at(each.x, each.parameters)
        strip.errorbar(each.x, residual, each.stderr, elinewidth=0.8, **style)
        value, error = result.table.loc[name, [main, f"{main}_stderr"]]
        text = "not determined" if each.unbounded else f"= {with_error(value, error)}"
        labels.append(f"{name[:24]}: {_SYMBOLS[main]} {text}")
    strip.axhline(0, color=_colours.BASELINE, linewidth=0.5)
    for axes in (top, strip):
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
        axes.yaxis.get_offset_text().set(fontsize=8)
    top.set_ylabel(result._points.quantity, fontsize=9, parse_math=False)
    strip.set_ylabel("residual", fontsize=9)
    strip.set_xlabel(result._x_label, fontsize=9, parse_math=False)
    figure.align_ylabels()
    if title is not None:
        top.set_title(title, fontsize=10, fontweight="bold", parse_math=False)
    if 0 < len(labels) <= _NAMED:
        # The labels are set afterwards, since a legend drops those that start with an underscore.
        blank = ["label"] * len(labels)
        legend = figure.legend(handles, blank, loc="outside right upper", frameon=False, fontsize=8)
        for entry, label in zip(legend.get_texts(), labels, strict=True):
            entry.set(text=label, parse_math=False, usetex=False)
    return figure
