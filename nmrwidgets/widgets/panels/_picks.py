"""Peaks and integrals under the hand, while the Measure page is open."""

import numpy as np

from nmrwidgets.spectra import Region
from nmrwidgets.widgets.layers import Measures
from nmrwidgets.widgets.panels._pointer import DragTarget
from nmrwidgets.widgets.state import State, picking, viewport

_SNAP = 4  # pixels within which a peak's mark goes to a top


class PickHandles:
    """A peak is taken at the foot of its label, and an integral at either end."""

    def __init__(self, state: State, layer: Measures) -> None:
        self._state, self._layer = state, layer
        self._held: tuple[float | Region, int] = (0.0, 0)

    @property
    def active(self) -> bool:
        return self._state.page == "measure" and self._state.question is None

    @property
    def edits_integrals(self) -> bool:
        """Those of the models' regions change with these."""
        return self.active and not self._state.display.own_regions

    def targets(self) -> list[DragTarget]:
        layer = self._layer
        peaks = [
            DragTarget([ppm, 0], [(layer.tips, [k]), (layer.leaders, (5 * k, 5 * k + 1))])
            for k, ppm in enumerate(layer.peaks.tolist() * self.active)
        ]
        edges = [
            DragTarget([span, side], [(layer.brackets, (first, first + 1))], edge=True)
            for k, span in enumerate(layer.spans * self.edits_integrals)
            for side, first in enumerate((5 * k, 5 * k + 2))
        ]
        return [*peaks, *edges]

    def grab(self, key: tuple[float | Region, int]) -> None:
        self._held = key

    def drag(self, ppm: float) -> None:
        """The page draws all that there is to see."""

    def drop(self, ppm: float | None) -> None:
        state, (held, side) = self._state, self._held
        if ppm is None or state.view is None:
            return
        if isinstance(held, float | int):
            picking.move_peak(state, held, ppm, _SNAP * np.ptp(state.view) / state.plot_size[0])
        else:
            picking.move_edge(state, (held[0], held[1]), side, viewport.rounded(ppm, state.view))

    def double_click(self, ppm: float, height: float, pixel: float) -> None:
        """It deletes the peak or integral whose label is there, and elsewhere adds a peak."""
        if (peak := self._layer.peak_at(ppm, height, pixel)) is not None:
            picking.delete_peak(self._state, peak)
        elif self.edits_integrals and (span := self._layer.integral_at(ppm, height, pixel)):
            picking.delete_integral(self._state, span)
        else:
            picking.add_peak(self._state, ppm, _SNAP * pixel)
