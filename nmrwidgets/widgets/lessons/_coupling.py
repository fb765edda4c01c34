"""From first order to strong coupling."""

import numpy as np

from nmrwidgets.models.components import Multiplet, SpinSystem
from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.processing import fft
from nmrwidgets.widgets._controls import menu
from nmrwidgets.widgets.layers import INK, joined, rescale, trace, update
from nmrwidgets.widgets.lessons._chart import OFFSET, Chart
from nmrwidgets.widgets.lessons._demo import BLANK, Demo, slider
from nmrwidgets.widgets.lessons._signals import acquire, curve

_SYSTEMS = [("CH–CH", (1, 1)), ("CH–CH₂", (1, 2)), ("CH₂–CH₃", (2, 3))]
_SPLIT_BY = {1: "d", 2: "t", 3: "q"}


class Coupling(Demo):
    def __init__(self) -> None:
        self._chart = chart = Chart("Spectrum", OFFSET, (-90, 90), (0, 1))
        self._shifts = chart.line("true shifts", BASELINE, 1, line_style="dashed")
        self._simple, self._exact = chart.line("first order", FIT, 1), chart.line("exact", INK)
        super().__init__(
            [chart],
            {
                "Δν (Hz)": "The distance between the true shifts",
                "Δν / J": "Coupling is weak where this is large",
                "Outer / inner line": "For two spins: 1 at first order",
                "Between midpoints (Hz)": "For two spins: what reading two doublets gives for Δν",
            },
            {
                "ppm": slider("Δδ (ppm)", "The difference in shift", 0.25, (0, 0.3), 0.005),
                "j": slider("J (Hz)", "The coupling", 10, (1, 16), 0.5),
                "mhz": slider("Field (MHz)", "The proton frequency", 400, (60, 800), 20),
                "counts": menu("Spins", "The two coupled groups", _SYSTEMS),
            },
        )

    def draw(self, ppm: float, j: float, mhz: float, counts: tuple[int, int]) -> None:
        shifts, apart = (-ppm / 2, ppm / 2), ppm * mhz
        reach = 90 if apart + 3 * j < 170 else 160
        exact = [SpinSystem("AB", shifts, {(0, 1): j}, counts=counts, fwhm=1, area=sum(counts))]
        simple = [
            Multiplet(name, shift, _SPLIT_BY[other], j, fwhm=1, area=own)
            for name, shift, own, other in zip("AB", shifts, counts, counts[::-1], strict=True)
        ]
        curves = [
            curve(fft(acquire(signals, mhz=mhz, points=4096)), (-reach, reach))
            for signals in (exact, simple)
        ]
        top = 1.05 * max(values.max() for _, values in curves)
        update(self._chart.x, min=-reach, max=reach)
        rescale(self._chart.y, -0.03 * top, top)
        trace(self._exact, curves[0])
        trace(self._simple, curves[1])
        trace(self._shifts, joined([(np.full(2, s * mhz), np.array([0, top])) for s in shifts]))
        ratio = between = BLANK
        if counts == (1, 1):
            root = np.hypot(apart, j)  # the closed form for two spins
            ratio, between = f"{(root - j) / (root + j):.2f}", f"{root:.1f}"
        shown = [f"{apart:.1f}", f"{apart / j:.1f}", ratio, between]
        self.report(dict(zip(self.figures, shown, strict=True)))
