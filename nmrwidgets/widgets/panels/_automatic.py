"""Buttons that build the model for the user."""

from nmrwidgets.analysis.assignment import assign_multiplets
from nmrwidgets.analysis.deconvolution import deconvolve, next_line
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Model
from nmrwidgets.models.components import Multiplet
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, button, reveal
from nmrwidgets.widgets.state import State, edits, regions, with_found
from nmrwidgets.widgets.tasks import Report


class Automatic(Panel):
    watches = ("document", "result", "busy", "display")

    def __init__(self, state: State) -> None:
        self._find = button("Find", "Fill the region with the multiplets that it shows", "search")
        self._add = button("Line", "Add the line that would improve the fit most", "plus")
        super().__init__(
            state, "nmrw-automatic", self.on(self._find, self._fill), self.on(self._add, self._next)
        )

    def draw(self) -> None:
        reveal(self, self.state.spectrum is not None and not self.state.display.profiling)
        self._add.disabled = self.state.result is None or self.state.busy

    def _fill(self) -> None:
        state, spectrum, region = self.state, self.state.spectrum, self.state.model.region
        if spectrum is None or region is None:
            raise InputError("There is no region to fill. Drag across some signals first.")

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

    def _next(self) -> None:
        state, result, name = self.state, self.state.result, self.state.document.free_name
        assert result is not None

        def add(line: Multiplet | None) -> None:
            if line is None:
                state.tell("No further line would improve this fit.")
            else:
                state.edit(edits.with_added(state.model, line))

        state.work("Searching", lambda _: next_line(result, name), add)
