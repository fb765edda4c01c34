"""The controls that move the axis, so that a standard or a clicked peak has its true shift."""

from functools import partial

import xarray as xr

from nmrwidgets.processing import STANDARDS
from nmrwidgets.widgets._controls import Panel, box, button, field, mark, menu, offer, reveal
from nmrwidgets.widgets.panels import number_text, read_number
from nmrwidgets.widgets.state import Question, Reprocessor, Source, State, measuring, steps

_UNMOVED, _BY_HAND = "as opened", "a picked peak"


class Referencing(Panel):
    watches = ("document", "busy", "question")

    def __init__(self, state: State, reprocessor: Reprocessor) -> None:
        self._reprocessor = reprocessor
        # A clicked peak that waits for its shift, on the axis of the source as it was opened.
        self._picked: tuple[Source, float] | None = None
        self._question = Question("Click the peak whose shift you know.", self._pick)
        self._standard = menu("Reference", "Move the axis to put this standard or solvent right")
        self._picker = button("Pick", "Click a peak, then type its true shift", "crosshairs")
        self._shift = field("", "The true shift of that peak, in ppm", "its shift")
        super().__init__(
            state,
            "nmrw-group",
            box(
                "nmrw-line", self.on(self._standard, self._choose), self.on(self._picker, self._ask)
            ),
            self.on(self._shift, self._type).add_class("nmrw-sentence"),
        )

    def draw(self) -> None:
        source = self.state.document.source
        mark(self._picker, "nmrw-pressed", self.state.question is self._question)
        if self._reprocessor.working:
            return
        self._standard.disabled = self._picker.disabled = source is None
        if self._picked and self._picked[0] is not self.state.document.opened:
            self._picked = None
        step = source.recipe.get("reference") if source else None
        nucleus = source.raw.attrs.get("nucleus", "1H") if source else ""
        names = [each.names[0] for each in STANDARDS if each.shift(nucleus) is not None]
        names += list(self._proton_samples()) if nucleus != "1H" else []
        chosen = _BY_HAND if self._picked else step["standard"] if step else _UNMOVED
        chosen = chosen if isinstance(chosen, str) else _BY_HAND
        offer(self._standard, [_UNMOVED, *([_BY_HAND] * (chosen == _BY_HAND)), *names], chosen)
        reveal(self._shift, bool(step or self._picked))
        if source and self._picked:
            self._shift.description = f"Set {self._picked[1] + source.shift:.4f} ppm to"
            self._shift.value = ""
        elif source and step:
            self._shift.description = f"{step['peak']:.4f} ppm is now"
            self._shift.value = number_text(source.true_shift)

    def _proton_samples(self) -> dict[str, xr.DataArray]:
        """Those that have been on screen, by which another nucleus gets the unified scale."""
        return {
            f"by {document.source.title}": document.spectrum
            for document in (sample.document for sample in self.state.samples())
            if document.source and document.spectrum is not None
            if document.spectrum.attrs.get("nucleus") == "1H"
        }

    def _ask(self) -> None:
        self.state.adjust(domain="spectrum")
        self.state.ask(None if self.state.question is self._question else self._question)

    def _pick(self, ppm: float) -> None:
        state, source = self.state, self.state.document.source
        assert source is not None and state.spectrum is not None and state.view is not None
        peak = steps.peak_near(state.spectrum, ppm, state.view)
        self._picked = source.opened, peak - source.shift
        self.refresh()
        self._shift.focus()
        state.tell(f"Type the true shift of the peak at {peak:.4f} ppm, or choose what it is.")

    def _choose(self, name: str) -> None:
        if name == _UNMOVED:
            self._picked = None
            self._reprocessor.change(lambda source: source.with_step("reference", None))
        elif (protons := self._proton_samples().get(name)) is not None:
            self._picked = None
            self._reprocessor.change(partial(measuring.with_unified_scale, protons=protons))
        elif name != _BY_HAND:
            self._move(name, self._picked[1] if self._picked else None)

    def _type(self, entry: str) -> None:
        source = self.state.document.source
        assert source is not None
        if (shift := read_number(entry, "The shift")) is None:
            self._choose(_UNMOVED)
        else:
            self._move(
                shift, self._picked[1] if self._picked else source.recipe["reference"]["peak"]
            )

    def _move(self, standard: str | float, peak: float | None) -> None:
        self._picked = None
        self._reprocessor.change(partial(steps.with_reference, standard=standard, peak=peak))
