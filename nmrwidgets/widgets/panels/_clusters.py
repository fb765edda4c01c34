"""A handle for each cluster of the compound on screen. Its lines follow a drag."""

from typing import Any

import bqplot as bq
import numpy as np

from nmrwidgets.widgets.layers import COMPOUND, Scene, marks
from nmrwidgets.widgets.panels._handles import HEIGHT, PIXEL, draggable
from nmrwidgets.widgets.panels._readout import Readout
from nmrwidgets.widgets.state import State, decimated, profiling, visible
from nmrwidgets.widgets.tasks import Paced


class Clusters:
    def __init__(
        self, state: State, x: bq.Scale, y: bq.Scale, unit: bq.Scale, readout: Readout
    ) -> None:
        self._state, self._readout = state, readout
        self._places = np.empty(0)
        self._held: int | None = None
        self._lines, self._ppm = marks.NOTHING, 0.0
        self._follow = Paced(self._draw_dragged, 0.03)
        self.dragged = marks.line(x, y, COMPOUND, 1.5, line_style="dashed")
        self.handles = draggable(x, unit, "triangle-down", 130, colors=[COMPOUND])
        self.handles.on_drag_start(self._grab)
        self.handles.on_drag(self._drag)
        self.handles.on_drag_end(self._release)
        self.handles.observe(lambda _: self._put_back(), "x")
        self.marks = [self.dragged, self.handles]

    def draw(self, scene: Scene) -> None:
        if self._held is not None:
            return
        places = np.empty(0)
        if scene.profile is not None:
            places = scene.profile.clusters.loc[scene.compound, "ppm"].to_numpy()
        self._places = places
        marks.update(self.handles, x=places, y=np.full(len(places), HEIGHT))
        if not self._state.busy:
            marks.trace(self.dragged, marks.NOTHING)

    def close(self) -> None:
        self._follow.cancel()

    def _put_back(self) -> None:
        """The browser reports where a handle was let go, before or after the release itself."""
        if self._held is None and not np.array_equal(self.handles.x, self._places):
            self.handles.x = self._places

    def _grab(self, _: bq.Mark, event: dict[str, Any]) -> None:
        with self._state.attempt():
            scene = Scene.of(self._state)
            if scene is None or (profile := scene.profile) is None:
                return
            self._held = event["index"]
            row = list(profile._record.clusters.index).index((scene.compound, self._held))
            ppm = profile.data["ppm"].values
            part = visible(ppm, scene.view)
            heights = profile._drawn(np.array([row])) + profile.baseline.values
            self._lines = decimated(ppm[part], heights[part], marks.BINS // 2)

    def _drag(self, _: bq.Mark, event: dict[str, Any]) -> None:
        self._ppm = event["point"]["x"]
        self._follow()

    def _draw_dragged(self) -> None:
        if self._held is not None:
            ppm, heights = self._lines
            marks.trace(self.dragged, (ppm + self._ppm - self._places[self._held], heights))
            self._readout.shift(self._ppm)

    def _release(self, _: bq.Mark, event: dict[str, Any]) -> None:
        state, cluster, self._ppm = self._state, self._held, event["point"]["x"]
        with state.attempt():
            self._follow.now()
            self._held = None
            if cluster is None or state.view is None or state.profile_shown is None:
                return
            if abs(self._ppm - self._places[cluster]) < PIXEL * np.ptp(state.view):
                state.adjust(cluster=cluster)  # a click, not a drag
                marks.trace(self.dragged, marks.NOTHING)
            else:
                profiling.move_cluster(state, cluster, self._ppm)
            self._put_back()
