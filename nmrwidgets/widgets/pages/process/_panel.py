"""The page that turns the raw data into the spectrum on screen."""

from functools import partial

from nmrwidgets.spectra import whole
from nmrwidgets.widgets._controls import Panel, box, button, checkbox, field, mark, reveal, text
from nmrwidgets.widgets.pages.process._phasing import Phasing
from nmrwidgets.widgets.pages.process._referencing import Referencing
from nmrwidgets.widgets.pages.process._windowing import Windowing
from nmrwidgets.widgets.panels import number_text, read_number
from nmrwidgets.widgets.state import Question, Settings, Source, State, steps

_DOING = {"correct_baseline": "Correcting the baseline", "subtract_peaks": "Subtracting peaks"}


class Process(Panel):
    watches = ("document", "display", "busy", "question")

    def __init__(self, state: State) -> None:
        self._reprocessor = reprocessor = steps.Reprocessor(state)
        self._question = Question("Click the tallest peak that you want to keep.", self._keep)
        self._baseline = checkbox("Flatten baseline", "Subtract a spline from the whole spectrum")
        self._knots = field("Knots", "Of the spline; with 0 it is one cubic", "auto")
        self._height = field(
            "Subtract above",
            "Remove peaks taller than this, such as water. Areas are then no longer quantitative",
            "off",
        )
        self._picker = button("Pick", "Click the tallest peak to keep", "crosshairs")
        self._fid = checkbox("Show FID", "Plot the FID and its window in place of the spectrum")
        self._reset = button("Reset", "Go back to the spectrum as it was opened")
        self._basis = text("", "nmrw-why")
        super().__init__(
            state,
            "nmrw-page",
            Phasing(state, reprocessor),
            Referencing(state, reprocessor),
            Windowing(state, reprocessor),
            box(
                "nmrw-line",
                self.on(
                    self._baseline, lambda on: self._set("correct_baseline", {} if on else None)
                ),
                self.on(self._knots, self._set_knots).add_class("nmrw-short"),
            ),
            box(
                "nmrw-line", self.on(self._height, self._subtract), self.on(self._picker, self._ask)
            ),
            box(
                "nmrw-line",
                self.on(self._fid, lambda on: state.adjust(domain="fid" if on else "spectrum")),
                self._basis,
                self.on(self._reset, lambda: reprocessor.change(Source.reset, "Resetting")),
            ).add_class("nmrw-last"),
        )
        self.add_class("nmrw-process")

    def draw(self) -> None:
        state, source = self.state, self.state.document.source
        recipe = source.recipe if source else {}
        mark(self._picker, "nmrw-pressed", state.question is self._question)
        for control in (self._baseline, self._height, self._picker, self._reset):
            control.disabled = source is None
        self._fid.disabled = source is None or source.from_fid() is None
        self._fid.value = state.display.domain == "fid"
        if self._reprocessor.working:
            return
        self._baseline.value = "correct_baseline" in recipe
        self._knots.value = number_text(recipe.get("correct_baseline", {}).get("knots"))
        reveal(self._knots, self._baseline.value)
        self._height.value = number_text(recipe.get("subtract_peaks", {}).get("height"))
        self._basis.value = "From the FID" if "fft" in recipe else ""
        if source and source.runs > 1:
            self._basis.value = f"For all {source.runs} runs"

    def _set(self, step: str, settings: Settings | None) -> None:
        doing = "" if settings is None else _DOING[step]
        self._reprocessor.change(lambda source: source.with_step(step, settings), doing)

    def _set_knots(self, entry: str) -> None:
        knots = read_number(entry, "Knots")
        self._set(
            "correct_baseline", {} if knots is None else {"knots": whole(knots, "Knots", 0, 200)}
        )

    def _subtract(self, entry: str) -> None:
        height = read_number(entry, "The height")
        self._set("subtract_peaks", None if height is None else {"height": height})

    def _ask(self) -> None:
        self.state.adjust(domain="spectrum")
        self.state.ask(None if self.state.question is self._question else self._question)

    def _keep(self, ppm: float) -> None:
        assert self.state.view is not None
        change = partial(steps.with_peaks_above, ppm=ppm, view=self.state.view)
        self._reprocessor.change(change, _DOING["subtract_peaks"])
