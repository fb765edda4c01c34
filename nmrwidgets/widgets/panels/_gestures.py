"""What a gesture on the plot does. Unless a question is open, each has one meaning.

A `height` is a share of the plot's. A `pixel` is the size of one, in ppm and as a height.
"""

from collections.abc import Callable

import xarray as xr

from nmrwidgets.spectra import Region
from nmrwidgets.widgets.layers import Fid, Scene
from nmrwidgets.widgets.panels._picks import PickHandles
from nmrwidgets.widgets.state import State, picking, viewport

Pixel = tuple[float, float]


class Gestures:
    def __init__(
        self,
        state: State,
        on_handle: Callable[[float, float, Pixel], bool],
        fid: Fid,
        draw: Callable[[], None],
        picks: PickHandles,
        signal_at: Callable[[Scene, float, float], tuple[int, str] | None],
    ) -> None:
        self._state, self._on_handle, self._fid, self._draw = state, on_handle, fid, draw
        self._picks, self._signal_at = picks, signal_at
        self._answered = False  # by the last click

    @property
    def _spectrum(self) -> xr.DataArray:
        assert self._state.spectrum is not None
        return self._state.spectrum

    @property
    def _view(self) -> Region:
        assert self._state.view is not None
        return self._state.view

    def show(self, view: Region) -> None:
        self._state.show(viewport.within(self._spectrum, view))

    def show_times(self, view: Region) -> None:
        self._fid.move(view[0], view[1] - view[0])
        self._draw()

    def magnify(self, factor: float) -> None:
        self._state.adjust(gain=viewport.magnified(self._state.display.gain, factor))

    def select(self, region: Region, add: bool = False) -> None:
        low, high = (viewport.rounded(ppm, self._view) for ppm in region)
        if self._picks.edits_integrals:
            picking.add_integral(self._state, (low, high))
        elif add:
            self._state.set_regions([*self._state.model.regions, (low, high)])
        else:
            self._state.select_region((low, high))

    def click(self, ppm: float, height: float, pixel: Pixel) -> None:
        self._answered = self._state.question is not None
        if self._answered:
            self._state.answer(ppm)
        elif (scene := Scene.of(self._state)) and (hit := self._signal_at(scene, ppm, height)):
            self._state.focus(hit[0], keep_view=True)
            self._state.choose(picked=hit[1])

    def double_click(self, ppm: float, height: float, pixel: Pixel) -> None:
        """It comes after the `click` that is its first half."""
        state, answered, self._answered = self._state, self._answered, False
        if answered or state.question is not None:
            return
        if self._picks.active:
            self._picks.double_click(ppm, height, pixel[0])
        elif state.display.profiling:
            state.tell("This is the profile. Close the page beside it to place components.")
        elif self._on_handle(ppm, height, pixel):
            state.tell("That is a handle, to drag. To add a signal, double-click away from it.")
        else:
            inside = [r for r in state.model.regions if r[0] <= ppm <= r[1]] or [self._view]
            top = viewport.summit(self._spectrum, ppm, 2 * pixel[0])
            state.place(min(max(top, inside[0][0]), inside[0][1]))
