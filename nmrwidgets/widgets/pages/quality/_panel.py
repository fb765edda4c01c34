"""The page on how good the fit is, and which of its values trade against each other."""

import html
from dataclasses import replace

import ipywidgets as w
import numpy as np
import pandas as pd

from nmrwidgets.fitting.result import FitResult
from nmrwidgets.widgets._controls import Panel, button
from nmrwidgets.widgets.panels import AdvicePanel
from nmrwidgets.widgets.state import State, correlations, key_words, plain

_MAP_SIZE = 16  # values; of more, the most strongly correlated are shown
_PAIRS = 4


class Quality(Panel):
    watches = ("result", "document", "busy")

    def __init__(self, state: State) -> None:
        self._text = w.HTML().add_class("nmrw-quality")
        self._resample = button("Bootstrap", "95% intervals from 1,000 refits of resampled noise")
        super().__init__(
            state,
            "nmrw-page",
            AdvicePanel(state),
            self.on(self._resample, self._bootstrap),
            self._text,
        )

    def draw(self) -> None:
        self._resample.disabled = self.state.result is None or self.state.busy
        if (result := self.state.result) is None:
            self._text.value = '<p class="nmrw-note">There is no fit to judge yet.</p>'
        else:
            intervals = _intervals(self.state.document.job.intervals)
            self._text.value = _figures(result) + _areas(result) + intervals + _correlations(result)

    def _bootstrap(self) -> None:
        state, result = self.state, self.state.result
        assert result is not None
        state.work(
            "Resampling",
            lambda progress: result.bootstrap(seed=0, progress=progress),
            lambda table: state.amend(
                state.document.with_job(replace(state.document.job, intervals=table))
            ),
        )


def _intervals(table: pd.DataFrame | None) -> str:
    if table is None:
        return ""
    rows = "".join(
        f"<li>{html.escape(str(name))}: "
        f"{plain(row['area_low'], 5)} to {plain(row['area_high'], 5)}"
        f"{'' if row['resolved'] else ', <em>not resolved</em>'}</li>"
        for name, row in table.iterrows()
    )
    return f"<h4>95% intervals of the areas</h4><ul>{rows}</ul>"


def _areas(result: FitResult) -> str:
    table = result.table[:_MAP_SIZE]
    if "integral" not in table:
        return ""
    shares = table[["area_stderr", "area_uncertainty"]].div(table["area"].abs(), axis=0).to_numpy()
    rows = "".join(
        f"<li>{html.escape(str(name))}: ±{whole:.2%} (noise {noise:.2%}), "
        f"integral {plain(integral, 5)}</li>"
        for name, (noise, whole), integral in zip(
            table.index, shares, table["integral"], strict=True
        )
        if whole < 10
    )
    return f"<h4>Errors of the areas</h4><ul>{rows}</ul>" * bool(rows)


def _figures(result: FitResult) -> str:
    ratio = np.sqrt(result.reduced_chi2)
    words = (
        "Only noise is left"
        if ratio < 1.2
        else f"The residual is {plain(ratio, 2)} times the noise"
    )
    rows = {
        "Reduced χ²": (plain(result.reduced_chi2), "Near 1 where only noise is left"),
        "BIC": (f"{result.bic:,.0f}", "Lower is better, between fits of the same points"),
        "Noise": (plain(result.noise), "Its standard deviation in one point"),
        "Phase": (f"{result.phase:.1f}°", "The phase error that the fit found in the data"),
    }
    entries = "".join(f'<dt title="{t}">{name}</dt><dd>{v}</dd>' for name, (v, t) in rows.items())
    return f"<p>{words}{'' if result.converged else '; not converged'}.</p><dl>{entries}</dl>"


def _correlations(result: FitResult) -> str:
    keys, matrix = correlations(result)
    if len(keys) < 2:
        return ""
    names = [html.escape(key_words(result.model, key)) for key in keys]
    strength = np.abs(matrix - np.eye(len(keys)))
    strongest = np.argsort(-np.triu(strength), axis=None, kind="stable")[:_PAIRS]
    pairs = "".join(
        f"<li><b>{matrix[i, k]:+.2f}</b> {names[i]} and {names[k]}</li>"
        for i, k in zip(*np.unravel_index(strongest, matrix.shape), strict=True)
        if i < k
    )
    shown = np.sort(np.argsort(-strength.max(axis=1), kind="stable")[:_MAP_SIZE])
    rows = "".join(
        f"<tr><th>{names[i]}</th>"
        + "".join(_square(matrix[i, k], f"{names[i]} and {names[k]}") for k in shown if k <= i)
        + "</tr>"
        for i in shown
    )
    return (
        f"<h4>Correlations</h4><ul>{pairs}</ul><table>{rows}</table>"
        '<p class="nmrw-note">Blue values rise together, and orange ones trade against each other. '
        "Near ±1, fix or tie one of the two.</p>"
    )


def _square(value: float, pair: str) -> str:
    colour = f"{'#0072b2' if value > 0 else '#e69f00'}{round(255 * abs(value)):02x}"
    return f'<td style="background:{colour}" title="{pair}: {value:+.2f}"></td>'
