"""Windows, truncation, zero filling and dead time: what they change, and what a fit sees."""

from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.plotting import FIT
from nmrwidgets.processing import apodize, fft, truncate, zero_fill
from nmrwidgets.widgets._controls import checkbox, menu
from nmrwidgets.widgets.layers import INK, extent, rescale, trace
from nmrwidgets.widgets.lessons._chart import GREEN, OFFSET, Chart
from nmrwidgets.widgets.lessons._demo import Demo, slider
from nmrwidgets.widgets.lessons._signals import (
    acquire,
    curve,
    fitted,
    half_height_width,
    model_of,
    signal,
)

_SPAN, _SWEEP, _SECONDS, _NOISE = (-15, 35), 256, 4, 0.012
_LINES = signal("A", 0, fwhm=1, area=1), signal("B", 20, "d", 2, fwhm=1, area=1)
_WINDOWS = ("exponential", "Gaussian", "Lorentz to Gauss", "cosine")


class Windows(Demo):
    def __init__(self) -> None:
        self._time = Chart("FID", "Time (s)", (0, _SECONDS), (-2.1, 2.1))
        self._frequency = Chart("Spectrum", OFFSET, _SPAN, (0, 1))
        self._fid, self._window = (
            self._time.line("data", INK, 0.7),
            self._time.line("window", GREEN),
        )
        self._data = self._frequency.line("data", INK, 1, marker="circle", marker_size=5)
        self._fit = self._frequency.line("fit", FIT, 1.2)
        through = checkbox("Apodization", "Send the model through the same steps as the data")
        through.value = True
        window = menu("Window", "Lorentz to Gauss first takes away 1 Hz", _WINDOWS)
        window.observe(self._suit_broadening, "value")
        super().__init__(
            [self._time, self._frequency],
            {
                "Hz per point": "The spacing of the spectrum's points",
                "Signal to noise": "The singlet's height over the noise's standard deviation",
                "Width seen (Hz)": "Of the singlet at half height, without noise, on a fine grid",
                "Fitted width (Hz)": "Of the singlet. The truth is 1",
                "Fitted area": "Of the singlet. The truth is 1",
            },
            {
                "seconds": slider("Acquisition (s)", "The FID's length", 4, (0.25, _SECONDS), 0.05),
                "window": window,
                "broadening": slider("Broadening (Hz)", "Added by the window", 0, (0, 5), 0.1),
                "dead": slider("Dead time (ms)", "Lost before the first point", 0, (0, 25), 0.5),
                "fill": menu(
                    "Zero filling", "Times the points", [(f"× {n}", n) for n in (1, 2, 4, 8)]
                ),
                "through": through,
            },
        )

    def draw(
        self, seconds: float, window: str, broadening: float, dead: float, fill: int, through: bool
    ) -> None:
        kind, settings = _window(window, broadening)

        def processed(fid: xr.DataArray) -> xr.DataArray:
            return apodize(truncate(fid, round(seconds * _SWEEP)), kind, **settings)

        sampling: dict[str, Any] = {"sw_hz": _SWEEP, "points": _SECONDS * _SWEEP}
        whole = acquire(_LINES, _NOISE, seed=4, dead_time=dead / 1000, **sampling)
        fid, weights = processed(whole), processed(xr.ones_like(whole)).values.real
        spectrum = fft(zero_fill(fid, fill))
        trace(self._fid, (fid["time"].values, fid.values.real))
        trace(self._window, (fid["time"].values, 2 * weights / weights.max()))
        hz, values = curve(spectrum, _SPAN)
        trace(self._data, (hz, values), marker="circle" if len(hz) < 150 else None)
        low, high = extent(values)
        rescale(self._frequency.y, min(low, -0.15 * high) * 1.05, 1.1 * high)
        clean = processed(acquire(_LINES[:1], dead_time=dead / 1000, **sampling))
        fine = curve(fft(zero_fill(clean, 8192 / clean.size)))
        noise = _NOISE * np.sqrt(weights @ weights / whole.size)
        self.report(
            {
                "Hz per point": f"{_SWEEP / spectrum.size:.2f}",
                "Signal to noise": f"{fine[1].max() / noise:.0f}",
                "Width seen (Hz)": f"{half_height_width(*fine):.2f}",
            }
        )
        model = model_of(_LINES, _SPAN, apodization=through, baseline=None)
        self.later(lambda: fit(spectrum, model), self._show)

    def _suit_broadening(self, change: dict[str, Any]) -> None:
        control = self.controls["broadening"]
        control.disabled = change["new"] == "cosine"
        control.min = 0.7 if change["new"] == "Lorentz to Gauss" else 0  # less leaves only noise

    def _show(self, result: FitResult) -> None:
        trace(self._fit, curve(result.fitted))
        width, area = (fitted(result, "A", column) for column in ("fwhm", "area"))
        self.report({"Fitted width (Hz)": width, "Fitted area": area})


def _window(name: str, broadening: float) -> tuple[str, dict[str, float]]:
    return {
        "exponential": ("exponential", {"lb": broadening}),
        "Gaussian": ("gaussian", {"gb": broadening}),
        "Lorentz to Gauss": ("lorentz-to-gauss", {"lb": 1.0, "gb": broadening}),
        "cosine": ("sine", {"offset": 0.5}),
    }[name]
