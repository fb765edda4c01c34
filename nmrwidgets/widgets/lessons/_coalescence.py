"""Exchange: two lines that merge as the sample warms, and the barrier behind that."""

import numpy as np
import scipy

from nmrwidgets.models.components import Exchange
from nmrwidgets.processing import fft, zero_fill
from nmrwidgets.widgets.layers import INK, rescale, trace, update
from nmrwidgets.widgets.lessons._chart import BLUE, OFFSET, PINK, Chart
from nmrwidgets.widgets.lessons._demo import Demo, slider
from nmrwidgets.widgets.lessons._signals import MHZ, acquire, curve, height

_SPAN, _WIDTH = (-110, 110), 2.0
_KELVIN = np.linspace(220, 440, 221)


class Coalescence(Demo):
    def __init__(self) -> None:
        self._spectrum = Chart("Spectrum", OFFSET, _SPAN, (0, height(_WIDTH)))
        rates = Chart(
            "log₁₀ of the rate", "Temperature (K)", _KELVIN[[0, -1]].tolist(), (-2, 6), ticks=True
        )
        self._data, self._rates = self._spectrum.line("", INK), rates.line("Eyring", BLUE)
        self._merging = rates.line("coalescence", PINK, 1, line_style="dashed")
        self._here = rates.dots(BLUE, 60)
        super().__init__(
            [self._spectrum, rates],
            {
                "Rate (1/s)": "Jumps from one site to the other",
                "Rate at coalescence": "π Δν / √2",
                "Coalescence (K)": "Where the dip between the lines goes",
                "Height": "Of the tallest point, as a share of a line without exchange",
            },
            {
                "kelvin": slider("Temperature (K)", "Of the sample", 260, (220, 440), 1),
                "barrier": slider(
                    "Barrier (kJ/mol)", "The free energy of activation", 65, (50, 80), 1
                ),
                "apart": slider(
                    "Δν (Hz)", "Between the two sites; it grows with the field", 60, (20, 160), 10
                ),
            },
        )

    def draw(self, kelvin: float, barrier: float, apart: float) -> None:
        constants = scipy.constants
        logs = np.log10(
            constants.k / constants.h * _KELVIN * np.exp(-1e3 * barrier / constants.R / _KELVIN)
        )
        log, merging = float(np.interp(kelvin, _KELVIN, logs)), np.pi * apart / np.sqrt(2)
        sites = Exchange("A", (apart / 2 / MHZ, -apart / 2 / MHZ), 10**log, fwhm=_WIDTH)
        hz, values = curve(fft(zero_fill(acquire([sites]), 2)), _SPAN)
        trace(self._data, (hz, values))
        rescale(self._spectrum.y, 0, 1.1 * values.max())
        trace(self._rates, (_KELVIN, logs))
        trace(self._merging, (_KELVIN[[0, -1]], np.full(2, np.log10(merging))))
        update(self._here, x=np.array([kelvin]), y=np.array([log]))
        self.report(
            {
                "Rate (1/s)": f"{10**log:,.{2 if log < 1 else 0}f}",
                "Rate at coalescence": f"{merging:.0f}",
                "Coalescence (K)": f"{np.interp(np.log10(merging), logs, _KELVIN):.0f}",
                "Height": f"{2 * values.max() / height(_WIDTH):.0%}",
            }
        )
