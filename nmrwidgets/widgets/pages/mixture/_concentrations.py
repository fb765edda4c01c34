"""A profile's table: each compound's amount and ensemble, and the way from cluster to cluster."""

import html
from functools import partial

import ipywidgets as w
import numpy as np
import pandas as pd

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting.result import with_error
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets._controls import Panel, box, button, mark, resize, reveal
from nmrwidgets.widgets.panels import download_link
from nmrwidgets.widgets.persistence import profile_file
from nmrwidgets.widgets.state import State, plain, profiling

_HEADINGS = {
    "Compound": "Click one to see it over the spectrum",
    "Concentration": "The error covers noise, overlap and misfit",
    "Evidence": "Weak where the amount is not well above its error, or its lines are shared",
    "Ensemble": "A dot for each start, on a bar of one error to each side",
    "From, to": "The least and the most that any start found. This is not the error",
}
_REACH = 3.0  # errors to each side, in the picture of an ensemble


class Concentrations(Panel):
    watches = ("document", "display", "page", "busy")

    def __init__(self, state: State) -> None:
        self._shown: Profile | None = None
        self._names: list[str] = []
        self._rows = box("nmrw-rows")
        self._where, self._link = w.HTML().add_class("nmrw-cluster"), w.HTML()
        self._release = button("Release", "Let the fit place this cluster again", "unlock")
        self._head = w.HTML().add_class("nmrw-amounts-head")
        super().__init__(
            state,
            "nmrw-concentrations",
            box(
                "nmrw-line",
                self.on(button("", "Cluster to the left", "chevron-left"), partial(self._step, 1)),
                self.on(
                    button("", "Cluster to the right", "chevron-right"), partial(self._step, -1)
                ),
                self._where,
                self.on(self._release, lambda: profiling.release_cluster(state, *self._place())),
                self._link.add_class("nmrw-download"),
                self.on(button("CSV", "Download this table", "download"), self._download),
            ),
            self._head,
            self._rows,
        )

    def draw(self) -> None:
        state, profile = self.state, self.state.profile_shown
        reveal(self, profile is not None)
        mark(self, "nmrw-pending", state.busy)
        if profile is None:
            return
        mixture = state.document.mixture
        unit = {"Concentration": f" ({mixture.unit})" if mixture.reference else " (relative)"}
        self._head.value = "".join(
            f'<span title="{tip}">{name}{unit.get(name, "")}</span>'
            for name, tip in _HEADINGS.items()
        )
        reveal(self._rows, mixture.has_its_reference)
        if profile is not self._shown:
            self._shown, self._names, self._link.value = profile, list(profile.table.index), ""
            resize(self._rows, len(self._names), self._row)
            for name, row in zip(self._names, self._rows.children, strict=True):
                opener, figures = row.children
                opener.description = name
                figures.value = _figures(profile.table.loc[name], profile.ensemble[name].to_numpy())
        compound, cluster = self._place()
        for name, row in zip(self._names, self._rows.children, strict=True):
            mark(row, "nmrw-selected", name == compound)
        reveal(
            self._release, any(move[:2] == (compound, cluster) for move in profile._record.moves)
        )
        clusters = profile.clusters.loc[compound]
        ppm, protons = clusters.loc[cluster, ["ppm", "protons"]]
        self._where.value = (
            f"<b>{html.escape(compound)}</b> cluster {cluster + 1} of {len(clusters)}: "
            f"{protons:.3g} H at {ppm:.3f} ppm"
        )

    def _row(self, index: int) -> w.Box:
        opener = button(" ", "Show this compound over the spectrum")
        self.on(opener, lambda: profiling.turn_to(self.state, self._names[index]))
        return box("nmrw-amount-row", opener, w.HTML().add_class("nmrw-amounts"))

    def _place(self) -> tuple[str, int]:
        display, mixture = self.state.display, self.state.document.mixture
        compound = mixture.chosen(display.compound)
        assert mixture.profile is not None
        known = (compound, display.cluster) in mixture.profile.clusters.index
        return compound, display.cluster if known else 0

    def _step(self, direction: int) -> None:
        compound, cluster = self._place()
        assert self._shown is not None
        # A cluster that was dragged past another is no longer in the order of their numbers.
        order = self._shown.clusters.loc[compound].sort_values("ppm").index.tolist()
        following = order[(order.index(cluster) + direction) % len(order)]
        profiling.turn_to(self.state, compound, following)

    def _download(self) -> None:
        self._link.value = download_link(*profile_file(self.state))


def _figures(row: pd.Series, ensemble: Floats) -> str:
    amount, error = row["concentration"], row["concentration_sd"]
    if not np.isfinite(amount):
        return "<span></span><span><em>no line in range</em></span>"
    cells = [
        with_error(amount, error, powers=False),
        "detected" if row["detected"] else "<em>weak</em>",
        _dots((ensemble - amount) / error if error > 0 else np.zeros(1)),
        f"<small>{plain(ensemble.min())} to {plain(ensemble.max())}</small>",
    ]
    return "".join(f"<span>{cell}</span>" for cell in cells)


def _dots(deviations: Floats) -> str:
    across = 50 + 48 * deviations.clip(-_REACH, _REACH) / _REACH
    heights = np.linspace(4, 14, len(across))  # so that starts that agree can still be counted
    dots = "".join(
        f'<circle cx="{x:.1f}%" cy="{y:.1f}" r="1.7"/>'
        for x, y in zip(across, heights, strict=True)
    )
    half = 48 / _REACH
    bar = f'<rect x="{50 - half:g}%" width="{2 * half:g}%" y="1" height="16" rx="2"/>'
    return f'<svg width="100%" height="18">{bar}{dots}</svg>'
