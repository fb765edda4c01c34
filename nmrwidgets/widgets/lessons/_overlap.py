"""Overlap: areas that trade against each other, and the constraints that stop them."""

import numpy as np

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.result import FitResult, with_error
from nmrwidgets.models import Tie
from nmrwidgets.plotting import FIT
from nmrwidgets.processing import fft
from nmrwidgets.widgets._controls import checkbox
from nmrwidgets.widgets.layers import INK, NOTHING, trace, update
from nmrwidgets.widgets.lessons._chart import BLUE, GREEN, OFFSET, PINK, Chart
from nmrwidgets.widgets.lessons._demo import BLANK, Demo, slider
from nmrwidgets.widgets.lessons._signals import acquire, curve, fitted, height, model_of, signal

_SPAN, _WIDTH, _J = (-20, 25), 2.0, 12.0
_REACH = 2.448  # standard errors; an ellipse of this size holds 95% in two dimensions


class Overlap(Demo):
    """A singlet A beside the line B of a doublet, whose other line C stands clear."""

    def __init__(self) -> None:
        spectrum = Chart("Spectrum", OFFSET, _SPAN, (-0.03, 2.1 * height(_WIDTH)))
        self._data = spectrum.line("data", INK, 1)
        self._lines = list(map(spectrum.line, "ABC", (BLUE, GREEN, PINK)))
        areas = Chart("Areas that fit", "Area of A across, of B up", (0.5, 1.5), (0.5, 1.5), True)
        self._inside, self._ellipse = areas.area(FIT), areas.line("95% region", FIT)
        update(areas.dots(INK, 30, marker="cross"), x=np.ones(1), y=np.ones(1))
        super().__init__(
            [spectrum, areas],
            {
                "Area of A": "The truth is 1, at the cross",
                "Area of B": "The truth is 1, at the cross",
                "A + B": "Its error allows for the correlation",
                "Correlation": "Of the two areas. Near −1, one gains what the other loses",
            },
            {
                "apart": slider("A to B (Hz)", "The lines are 2 Hz wide", 8, (0.6, 10), 0.1),
                "equal": checkbox("Tie the widths", "All three lines share one width"),
                "doublet": checkbox("B and C are a doublet", "They share their area and width"),
            },
        )

    def draw(self, apart: float, equal: bool, doublet: bool) -> None:
        places = {"A": -apart, "B": 0, "C": _J}
        a, b, c = lines = [signal(name, hz, fwhm=_WIDTH, area=1) for name, hz in places.items()]
        spectrum = fft(acquire(lines, height(_WIDTH) / 60, seed=5))
        trace(self._data, curve(spectrum, _SPAN))
        if equal:
            a, c = a.replace(fwhm=Tie("B")), c.replace(fwhm=Tie("B"))
        if doublet:
            c = c.replace(fwhm=Tie("B"), area=Tie("B"))
        model = model_of([a, b, c], _SPAN, baseline=None, phase=None)
        self.later(lambda: fit(spectrum, model), self._show)

    def _show(self, result: FitResult) -> None:
        for mark, own in zip(self._lines, result.curves, strict=True):
            trace(mark, curve(own))
        keys = [("A", "area"), ("B", "area")]
        areas = result.parameters.loc[keys, "value"].to_numpy()
        covariance = result.covariance.loc[keys, keys].to_numpy()
        ellipse, total, correlation = NOTHING, BLANK, BLANK
        if np.isfinite(covariance).all():
            variances, axes = np.linalg.eigh(covariance)
            turn = np.linspace(0, 2 * np.pi, 121)
            steps = axes * np.sqrt(variances.clip(0)) @ [np.cos(turn), np.sin(turn)]
            ellipse = tuple(areas[:, None] + _REACH * steps)
            total = with_error(areas.sum(), np.sqrt(covariance.sum()))
            correlation = f"{covariance[0, 1] / np.sqrt(covariance.diagonal().prod()):+.3f}"
        trace(self._inside, ellipse)
        trace(self._ellipse, ellipse)
        self.report({f"Area of {name}": fitted(result, name, "area") for name in "AB"})
        self.report({"A + B": total, "Correlation": correlation})
