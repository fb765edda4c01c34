"""The page on a series: fit all runs, and see how any value changes through them."""

import html
from dataclasses import replace
from functools import partial

import ipywidgets as w
import numpy as np
import xarray as xr

from nmrwidgets.spectra import Floats
from nmrwidgets.widgets._controls import (
    Panel,
    box,
    button,
    checkbox,
    mark,
    menu,
    offer,
    reveal,
    text,
)
from nmrwidgets.widgets.layers import Trend
from nmrwidgets.widgets.panels._export import download_link
from nmrwidgets.widgets.persistence import series_file
from nmrwidgets.widgets.state import State, fit_all, is_current, open_fit, series_fit, table_of

_SHARED = {
    "j": ("J", "One value of each coupling for all runs"),
    "fwhm": ("Width", "One width of each component for all runs"),
    "lineshape": ("Shape", "One lineshape for all runs"),
    "phase": ("Phase", "One phase for all runs"),
}


class Series(Panel):
    watches = ("document", "display", "busy")

    def __init__(self, state: State) -> None:
        self._fit = button("Fit all runs", "Follow the models on screen through every run")
        self._stack = checkbox("Stack", "Draw the other runs above and below this one")
        self._csv = button("CSV", "Download the values of all runs", "download")
        self._shared = {name: checkbox(*words) for name, words in _SHARED.items()}
        self._value = menu("", "The value to plot")
        self._component = menu("", "The components to plot")
        self._against = menu("", "The coordinate to plot against")
        self._menus = box("nmrw-line", self._value, self._component, self._against)
        self._trend = Trend(self._open)
        self._note, self._link = w.HTML().add_class("nmrw-note"), w.HTML()
        self._drawn: tuple[object, ...] = ()
        self._names: list[str] = []
        self._x: Floats = np.empty(0)
        for control in self._menus.children:
            self.on(control, lambda _: None)
        shared = (self.on(box_, partial(self._share, name)) for name, box_ in self._shared.items())
        super().__init__(
            state,
            "nmrw-page",
            box(
                "nmrw-line",
                self.on(self._fit, partial(fit_all, state)).add_class("nmrw-primary"),
                self.on(self._stack, lambda on: state.adjust(stacked=on)).add_class("nmrw-stack"),
                self.on(self._csv, self._download),
            ),
            box("nmrw-flags", text("Share", "nmrw-note"), *shared),
            self._menus,
            self._trend.figure,
            self._note,
            self._link.add_class("nmrw-download"),
        )
        self.add_class("nmrw-series")

    def draw(self) -> None:
        state, series, source = (
            self.state,
            series_fit(self.state),
            self.state.document.source,
        )
        several = source is not None and source.runs > 1
        modelled = any(job.model.components for job in state.document.jobs)
        self._fit.disabled = not (several and modelled) or state.busy
        self._stack.value, self._csv.disabled = state.display.stacked, series is None
        for name, control in self._shared.items():
            control.value = name in state.display.shared
        reveal(self._menus, series is not None)
        mark(self, "nmrw-unfitted", series is None)
        if series is None:
            self._link.value = ""
            self._note.value = (
                "Fit the signals in one run. <b>Fit all runs</b> follows them through the rest."
                if several
                else "This is one spectrum. Open an arrayed experiment to fit a series."
            )
            return
        if self._drawn != self._choices:
            self._link.value = ""
            self._plot(table_of(series))
        self._trend.point_at(self._x[state.document.run])
        colours = self._colours()
        key = "&ensp; ".join(
            f'<i style="color:{colours[name]}">●</i>&nbsp;{html.escape(name)}'
            for name in self._names
        )
        hint = (
            "Click a point to open that fit."
            if is_current(state)
            else "These fits are from before your edit."
        )
        self._note.value = f"{key}<br>{hint}"

    @property
    def _choices(self) -> tuple[object, ...]:
        return self.state.display.series, *(control.value for control in self._menus.children)

    def _colours(self) -> dict[str, str]:
        series = self.state.display.series
        assert series is not None
        document = replace(self.state.document, jobs=series.jobs)
        return {n: c for k in range(len(series.jobs)) for n, c in document.colours(k).items()}

    def _plot(self, table: xr.Dataset) -> None:
        numbers = [str(name) for name, column in table.items() if column.dtype.kind == "f"]
        values = [n for n in numbers if not n.endswith("_stderr") and table[n].notnull().any()]
        coords = [str(n) for n, c in table.coords.items() if c.dims == ("run",) and n != "run"]
        coords = [name for name in coords if table[name].dtype.kind in "fiu"]
        names = table["component"].values.tolist()
        _keeping(self._value, sorted(values, key=lambda name: name != "area") or ["area"])
        _keeping(self._against, [*coords, "run"])
        chosen = self._component.value if self._component.value in names else ""
        offer(self._component, [("all", ""), *((name, name) for name in names)], chosen)
        reveal(self._component, len(names) > 1)
        reveal(self._against, bool(coords))
        self._names = [chosen] if chosen else names
        table, name, against = (
            table.sel(component=self._names),
            self._value.value,
            self._against.value,
        )
        y = table[name].transpose("run", "component").values
        errors = table.get(f"{name}_stderr", table[name] * 0).transpose("run", "component").values
        self._x = (
            np.arange(len(y), dtype=float) if against == "run" else table[against].values * 1.0
        )
        unit = table[against].attrs.get("units", "s" if against == "delay" else "")
        colours = self._colours()
        label = f"{against} ({unit})" if unit else against
        self._trend.draw(self._x, label, y, errors, [colours[name] for name in self._names])
        self._drawn = self._choices

    def _share(self, name: str, on: bool) -> None:
        now = self.state.display.shared
        self.state.adjust(shared=tuple(n for n in _SHARED if (on if n == name else n in now)))

    def _open(self, run: int, column: int) -> None:
        with self.state.attempt():
            if series_fit(self.state) is not None:
                open_fit(self.state, run, self._names[column])

    def _download(self) -> None:
        self._link.value = download_link(*series_file(self.state))


def _keeping(select: w.Dropdown, options: list[str]) -> None:
    offer(select, options, select.value if select.value in options else options[0])
