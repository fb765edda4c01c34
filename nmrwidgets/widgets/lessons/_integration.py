"""Baseline and phase: what they do to an integral, and to a fit."""

import numpy as np

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Baseline
from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.processing import fft, integrate, zero_fill
from nmrwidgets.widgets._controls import checkbox
from nmrwidgets.widgets.layers import INK, SHADE, trace
from nmrwidgets.widgets.lessons._chart import OFFSET, Chart
from nmrwidgets.widgets.lessons._demo import Demo, slider
from nmrwidgets.widgets.lessons._signals import (
    MHZ,
    acquire,
    curve,
    fitted,
    height,
    model_of,
    signal,
)

_SPAN, _WIDTH, _NEIGHBOUR_AT = (-45, 65), 2.0, 45


class Integration(Demo):
    def __init__(self) -> None:
        heights = (-0.35 * height(_WIDTH), 1.2 * height(_WIDTH))
        summed, modelled = (Chart(title, OFFSET, _SPAN, heights) for title in ("Integral", "Fit"))
        trace(summed.line("", BASELINE, 1), (np.array(_SPAN, float), np.zeros(2)))
        self._limits, self._summed = summed.area(SHADE, 0.12), summed.area(SHADE, 0.7)
        self._limits.y = np.array([*heights, *heights[::-1]])
        self._data = summed.line("data", INK, 1), modelled.line("data", INK, 1)
        self._fit = modelled.line("fit", FIT)
        self._baseline = modelled.line("baseline", BASELINE, line_style="dashed")
        super().__init__(
            [summed, modelled],
            {
                "True area": "Of the line at 0 Hz",
                "Integral": "The sum of the points between the limits",
                "Fitted area": "With its standard error",
                "Reduced χ²": "Near 1 where only noise is left",
            },
            {
                "reach": slider("Limits (± widths)", "On each side of the line", 5, (1, 20), 0.5),
                "offset": slider("Baseline (%)", "Of the line's height", 0, (-10, 10), 0.5),
                "phase": slider("Phase error (°)", "Of all lines", 0, (-30, 30), 1),
                "neighbour": slider("Neighbour", "The area of a second line", 0, (0, 20), 1),
                "with_baseline": checkbox("Fit a baseline", "A parabola under the lines"),
                "with_phase": checkbox("Fit the phase", "One angle for all lines"),
            },
        )

    def draw(
        self,
        reach: float,
        offset: float,
        phase: float,
        neighbour: float,
        with_baseline: bool,
        with_phase: bool,
    ) -> None:
        lines = [signal("A", 0, fwhm=_WIDTH, area=1)]
        if neighbour:
            lines.append(signal("B", _NEIGHBOUR_AT, fwhm=_WIDTH, area=neighbour))
        spectrum = fft(zero_fill(acquire(lines, height(_WIDTH) / 150, seed=3, phase=phase), 2))
        spectrum = spectrum.copy(data=spectrum.values + offset / 100 * height(_WIDTH))
        limits = np.array([-reach, reach]) * _WIDTH
        for mark in self._data:
            trace(mark, curve(spectrum, _SPAN))
        hz, values = curve(spectrum, limits.tolist())
        trace(self._summed, (np.pad(hz, 1, "edge"), np.pad(values, 1)))
        self._limits.x = np.repeat(limits, 2)
        self.report({"True area": "1.000", "Integral": f"{integrate(spectrum, limits / MHZ):.3f}"})
        model = model_of(
            lines,
            _SPAN,
            baseline=Baseline() if with_baseline else None,
            phase="constant" if with_phase else None,
        )
        self.later(lambda: fit(spectrum, model), self._show)

    def _show(self, result: FitResult) -> None:
        trace(self._fit, curve(result.fitted))
        trace(self._baseline, curve(result.baseline))
        area, chi2 = fitted(result, "A", "area"), f"{result.reduced_chi2:,.1f}"
        self.report({"Fitted area": area, "Reduced χ²": chi2})
