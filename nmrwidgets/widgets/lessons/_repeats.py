"""Error bars against repeated experiments."""

from functools import partial

import numpy as np
import xarray as xr

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.processing import fft
from nmrwidgets.widgets._controls import button, checkbox
from nmrwidgets.widgets.layers import INK, joined, rescale, trace
from nmrwidgets.widgets.lessons._chart import BLUE, OFFSET, Chart
from nmrwidgets.widgets.lessons._demo import BLANK, Demo, slider
from nmrwidgets.widgets.lessons._signals import acquire, curve, height, model_of, signal

_SPAN, _WIDTH = (-20, 20), 2.0
_LINE = signal("A", 0, fwhm=_WIDTH, area=1)
_MODEL = model_of([_LINE], _SPAN)
_MOST, _AT_A_TIME = 100, 4
_REACH = 1.96  # standard errors in half of a 95% interval


class Repeats(Demo):
    def __init__(self) -> None:
        latest = Chart("Latest experiment", OFFSET, _SPAN, (-0.1, 1.4 * height(_WIDTH)))
        self._data, self._fit = latest.line("data", INK, 1), latest.line("fit", FIT)
        self._chart = chart = Chart(
            "Areas, 95% intervals", "Experiment", (0, _MOST + 1), (0, 2), True
        )
        trace(chart.line("truth", BASELINE), (np.array([0.0, _MOST + 1]), np.ones(2)))
        self._hits, self._misses = chart.line("hit", BLUE, 2), chart.line("miss", FIT, 2)
        self._found: list[tuple[float, float]] = []  # each area, and its standard error
        self._wanted = 1
        super().__init__(
            [latest, chart],
            {
                "Standard error": "Of the area, as the first fit alone gives it",
                "Bootstrap": "The same from resampling that fit's residual: its interval over 3.92",
                "Scatter": "The standard deviation of the areas of all experiments",
                "Mean area": "The truth is 1",
                "Hits": "The intervals that hold the truth",
            },
            {
                "snr": slider("Signal to noise", "Height over noise", 20, (10, 100), 5),
                "shim": checkbox("Poor shim", "The line is partly Gaussian; the model is not"),
            },
            [
                (button("Once more", "The same sample, new noise"), partial(self.repeat, 1)),
                (button(f"Up to {_MOST}", "Repeat and fit", "play"), partial(self.repeat, _MOST)),
            ],
        )

    def draw(self, snr: float, shim: bool) -> None:
        self._found, self._wanted = [], 1
        trace(self._data, curve(_experiment(0, snr, shim), _SPAN))
        self._go_on()

    def repeat(self, count: int) -> None:
        self._wanted = min(self._wanted + count, _MOST)
        self._go_on()

    def _go_on(self) -> None:
        found, settings = self._found, self.settings
        numbers = range(len(found), min(len(found) + _AT_A_TIME, self._wanted))

        def job() -> tuple[list[FitResult], float | None]:
            results = [fit(_experiment(number, **settings), _MODEL) for number in numbers]
            return results, None if numbers[0] else _resampled_error(results[0])

        def show(outcome: tuple[list[FitResult], float | None]) -> None:
            results, resampled = outcome
            if found is self._found:  # else a control has moved since
                if len(found) == numbers[0]:
                    found.extend(tuple(r.table.loc["A", ["area", "area_stderr"]]) for r in results)
                    self._show(results[-1], resampled)
                self._go_on()

        if numbers:
            self.later(job, show)

    def _show(self, latest: FitResult, resampled: float | None) -> None:
        trace(self._data, curve(latest.data))
        trace(self._fit, curve(latest.fitted))
        areas, errors = np.array(self._found).T
        hit = np.abs(areas - 1) <= _REACH * errors
        for mark, chosen in ((self._hits, hit), (self._misses, ~hit)):
            bars = [
                (np.full(2, k + 1.0), areas[k] + np.array([-_REACH, _REACH]) * errors[k])
                for k in np.flatnonzero(chosen)
            ]
            trace(mark, joined(bars))
        reach = max(0.2, 1.05 * (np.abs(areas - 1) + _REACH * errors).max())
        rescale(self._chart.y, 1 - reach, 1 + reach)
        if resampled is not None:
            self.report({"Standard error": f"{errors[0]:.4f}", "Bootstrap": f"{resampled:.4f}"})
        self.report(
            {
                "Scatter": f"{areas.std(ddof=1):.4f}" if len(areas) > 1 else BLANK,
                "Mean area": f"{areas.mean():.3f}",
                "Hits": f"{hit.sum()} of {len(hit)}",
            }
        )


def _experiment(number: int, snr: float, shim: bool) -> xr.DataArray:
    line = _LINE.replace(lineshape="voigt", terms={"gauss_fraction": 0.5}) if shim else _LINE
    return fft(acquire([line], height(_WIDTH) / snr, seed=number))


def _resampled_error(result: FitResult) -> float:
    row = result.bootstrap(400, seed=0, progress=False).loc["A"]
    return float(row["area_high"] - row["area_low"]) / (2 * _REACH)
