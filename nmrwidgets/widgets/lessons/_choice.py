"""Choosing a model: how many lines does the data support?"""

import numpy as np

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models.components import Component
from nmrwidgets.plotting import BASELINE
from nmrwidgets.processing import fft
from nmrwidgets.widgets.layers import INK, joined, trace
from nmrwidgets.widgets.lessons._chart import BLUE, GREEN, OFFSET, PINK, Chart
from nmrwidgets.widgets.lessons._demo import Demo, slider
from nmrwidgets.widgets.lessons._signals import acquire, curve, height, model_of, signal

_SPAN, _WIDTH = (-15, 15), 2.0
_MODELS = ("1 line", "2 lines", "3 lines")
_GAP = 14  # between residuals, in standard deviations of the noise


class Choice(Demo):
    def __init__(self) -> None:
        spectrum = Chart("Spectrum", OFFSET, _SPAN, (-0.1, 2.2 * height(_WIDTH)))
        self._truth = spectrum.line("true lines", BASELINE, 1, line_style="dashed")
        self._data = spectrum.line("data", INK, 1)
        left = Chart("Residuals", OFFSET, _SPAN, (-2.6 * _GAP, 1.2 * _GAP))
        self._residuals = [
            left.line(*each, 1) for each in zip(_MODELS, (BLUE, GREEN, PINK), strict=True)
        ]
        tip = "χ² is the sum of squared residuals over the noise's variance; BIC is from the lowest"
        super().__init__(
            [spectrum, left],
            {**dict.fromkeys(_MODELS, tip), "BIC chooses": "The model with the lowest BIC"},
            {
                "apart": slider("Separation (Hz)", "The lines are 2 Hz wide", 1.5, (0, 4), 0.1),
                "snr": slider("Signal to noise", "One line's height over noise", 30, (10, 300), 10),
            },
        )

    def draw(self, apart: float, snr: float) -> None:
        places = {"A": -apart / 2, "B": apart / 2}
        pair = [signal(name, hz, fwhm=_WIDTH, area=1) for name, hz in places.items()]
        noise = height(_WIDTH) / snr
        spectrum = fft(acquire(pair, noise, seed=6))
        trace(self._data, curve(spectrum, _SPAN))
        trace(self._truth, joined([curve(fft(acquire([line])), _SPAN) for line in pair]))

        def job() -> list[FitResult]:
            def fit_of(*lines: Component) -> FitResult:
                return fit(spectrum, model_of(lines, _SPAN, baseline=None, phase=None))

            one, two = fit_of(signal("A", 0, fwhm=_WIDTH + apart, area=2)), fit_of(*pair)
            hz, left = curve(two.residual)
            bump = np.convolve(left, np.hanning(9), "same").argmax()
            third = signal("C", hz[bump], fwhm=1, area=noise)
            return [one, two, fit_of(*two.model.components, third)]

        self.later(job, lambda results: self._show(results, noise))

    def _show(self, results: list[FitResult], noise: float) -> None:
        squares = np.array([(np.abs(r.residual.values) ** 2).sum() for r in results]) / noise**2
        # With the noise known, the criterion is one that a student can work out by hand.
        bic = squares + 3 * np.arange(1, 4) * np.log(2 * results[0].data.size)
        for k, result in enumerate(results):
            hz, left = curve(result.residual)
            trace(self._residuals[k], (hz, left / noise - k * _GAP))
            self.report({_MODELS[k]: f"χ² {squares[k]:,.0f}, BIC +{bic[k] - bic.min():,.0f}"})
        self.report({"BIC chooses": _MODELS[bic.argmin()]})
