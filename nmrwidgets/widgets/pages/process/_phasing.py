"""The phase controls: the spectrum follows a slider, and its release is one edit."""

import asyncio
import math
from dataclasses import replace
from functools import partial

import ipywidgets as w
import numpy as np
import xarray as xr

from nmrwidgets.widgets._controls import Panel, box, button, field, mark, reveal, text
from nmrwidgets.widgets._script import Script
from nmrwidgets.widgets.panels import read_number
from nmrwidgets.widgets.state import Phase, Question, Reprocessor, State, steps
from nmrwidgets.widgets.tasks import running_loop

_ANGLES = {
    "p0": ("Zero order", "Turn all peaks alike, until the one at the pivot is upright"),
    "p1": ("First order", "Turn peaks by their distance from the pivot; degrees across the sweep"),
}
_AFTER_RELEASE = 0.12  # seconds, in which the slider's last value may still arrive
_AFTER_KEY = 0.5
_ROUNDING = 0.051  # degrees, of a slider in steps of 0.1


class Phasing(Panel):
    watches = ("document", "display", "busy", "question")

    def __init__(self, state: State, reprocessor: Reprocessor) -> None:
        self._reprocessor = reprocessor
        self._moved: Phase | None = None  # where the sliders are, until that is an edit
        self._unmoved: xr.DataArray | None = None
        self._tried: xr.DataArray | None = None
        self._held = False
        self._timer: asyncio.TimerHandle | None = None
        self._question = Question(
            "Click the peak that first-order phasing leaves alone.", self._pin
        )
        self._auto = button("Auto", "Find both angles automatically")
        self._pivot = button("Pivot", "Click in the spectrum to set the pivot", "crosshairs")
        self._why = text("Only the real part was stored, so it cannot be phased.", "nmrw-why")
        self._sliders, self._fields = {}, {}
        for name, (label, tooltip) in _ANGLES.items():
            slider = w.FloatSlider(description=label, tooltip=tooltip, step=0.1, readout=False)
            self._sliders[name] = self.on(slider, partial(self._slide, name))
            entry = field("", f"{label}, in degrees from the phase that it was opened with")
            self._fields[name] = self.on(entry, partial(self._type, name))
        super().__init__(
            state,
            "nmrw-group",
            box(
                "nmrw-line",
                text("Phase (°)", "nmrw-step"),
                self.on(self._auto, self._automatic),
                self.on(self._pivot, self._ask),
            ),
            *(box("nmrw-angle", self._sliders[name], self._fields[name]) for name in _ANGLES),
            self._why,
            Script("sliders", self.hold),
        )

    def draw(self) -> None:
        state, source = self.state, self.state.document.source
        able = source is not None and steps.phaseable(source) is not None
        for control in (self._auto, self._pivot, *self._sliders.values(), *self._fields.values()):
            control.disabled = not able
        reveal(self._why, source is not None and not able)
        mark(self._pivot, "nmrw-pressed", state.question is self._question)
        if self._moved is not None and state.trial is not self._tried:
            self._forget()  # another edit came in between
        if self._moved is None and not self._reprocessor.working:
            self._end_trial()
        if able and state.display.pivot is None:
            state.adjust(pivot=self._first_pivot())
        if self._moved is None and self._reprocessor.working:
            return
        shown = self._moved or (self._present() if able else Phase(0, 0, 0))
        for name, slider in self._sliders.items():
            angle = getattr(shown, name)
            self._fields[name].value = f"{round(angle, 1) + 0:g}"
            if self._moved is None:
                reach = 180 if name == "p0" else 180 * math.ceil((abs(angle) + 1) / 180)
                with slider.hold_trait_notifications():
                    slider.min, slider.max, slider.value = -reach, reach, round(angle, 1)

    def close(self) -> None:
        if getattr(self, "comm", None) is None:
            return
        super().close()
        self._forget()
        if not self._reprocessor.working:
            self._end_trial()
        self.state.adjust(pivot=None)

    def hold(self, held: bool) -> None:
        """The hand has taken a slider, or let it go."""
        with self.state.attempt():
            self._held = held
            self._settle_in(None if held else _AFTER_RELEASE)

    def _present(self) -> Phase:
        source, pivot = self.state.document.source, self.state.display.pivot
        assert source is not None and pivot is not None
        return Phase.of(source, pivot)

    def _first_pivot(self) -> float:
        state, source = self.state, self.state.document.source
        assert source is not None and state.spectrum is not None
        if step := source.recipe.get("phase"):
            return float(step["pivot"] + source.shift)
        return steps.tallest(state.spectrum, state.view or (-np.inf, np.inf))

    def _ask(self) -> None:
        self.state.adjust(domain="spectrum")
        self.state.ask(None if self.state.question is self._question else self._question)

    def _pin(self, ppm: float) -> None:
        self.state.adjust(pivot=float(ppm))

    def _automatic(self) -> None:
        change = partial(steps.with_automatic_phase, pivot=self._present().pivot)
        self._reprocessor.change(change, "Phasing")

    def _type(self, name: str, entry: str) -> None:
        self._set(replace(self._present(), **{name: read_number(entry, "The angle") or 0.0}))

    def _slide(self, name: str, angle: float) -> None:
        if self._moved is None:
            if abs(angle - getattr(self._present(), name)) < _ROUNDING:
                return  # the browser's echo of the value that `draw` gave the slider
            self._unmoved = self._complex_spectrum()
        assert self._unmoved is not None
        # The other slider may be ahead of the document, while its change is being worked out.
        present = self._present()
        angles = {
            key: getattr(present, key)
            if abs(s.value - getattr(present, key)) < _ROUNDING
            else s.value
            for key, s in self._sliders.items()
        }
        self._moved = replace(present, **{**angles, name: round(angle, 1)})
        self._tried = self._moved.tried_on(self._unmoved, present)
        self.state.try_out(self._tried)
        self.state.adjust(domain="spectrum")
        self._settle_in(None if self._held else _AFTER_KEY)

    def _complex_spectrum(self) -> xr.DataArray:
        document = self.state.document
        assert document.source is not None and document.spectrum is not None
        if np.iscomplexobj(document.spectrum.values):
            return document.spectrum
        data = steps.before(steps.phaseable(document.source) or document.source, "correct_baseline")
        return data[document.run] if data.ndim > 1 else data

    def _settle_in(self, seconds: float | None) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if seconds is not None and self._moved is not None:
            if loop := running_loop():
                self._timer = loop.call_later(seconds, self._settle)
            else:
                self._settle()

    def _settle(self) -> None:
        with self.state.attempt():
            if (moved := self._moved) is not None:
                try:
                    self._set(moved)
                finally:
                    self.refresh()

    def _set(self, phase: Phase) -> None:
        self._forget()
        self._reprocessor.change(phase.set_in)

    def _forget(self) -> None:
        self._moved = self._unmoved = None
        self._settle_in(None)

    def _end_trial(self) -> None:
        tried, self._tried = self._tried, None
        if tried is not None and self.state.trial is tried:
            self.state.try_out(None)
