"""Buttons that build the model for the user."""

from nmrwidgets.analysis.assignment import assign_multiplets
from nmrwidgets.analysis.deconvolution import deconvolve, next_line
from nmrwidgets.analysis.interpretation import Interpretation, interpret
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Model
from nmrwidgets.models.components import Multiplet
from nmrwidgets.widgets._controls import Panel, button, field, reveal
from nmrwidgets.widgets.state import (
    State,
    counting,
    edits,
    interpreting,
    recounting,
    regions,
    with_found,
)
from nmrwidgets.widgets.tasks import Report


class Automatic(Panel):
    watches = ("document", "result", "busy", "display")

    def __init__(self, state: State) -> None:
        self._find = button(
            "Find",
            "Fill the region with its multiplets; with no region, read the whole spectrum",
            "search",
        )
        self._add = button("Line", "Add the line that would improve the fit most", "plus")
        self._formula = field("", "Such as C9H8O4, to count the nuclei by", "Formula")
        self._sample = state.document.key  # that the formula was typed for
        super().__init__(
            state,
            "nmrw-automatic",
            self.on(self._find, self._fill),
            self.on(self._formula.add_class("nmrw-formula"), self._set_formula),
            self.on(self._add, self._next),
        )

    def draw(self) -> None:
        reveal(self, self.state.spectrum is not None and not self.state.display.profiling)
        reveal(self._formula, self.state.document.counted or not self.state.model.regions)
        if (document := self.state.document).counted or document.key != self._sample:
            self._formula.value, self._sample = counting.formula_of(document), document.key
        reveal(self._add, bool(self.state.model.regions))
        self._add.disabled = self.state.result is None or self.state.busy

    def _set_formula(self, formula: str) -> None:
        if self.state.document.counted:
            self.state.commit(counting.with_formula(self.state.document, formula))

    def _fill(self) -> None:
        state, spectrum, region = self.state, self.state.spectrum, self.state.model.region
        if spectrum is None or region is None:
            interpreting.interpret_all(state, self._formula.value)
            return
        if state.document.counted:
            formula = counting.formula_of(state.document) or None
            state.work("Searching", lambda _: interpret(spectrum, formula=formula), self._recount)
            return

        def search(progress: Report) -> FitResult:
            lines = deconvolve(spectrum, region, progress=progress)
            return assign_multiplets(lines, progress=progress)

        state.work("Searching", search, lambda found: self._take(found.model))

    def _take(self, model: Model) -> None:
        state = self.state
        if not model.components:
            state.tell("No line stands above the noise in this region.")
            return
        state.commit(with_found(regions.absorbing(state.document), model))

    def _recount(self, found: Interpretation) -> None:
        before = regions.absorbing(self.state.document)
        if (after := recounting.with_signals_found(before, found)) is before:
            self.state.tell("Nothing new is found here. Double-click to add a signal.")
        else:
            self.state.commit(after)

    def _next(self) -> None:
        state, result, name = self.state, self.state.result, self.state.document.free_name
        assert result is not None

        def add(line: Multiplet | None) -> None:
            if line is None:
                state.tell("No further line would improve this fit.")
            else:
                state.edit(edits.with_added(state.model, line))

        state.work("Searching", lambda _: next_line(result, name), add)
