"""What least squares does: two parameters, by hand and by the optimiser, on a chi-square map."""

from typing import Any

import bqplot as bq
import numpy as np
from scipy.optimize import approx_fprime, least_squares

from nmrwidgets.fitting.result import with_error
from nmrwidgets.plotting import BASELINE, FIT
from nmrwidgets.processing import fft
from nmrwidgets.spectra import Array, Floats
from nmrwidgets.widgets._controls import button, checkbox
from nmrwidgets.widgets.layers import INK, NOTHING, joined, trace, update
from nmrwidgets.widgets.lessons._chart import BLUE, OFFSET, Chart
from nmrwidgets.widgets.lessons._demo import BLANK, Demo, slider
from nmrwidgets.widgets.lessons._signals import acquire, points_in, signal

_SPAN, _CENTRES, _WIDTHS = (-32, 32), (-20, 20), (0.5, 8)
_J, _NOISE = 14.0, 0.008
_RESIDUAL_AT = -0.3
_SHADES = ["#fffbe0", "#bfe3d0", "#7fbfd8", "#4a8cc0", "#2a5590", "#1a2c55"]


class LeastSquares(Demo):
    """A doublet whose coupling and area are known, which leaves a map of two dimensions."""

    def __init__(self) -> None:
        truth = signal("A", 2.3, "d", _J, fwhm=1.7, area=1)
        self._hz, self._data = points_in(fft(acquire([truth], _NOISE, seed=2)), _SPAN)
        spectrum = Chart("Spectrum", OFFSET, _SPAN, (-0.55, 0.3))
        self._imaginary = spectrum.line("imaginary", BLUE, 1, opacities=[0.6])
        trace(spectrum.line("data", INK, 1), (self._hz, self._data.real))
        self._model, self._left = (
            spectrum.line("model", FIT),
            spectrum.line("residual", BASELINE, 1),
        )
        chart = Chart(
            "χ² map: pale is low", "Centre (Hz) across, width (Hz) up", _CENTRES, _WIDTHS, True
        )
        self._grid = np.linspace(*_CENTRES, 121), np.linspace(*_WIDTHS, 46)
        scales = {"x": chart.x, "y": chart.y, "color": bq.ColorScale(colors=_SHADES)}
        self._maps = {both: self._levels(both) for both in (False, True)}
        self._map = chart.add(
            bq.HeatMap(x=self._grid[0], y=self._grid[1], color=self._maps[False], scales=scales)
        )
        self._trail = chart.line("steps", FIT, marker="circle", marker_size=14)
        self._dot = chart.dots(FIT, 150, stroke="white", enable_move=True)
        self._dot.on_drag(self._dragged)
        self._dot.on_drag_end(self._dropped)
        self._held = False
        self._path: list[Floats] = []  # the optimiser's, from where the hand left off
        self._taken, self._both = 0, False
        super().__init__(
            [spectrum, chart],
            {
                "Reduced χ²": "The mean squared residual over the noise's: near 1 at a good fit",
                "Steps": "Taken by the optimiser since you last moved the model",
                "Centre (Hz)": "With its standard error, once the optimiser has stopped",
                "Width (Hz)": "With its standard error, once the optimiser has stopped",
            },
            {
                "centre": slider("Centre (Hz)", "Of the model's doublet", -2, _CENTRES, 0.05),
                "width": slider("Width (Hz)", "Of its lines, at half height", 5, _WIDTHS, 0.05),
                "both": checkbox("Fit the imaginary part too", "Twice as many numbers to match"),
            },
            [
                (button("Step", "One step of the optimiser", "step-forward"), self.step),
                (button("Run", "Step until χ² stops falling", "play"), lambda: self.step(1000)),
            ],
        )

    def step(self, count: int = 1) -> None:
        self._paced.now()
        if not self._path:
            start = self.settings["centre"], self.settings["width"]
            bounds = np.transpose([_CENTRES, _WIDTHS])
            least_squares(self._residual, start, self._slopes, bounds, ftol=1e-4, x_scale=2)
        self._taken = min(self._taken + count, len(self._path) - 1)
        centre, width = self._path[self._taken]
        self.set(centre=centre, width=width)

    def draw(self, centre: float, width: float, both: bool) -> None:
        here = np.array([centre, width])
        # The browser rounds a slider to its step, which is no move by hand.
        if (
            self._path
            and both == self._both
            and np.allclose(here, self._path[self._taken], 0, 0.03)
        ):
            here = self._path[self._taken]
        else:
            self._path, self._taken, self._both = [], 0, both
        model = self._doublet(*here)
        parts = [np.real, np.imag][: 1 + both]
        trace(self._imaginary, (self._hz, self._data.imag) if both else NOTHING)
        trace(self._model, joined([(self._hz, part(model)) for part in parts]))
        trace(self._left, (self._hz, (self._data - model).real + _RESIDUAL_AT))
        trail = np.array(self._path[: self._taken + 1]).reshape(-1, 2)
        trace(self._trail, (trail[:, 0], trail[:, 1]))
        update(self._map, color=self._maps[both])
        if not self._held:
            update(self._dot, x=here[:1], y=here[1:])
        residual, stopped = self._residual(here), self._taken == len(self._path) - 1
        chi2 = residual @ residual / (len(residual) - 2)
        shown = [f"{value:z.2f}" for value in here]
        if stopped:
            slopes = approx_fprime(here, self._residual)
            errors = np.sqrt(max(chi2, 1) * np.linalg.inv(slopes.T @ slopes).diagonal())
            shown = list(map(with_error, here, errors))
        steps = f"{self._taken}{', stopped' * stopped}" if self._path else BLANK
        self.report(dict(zip(self.figures, [f"{chi2:.2f}", steps, *shown], strict=True)))

    def _doublet(self, centre: Any, width: Any) -> Array:
        """In closed form, since the map needs thousands."""
        lines = (width / 2 + 1j * (self._hz - centre - side * _J / 2) for side in (-1, 1))
        return sum(0.5 / (np.pi * line) for line in lines)  # type: ignore[return-value]

    def _residual(self, values: Floats) -> Floats:
        left = (self._data - self._doublet(*values)) / _NOISE
        return left.view(float) if self._both else left.real

    def _slopes(self, values: Floats) -> Floats:
        """The optimiser asks for these once at each place that it accepts."""
        self._path.append(values.copy())
        return approx_fprime(values, self._residual)

    def _levels(self, both: bool) -> Floats:
        """Bands of equal area, since a plain scale would show the deepest well alone."""
        rows = (self._data - self._doublet(self._grid[0][:, None], y) for y in self._grid[1])
        chi2 = np.array([(left.real**2 + both * left.imag**2).sum(axis=1) for left in rows])
        return np.digitize(chi2, np.quantile(chi2, np.linspace(0, 1, 17)[1:-1] ** 1.7)).astype(
            float
        )

    def _dragged(self, _: Any, event: dict[str, Any]) -> None:
        self._held = True
        self.controls["centre"].value = event["point"]["x"]
        self.controls["width"].value = event["point"]["y"]

    def _dropped(self, _: Any, event: dict[str, Any]) -> None:
        self._held = False
        self.set(centre=event["point"]["x"], width=event["point"]["y"])
