"""The edges of the active model's regions, which can be dragged."""

import bqplot as bq

from nmrwidgets.widgets.panels._pointer import DragTarget
from nmrwidgets.widgets.state import State, viewport


class RegionEdges:
    def __init__(self, state: State, band: bq.Lines) -> None:
        self._state, self._band = state, band
        self._held = 0  # counted through the regions, two to each

    def targets(self) -> list[DragTarget]:
        state = self._state
        if state.question is not None or state.display.profiling:
            return []
        if state.page == "measure" and not state.display.own_regions:  # edges are of integrals
            return []
        edges = range(2 * len(state.model.regions))
        return [DragTarget(k, [(self._band, (2 * k, 2 * k + 1))], edge=True) for k in edges]

    def grab(self, key: int) -> None:
        self._held = key

    def drag(self, ppm: float) -> None:
        """The page draws all that there is to see."""

    def drop(self, ppm: float | None) -> None:
        state, (index, side) = self._state, divmod(self._held, 2)
        regions = list(state.model.regions)
        if ppm is not None and state.view is not None and index < len(regions):
            low, high = sorted((regions[index][1 - side], viewport.rounded(ppm, state.view)))
            regions[index] = (low, high)
            state.set_regions(regions)
