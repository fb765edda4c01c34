"""The page of peaks and plain integrals, which need no model."""

import html
from collections.abc import Callable
from functools import partial

import ipywidgets as w

from nmrwidgets.spectra import InputError, positive
from nmrwidgets.widgets._controls import Panel, box, button, checkbox, field, menu, offer, reveal
from nmrwidgets.widgets.panels import download_link, file_row, number_text, plot_file, read_number
from nmrwidgets.widgets.persistence import downloads
from nmrwidgets.widgets.state import State, measuring, picking

_ROWS = 200
_HELP = (
    "On the plot, <b>drag</b> to integrate and <b>double-click</b> to mark a peak. "
    "Drag a dot or an integral's end to move it; double-click a label to delete it."
)


class Measure(Panel):
    watches = ("document", "display")

    def __init__(self, state: State) -> None:
        self._peaks = checkbox("Peaks", "Mark the tallest peaks in view with their shifts")
        self._integrals = checkbox("Integrals", "Draw the integral of each signal")
        self._regions = menu(
            "", "The regions to integrate", [("of signals", False), ("of my fits", True)]
        )
        self._again = button("", "Find again: drop the changes made by hand", "refresh")
        self._unit = menu("", "The region that the others are relative to")
        self._amount = field("counts as", "What that region counts as, such as 3 for a methyl")
        self._insets = checkbox(
            "With my regions as insets", "Show my regions enlarged, above the spectrum"
        )
        self._table, self._link = (
            w.HTML().add_class("nmrw-measures"),
            w.HTML().add_class("nmrw-download"),
        )
        self._choice = box(
            "nmrw-line",
            self.on(self._unit, self._set_unit),
            self.on(self._amount, self._set_amount),
        )
        self._files = [
            *(
                self._offer(
                    k.capitalize(), f"the {k} as CSV", partial(downloads.measures_file, state, k)
                )
                for k in ("peaks", "integrals")
            ),
            *(
                self._offer(k.upper(), "a figure of the view", partial(self._figure, k))
                for k in ("png", "svg", "pdf")
            ),
        ]
        super().__init__(
            state,
            "nmrw-page",
            box(
                "nmrw-line",
                self.on(self._peaks, lambda on: state.adjust(peaks=on)),
                self.on(self._integrals, lambda on: state.adjust(integrals=on)),
                self.on(self._regions, lambda own: state.adjust(own_regions=own, integrals=True)),
                self.on(self._again, self._find_again),
            ),
            w.HTML(_HELP).add_class("nmrw-note").add_class("nmrw-small"),
            self._choice,
            file_row("CSV", *self._files[:2]),
            file_row("Figure", *self._files[2:]),
            self._insets,
            self._link,
            self._table,
        )
        self.add_class("nmrw-measure")

    def draw(self) -> None:
        state, display = self.state, self.state.display
        self._peaks.value, self._integrals.value = display.peaks, display.integrals
        self._regions.value = display.own_regions
        picks = state.document.picks
        self._again.disabled = not picks.has_own_peaks and picks.integrals is None
        for control in self._files:
            control.disabled = state.spectrum is None
        shown = display.integrals and state.spectrum is not None
        rows = list(measuring.integrals(state).itertuples()) if shown else []
        reveal(self._choice, bool(rows))
        if not rows:
            none = (
                "Drag across a signal to make a region."
                if display.own_regions or picks.integrals is not None
                else "No signal stands above the noise."
            )
            self._table.value = html.escape(none * shown)
            return
        spans = [f"{row.ppm_to:.3f} to {row.ppm_from:.3f}" for row in rows]
        middles = [(row.ppm_from + row.ppm_to) / 2 for row in rows]
        unit = min(range(len(rows)), key=lambda k: rows[k].relative_uncertainty)
        offer(self._unit, list(zip(spans, middles, strict=True)), middles[unit])
        self._amount.value = number_text(round(rows[unit].relative, 9))
        cells = "".join(
            f"<tr><td>{span}</td><td>{row.relative:.3f}</td>"
            f"<td>{f'± {row.relative_uncertainty:.3f}' * (row is not rows[unit])}</td></tr>"
            for span, row in zip(spans[:_ROWS], rows, strict=False)
        )
        self._table.value = f"<table><tr><th>ppm</th><th>Relative</th><th></th></tr>{cells}</table>"

    def _find_again(self) -> None:
        picking.change(self.state, added=(), removed=(), found=True, integrals=None)

    def _set_unit(self, ppm: float) -> None:
        picking.change(self.state, unit=(ppm, (self.state.document.picks.unit or (0, 1.0))[1]))

    def _set_amount(self, entry: str) -> None:
        if (amount := read_number(entry, "Counts as")) is None:
            raise InputError("Type what that region counts as, such as 3 for a methyl group.")
        picking.change(self.state, unit=(self._unit.value, positive(amount, "Counts as")))

    def _figure(self, kind: str) -> downloads.File:
        insets = measuring.own_regions(self.state) if self._insets.value else ()
        return plot_file(self.state, kind, insets)

    def _offer(self, label: str, what: str, make: Callable[[], downloads.File]) -> w.Button:
        def hand_over() -> None:
            self._link.value = download_link(*make())

        return self.on(button(label, f"Download {what}"), hand_over)
