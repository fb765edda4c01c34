"""From FID to line: decay and width, absorption and dispersion, phase."""

import numpy as np

from nmrwidgets.plotting import BASELINE
from nmrwidgets.processing import fft, integrate
from nmrwidgets.widgets._controls import menu
from nmrwidgets.widgets.layers import INK, trace
from nmrwidgets.widgets.lessons._chart import BLUE, OFFSET, Chart
from nmrwidgets.widgets.lessons._demo import Demo, slider
from nmrwidgets.widgets.lessons._signals import acquire, curve, half_height_width, points_in, signal

_SPAN = (-15, 15)
_SECONDS = 1.5
# The lineshape, and its width times the time in which the FID falls to 1/e.
_DECAYS = {
    "exponential": ("lorentz", 1 / np.pi),
    "Gaussian": ("gauss", 2 * np.sqrt(np.log(2)) / np.pi),
}


class DecayDemo(Demo):
    def __init__(self) -> None:
        time = Chart("FID", "Time (s)", (0, _SECONDS), (-1.05, 1.05), ticks=True)
        frequency = Chart("Spectrum", OFFSET, _SPAN, (-1.05, 1.05), ticks=True)
        self._envelope = time.line("", BASELINE, 1, line_style="dashed")
        self._fid = time.line("imaginary", BLUE, 1), time.line("real", INK)
        self._spectrum = frequency.line("imaginary", BLUE, 1), frequency.line("real", INK)
        super().__init__(
            [time, frequency],
            {
                "Width (Hz)": "At half height, measured with the phase corrected",
                "Height": "The real part at the centre of the line",
                "Integral": "Of the real part, over the whole spectrum",
                "First point": "The real part of the FID at time zero",
            },
            {
                "t2": slider(
                    "T₂* (s)", "The FID falls to 1/e in this time", 0.2, (0.05, 0.5), 0.01
                ),
                "offset": slider("Offset (Hz)", "From the carrier", 5, (-10, 10), 0.5),
                "amplitude": slider("Amplitude", "The number of spins", 1, (0.1, 1), 0.05),
                "phase": slider("Phase (°)", "The angle at time zero", 0, (-180, 180), 5),
                "decay": menu("Decay", "The shape of the FID's envelope", tuple(_DECAYS)),
            },
        )

    def draw(self, t2: float, offset: float, amplitude: float, phase: float, decay: str) -> None:
        shape, width = _DECAYS[decay]
        line = signal("A", offset, fwhm=width / t2, area=amplitude, lineshape=shape)
        fid = acquire([line], phase=phase, sw_hz=256, points=8192)
        spectrum, shown = fft(fid), fid.sel(time=slice(0, _SECONDS))
        time, size = shown["time"].values, np.abs(shown.values)
        hz, values = points_in(spectrum, _SPAN)
        trace(self._envelope, (time, np.array([size, -size])))
        for part, in_time, in_hz in zip((np.imag, np.real), self._fid, self._spectrum, strict=True):
            trace(in_time, (time, part(shown.values)))
            trace(in_hz, (hz, part(values)))
        phased = curve(spectrum * np.exp(-1j * np.radians(phase)))
        self.report(
            {
                "Width (Hz)": f"{half_height_width(*phased):.2f}",
                "Height": f"{np.interp(offset, hz, values.real):z.2f}",
                "Integral": f"{integrate(spectrum):z.2f}",
                "First point": f"{fid.values[0].real:z.2f}",
            }
        )
