"""The mouse on one figure, in shares of its plotting area instead of pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bqplot as bq
from ipyevents import Event

from nmrwidgets.widgets.state import State

_WHEEL_PIXELS = (1, 33, 400)  # in one step of each of the browser's units: pixel, line and page
_DOUBLING = 240  # pixels of scrolling that double or halve a scale
_DRAG_MS, _HOVER_MS = 40, 80  # between two reports of a moving pointer


@dataclass(frozen=True)
class Mouse:
    kind: str  # the browser's name for the event
    across: float  # from 0 at the left edge to 1 at the right, and beyond them in the margins
    up: float
    pixel: tuple[float, float]  # the size of one, in those shares
    button: int
    shift: bool
    alt: bool
    seconds: float
    scroll: tuple[float, float]  # sideways and down, in pixels

    @classmethod
    def of(cls, event: dict[str, Any], margin: dict[str, int]) -> "Mouse":
        width = max(event["boundingRectWidth"] - margin["left"] - margin["right"], 1)
        height = max(event["boundingRectHeight"] - margin["top"] - margin["bottom"], 1)
        unit = _WHEEL_PIXELS[event.get("deltaMode", 0)]
        return cls(
            event["type"],
            (event["relativeX"] - margin["left"]) / width,
            1 - (event["relativeY"] - margin["top"]) / height,
            (1 / width, 1 / height),
            event.get("button", 0),
            event.get("shiftKey", False),
            event.get("altKey", False),
            event.get("timeStamp", 0) / 1000,
            (unit * event.get("deltaX", 0), unit * event.get("deltaY", 0)),
        )

    @property
    def sideways(self) -> bool:
        return abs(self.scroll[0]) > abs(self.scroll[1])

    @property
    def factor(self) -> float:
        """Above 1 for scrolling down. With Shift held, browsers report that as sideways."""
        return 2.0 ** min(max(max(self.scroll, key=abs) / _DOUBLING, -3), 3)

    def between(self, left: float, right: float) -> float:
        """The value under the pointer, on an axis with these ends."""
        return left + (right - left) * min(max(self.across, 0), 1)


class Pointer:
    """Calls `act` for each event. Moves are throttled, and without `hover` sent only in a drag."""

    def __init__(
        self, state: State, figure: bq.Figure, act: Callable[[Mouse], None], hover: bool = False
    ) -> None:
        self._state, self._figure, self._act, self._hover = state, figure, act, hover
        watched = ["mousedown", "mouseup", "mouseleave", "dblclick", "wheel"]
        self._buttons = Event(source=figure, watched_events=watched, prevent_default_action=True)
        self._moves = Event(source=figure, wait=_HOVER_MS, throttle_or_debounce="throttle")
        self._pace(pressed=False)
        for events in (self._buttons, self._moves):
            events.on_dom_event(self.handle)

    def handle(self, event: dict[str, Any]) -> None:
        with self._state.attempt():
            if event["type"] in ("mousedown", "mouseup", "mouseleave"):
                self._pace(pressed=event["type"] == "mousedown")
            if self._state.spectrum is not None and self._state.view is not None:
                self._act(Mouse.of(event, self._figure.fig_margin))

    def close(self) -> None:
        self._buttons.close()
        self._moves.close()

    def _pace(self, pressed: bool) -> None:
        # One change at a time: ipyevents listens twice over if two arrive together.
        if self._hover:
            self._moves.watched_events = ["mousemove"]
            self._moves.wait = _DRAG_MS if pressed else _HOVER_MS
        else:
            self._moves.wait = _DRAG_MS
            self._moves.watched_events = ["mousemove"] if pressed else []
