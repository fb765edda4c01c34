"""The page of options that the whole model shares."""

from dataclasses import replace
from functools import partial
from typing import Any

from nmrwidgets.models import PHASES, Limits
from nmrwidgets.models.components import WHOLE_MODEL
from nmrwidgets.models.lineshapes import LINESHAPES, AnyLineshape, Decay, Shape
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, box, button, checkbox, field, menu, offer, text
from nmrwidgets.widgets.pages.options._model_file import ModelFile
from nmrwidgets.widgets.panels import (
    Values,
    number_text,
    ranges_text,
    read_number,
    read_range,
    read_regions,
)
from nmrwidgets.widgets.state import State, edits

_SWITCHES = {
    "skew": ("Skew", "Give each line an asymmetry; needs a lineshape that is not Lorentzian"),
    "j_evolution": ("J evolution", "Fit the time for which couplings evolved, as in an echo"),
    "mixed_signs": ("Mixed signs", "Allow overlapping components to have areas of opposite sign"),
}
_WIDEST_REFERENCE_HZ = 500.0  # a wider view was hardly zoomed in on one singlet


def lineshape_options(current: AnyLineshape | None) -> list[tuple[str, AnyLineshape]]:
    options: list[tuple[str, AnyLineshape]] = [(name, name) for name in LINESHAPES]
    if isinstance(current, Decay):
        return [*options, (f"{current.name} (your own)", current)]
    return [*options, ("measured shape", current)] if isinstance(current, Shape) else options


class Options(Panel):
    def __init__(self, state: State) -> None:
        self._lineshape = menu("Lineshape", "Of all lines; 'auto' fits what the data asks for")
        self._reference = field(
            "Reference", "The ppm range of a lone singlet, such as -0.02 to 0.02", "the view"
        )
        take = button("Use", "Take the lineshape from the singlet in this range")
        self._switches = {name: checkbox(*words) for name, words in _SWITCHES.items()}
        self._regions = field(
            "Regions (ppm)", "Such as 1.1 to 1.2; 3.6 to 3.7. Shift-drag adds one too", "all"
        )
        self._degree = menu("Degree", "Of the baseline's polynomial pieces", range(6))
        self._knots = field("Knots", "Interior knots of the spline; with none it is one polynomial")
        self._shared = checkbox("Shared", "One curve for the real and the imaginary part")
        self._phase = menu("Kind", "One angle, an angle and a slope, or one per region", PHASES)
        self._shift = field("Move (ppm)", "How far each may move from its start in a fit", "any")
        self._widths = field("Widths (Hz)", "The least and the most, such as 0.5 to 2", "any")
        self._angle = field("Turn (°)", "How far the phase may lie from zero", "any")
        self._order = checkbox("Keep order", "Components may not pass each other")
        number, span = read_number, read_range
        super().__init__(
            state,
            "nmrw-page",
            self.on(self._regions, lambda entry: state.set_regions(read_regions(entry))),
            self.on(self._lineshape, partial(self._set, "lineshape")),
            box("nmrw-line", self._reference, self.on(take, self._take_shape)),
            box(
                "nmrw-flags",
                *(self.on(c, partial(self._set, k)) for k, c in self._switches.items()),
            ),
            text("Baseline spline", "nmrw-heading"),
            box(
                "nmrw-line",
                self.on(self._degree, lambda degree: self._set_baseline(degree=degree)),
                self.on(self._shared, lambda shared: self._set_baseline(shared=shared)),
            ),
            self.on(self._knots, lambda n: self._set_baseline(knots=number(n, "Knots") or 0)),
            text("Phase and other shared values", "nmrw-heading"),
            self.on(self._phase, partial(self._set, "phase")),
            Values(state, lambda: WHOLE_MODEL),
            text("Limits for all components", "nmrw-heading"),
            self.on(self._shift, lambda ppm: self._set_limits(shift=number(ppm, "The limit"))),
            self.on(self._widths, lambda hz: self._set_limits(fwhm=span(hz, "range of widths"))),
            self.on(self._angle, lambda angle: self._set_limits(phase=number(angle, "The limit"))),
            self.on(self._order, lambda keep: self._set_limits(keep_order=keep)),
            text("Model file", "nmrw-heading"),
            ModelFile(state),
        )

    def draw(self) -> None:
        job, model = self.state.document.job, self.state.model
        offer(self._lineshape, lineshape_options(model.lineshape), model.lineshape)
        for name, switch in self._switches.items():
            switch.value = getattr(model, name)
        self._regions.value = ranges_text(model.regions)
        self._degree.value, self._shared.value = job.baseline.degree, job.baseline.shared
        self._knots.value = str(job.baseline.knots)
        for control in (self._degree, self._knots, self._shared):
            control.disabled = model.baseline is None
        self._phase.value, self._phase.disabled = job.phase, model.phase is None
        limits = model.limits or Limits()
        self._shift.value = number_text(limits.shift)
        self._widths.value = ranges_text([limits.fwhm] if limits.fwhm else [])
        self._angle.value = number_text(limits.phase)
        self._order.value = limits.keep_order

    def _set(self, name: str, value: Any) -> None:
        self.state.edit(edits.with_options(self.state.model, **{name: value}))

    def _set_baseline(self, **changes: Any) -> None:
        self._set("baseline", replace(self.state.document.job.baseline, **changes))

    def _set_limits(self, **changes: Any) -> None:
        limits = replace(self.state.model.limits or Limits(), **changes)
        self._set("limits", None if limits == Limits() else limits)

    def _take_shape(self) -> None:
        state = self.state
        assert state.spectrum is not None and state.view is not None
        region = read_range(self._reference.value, "reference's range")
        width = (state.view[1] - state.view[0]) * state.spectrum.attrs["mhz"]
        if region is None and width > _WIDEST_REFERENCE_HZ:
            raise InputError(
                f"The view is {width:,.0f} Hz wide. Zoom in on one singlet, or type its range."
            )
        state.take_shape(region or state.view)
