"""What the mouse does on each figure. Unless a question is open, a gesture has one meaning."""

import math
from collections.abc import Callable

import xarray as xr

from nmrwidgets.spectra import Region
from nmrwidgets.widgets.layers import Fid, Guides
from nmrwidgets.widgets.panels._handles import Handles
from nmrwidgets.widgets.panels._pointer import Mouse
from nmrwidgets.widgets.panels._readout import Readout
from nmrwidgets.widgets.state import State, viewport

_LEAST_DRAG = 4  # pixels
_DOUBLE_CLICK = 0.8  # seconds, at the slowest
_ENDS = ("mouseup", "mouseleave")  # a release outside the figure is never reported


class Gestures:
    """On the residual: the wheel zooms, with Shift or Alt it magnifies, and a drag pans."""

    def __init__(self, state: State, readout: Readout) -> None:
        self.state, self.readout = state, readout
        self._press: tuple[Mouse, Region] | None = None  # with the view at that moment
        self._dragging = False

    @property
    def spectrum(self) -> xr.DataArray:
        assert self.state.spectrum is not None
        return self.state.spectrum

    @property
    def view(self) -> Region:
        assert self.state.view is not None
        return self.state.view

    def __call__(self, mouse: Mouse) -> None:
        if mouse.kind == "wheel" and (mouse.shift or mouse.alt):
            self.state.adjust(gain=viewport.magnified(self.state.display.gain, 1 / mouse.factor))
        elif mouse.kind == "wheel":
            self.scroll(mouse)
        elif mouse.kind == "dblclick":
            self.double_click(mouse)
        elif mouse.kind == "mousedown":
            self._press = (mouse, self.view) if mouse.button in (0, 1) else None
            self._dragging = False
        elif self._press is not None:
            press, view = self._press
            self._dragging |= abs(mouse.across - press.across) >= _LEAST_DRAG * mouse.pixel[0]
            if mouse.kind in _ENDS:
                self._press = None
            if self._dragging:
                self.drag(press, view, mouse)
            elif mouse.kind == "mouseup" and press.button == 0:
                self.click(mouse)
        elif mouse.kind == "mousemove":
            self.hover(mouse)

    def ppm_at(self, mouse: Mouse) -> float:
        return mouse.between(self.view[1], self.view[0])

    def scroll(self, mouse: Mouse) -> None:
        if mouse.sideways:
            self.pan(self.view, -mouse.scroll[0] * mouse.pixel[0])
        else:
            ppm = self.ppm_at(mouse)
            self.state.show(viewport.zoomed(self.spectrum, self.view, ppm, mouse.factor))

    def pan(self, view: Region, share: float) -> None:
        """Pull what `view` shows to the right, by this share of the figure."""
        self.state.show(viewport.panned(self.spectrum, view, share * (view[1] - view[0])))

    def drag(self, press: Mouse, view: Region, mouse: Mouse) -> None:
        self.pan(view, mouse.across - press.across)

    def hover(self, mouse: Mouse) -> None:
        self.readout.shift(self.ppm_at(mouse))

    def click(self, mouse: Mouse) -> None:
        pass

    def double_click(self, mouse: Mouse) -> None:
        pass


class SpectrumGestures(Gestures):
    """A drag selects, a double-click places, and a click answers a question."""

    def __init__(self, state: State, readout: Readout, handles: Handles, guides: Guides) -> None:
        super().__init__(state, readout)
        self._handles, self._guides = handles, guides
        self._answered = -math.inf

    def click(self, mouse: Mouse) -> None:
        if self.state.question is not None:
            self._answered = mouse.seconds
            self.state.answer(self.ppm_at(mouse))

    def double_click(self, mouse: Mouse) -> None:
        state, view, ppm = self.state, self.view, self.ppm_at(mouse)
        if state.question is not None or 0 <= mouse.seconds - self._answered < _DOUBLE_CLICK:
            return
        if state.display.profiling:
            state.tell("This is the profile. Close the page beside it to place components.")
            return
        pixel = mouse.pixel[0] * (view[1] - view[0])
        if self._handles.near(ppm, mouse.up, (pixel, mouse.pixel[1])):
            state.tell("That is a handle, to drag. To add a signal, double-click away from it.")
        else:
            inside = [r for r in state.model.regions if r[0] <= ppm <= r[1]] or [view]
            top = viewport.summit(self.spectrum, ppm, 2 * pixel)
            state.place(min(max(top, inside[0][0]), inside[0][1]))

    def drag(self, press: Mouse, view: Region, mouse: Mouse) -> None:
        state = self.state
        if press.button == 1 or press.alt or state.question is not None or state.display.profiling:
            super().drag(press, view, mouse)
            return
        # Rounded to a tenth of a pixel, so that the region reads well in a model or a script.
        digits = 1 - math.floor(math.log10(mouse.pixel[0] * (self.view[1] - self.view[0])))
        ends = (press.between(view[1], view[0]), self.ppm_at(mouse))
        low, high = sorted(round(ppm, digits) for ppm in ends)
        self._guides.select(None if mouse.kind in _ENDS else (low, high))
        if mouse.kind not in _ENDS:
            self.readout.span((low, high))
        elif abs(mouse.across - press.across) < _LEAST_DRAG * mouse.pixel[0]:
            return  # dragged back to its start
        elif press.shift:
            state.set_regions([*state.model.regions, (low, high)])
        else:
            state.select_region((low, high))


class OverviewGestures(Gestures):
    """A click or a drag brings the view there. While all is in view, a drag picks what to see."""

    def ppm_at(self, mouse: Mouse) -> float:
        return mouse.between(*viewport.whole(self.spectrum)[::-1])

    def scroll(self, mouse: Mouse) -> None:
        if mouse.sideways:
            super().scroll(mouse)
        else:
            middle = sum(self.view) / 2
            self.state.show(viewport.zoomed(self.spectrum, self.view, middle, mouse.factor))

    def click(self, mouse: Mouse) -> None:
        shift = self.ppm_at(mouse) - sum(self.view) / 2
        self.state.show(viewport.panned(self.spectrum, self.view, shift))

    def drag(self, press: Mouse, view: Region, mouse: Mouse) -> None:
        start, ppm = self.ppm_at(press), self.ppm_at(mouse)
        if view == viewport.whole(self.spectrum):
            picked = min(start, ppm), max(start, ppm)
            if start != ppm:
                self.state.show(viewport.zoomed(self.spectrum, picked, start, 1))
        elif view[0] <= start <= view[1]:
            self.state.show(viewport.panned(self.spectrum, view, ppm - start))
        else:
            self.click(mouse)


class FidGestures(Gestures):
    """As on the residual, but over time."""

    def __init__(self, state: State, readout: Readout, fid: Fid, draw: Callable[[], None]) -> None:
        super().__init__(state, readout)
        self._fid, self._draw = fid, draw

    @property
    def view(self) -> Region:
        return self._fid.view

    def scroll(self, mouse: Mouse) -> None:
        if mouse.sideways:
            super().scroll(mouse)
            return
        (start, stop), time = self.view, mouse.between(*self.view)
        self._fid.move(time - (time - start) * mouse.factor, (stop - start) * mouse.factor)
        self._draw()

    def pan(self, view: Region, share: float) -> None:
        self._fid.move(view[0] - share * (view[1] - view[0]), view[1] - view[0])
        self._draw()

    def hover(self, mouse: Mouse) -> None:
        self.readout.say(f"{mouse.between(*self.view):.4g} s")
