"""The figure of a profile."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from nmrwidgets.analysis.profiling import Library, Profile
from nmrwidgets.plotting import _colours
from nmrwidgets.plotting._figure import NotebookFigure
from nmrwidgets.plotting._traces import gaps_in
from nmrwidgets.spectra import Floats, Region, points_in, ppm_range

_COLOURED = 7  # as many as there are colours


def plot_profile(
    profile: Profile,
    *,
    region: Region | None = None,
    compounds: Iterable[str] | None = None,
    figsize: tuple[float, float] = (9.0, 4.5),
    title: str | None = None,
) -> Figure:
    """Draw the data, the fit and some compounds, above the subtraction line.

    By default the region holds all that was detected, and the compounds are its largest.
    """
    table, ppm = profile.table, profile.data["ppm"].values
    clusters = profile.clusters.drop(table.index[~table["detected"]], level="compound")
    if region is None:
        shifts = clusters["ppm"] if len(clusters) else ppm
        region = shifts.min() - 0.2, shifts.max() + 0.2
    part = points_in(ppm, ppm_range(region), 2)
    if compounds is None:
        curves = {name: profile._curve(name)[part] for name in table.index}
        areas = {name: own.sum() for name, own in curves.items()}
        largest = sorted(areas, key=areas.__getitem__, reverse=True)[:_COLOURED]
        curves = {
            name: curves[name] for name in largest if areas[name] > 0.003 * sum(areas.values())
        }
    else:
        known = Library(())._with(profile._record.settings.compounds)
        names = [compounds] if isinstance(compounds, str) else compounds
        listed = [known._compound(name, "profile").name for name in names]
        curves = {name: profile._curve(name)[part] for name in listed}
    gaps = gaps_in(ppm[part])

    def broken(values: Floats) -> Floats:
        return np.insert(values.astype(float), gaps, np.nan)

    x, data, fitted, base = (
        broken(np.asarray(curve)[part])
        for curve in (ppm, profile.data, profile.fitted, profile.baseline)
    )
    figure = NotebookFigure(figsize=figsize, layout="constrained")
    top, strip = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    handles = [
        *top.plot(x, data, color="0.15", linewidth=0.7, zorder=3),
        *top.plot(x, fitted, color=_colours.FIT, linewidth=0.6, zorder=4),
    ]
    for curve, colour in zip(curves.values(), _colours.component_colours(len(curves)), strict=True):
        handles.append(
            top.fill_between(x, base, base + broken(curve), color=colour, alpha=0.55, lw=0)
        )
    legend = figure.legend(
        handles, ["Data", "Fit", *curves], loc="outside right upper", frameon=False, fontsize=8
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    strip.plot(x, data - fitted, color="0.15", linewidth=0.6)
    strip.set(xlim=(x[-1], x[0]), xlabel="¹H chemical shift (ppm)", ylabel="Data − fit")
    top.set_ylabel("Intensity")
    for axes in (top, strip):
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    if title:
        top.set_title(title, parse_math=False)
    return figure
