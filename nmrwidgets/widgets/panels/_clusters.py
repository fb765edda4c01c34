"""A handle for each cluster of the compound on screen. Its lines follow a drag."""

import bqplot as bq
import numpy as np

from nmrwidgets.widgets.layers import COMPOUND, Scene, marks
from nmrwidgets.widgets.panels._handles import PIXEL, handle_mark
from nmrwidgets.widgets.panels._pointer import DragTarget
from nmrwidgets.widgets.state import State, decimated, profiling, visible

_HEIGHT = 0.9  # of the plot


class Clusters:
    def __init__(self, state: State, x: bq.Scale, y: bq.Scale, unit: bq.Scale) -> None:
        self._state = state
        self._places = np.empty(0)
        self._held: int | None = None
        self._lines = marks.NOTHING
        self.dragged = marks.line(x, y, COMPOUND, 1.5, line_style="dashed")
        self.handles = handle_mark(x, unit, "triangle-down", 130, colors=[COMPOUND])
        self.marks = [self.dragged, self.handles]

    def draw(self, scene: Scene) -> None:
        if self._held is not None:
            return
        places = np.empty(0)
        if scene.profile is not None:
            places = scene.profile.clusters.loc[scene.compound, "ppm"].to_numpy()
        self._places = places
        marks.update(self.handles, x=places, y=np.full(len(places), _HEIGHT))
        if not self._state.busy:
            marks.trace(self.dragged, marks.NOTHING)

    def targets(self) -> list[DragTarget]:
        clusters = range(len(self._places))
        return [DragTarget(k, [(self.handles, [k]), (self.dragged, None)]) for k in clusters]

    def grab(self, key: int) -> None:
        scene = Scene.of(self._state)
        if scene is None or (profile := scene.profile) is None or key >= len(self._places):
            return
        row = list(profile._record.clusters.index).index((scene.compound, key))
        ppm = profile.data["ppm"].values
        part = visible(ppm, scene.view)
        heights = profile._drawn(np.array([row])) + profile.baseline.values
        self._held, self._lines = key, decimated(ppm[part], heights[part], marks.BINS // 2)
        marks.trace(self.dragged, self._lines)

    def drag(self, ppm: float) -> None:
        """The page moves the lines that `grab` drew."""

    def drop(self, ppm: float | None) -> None:
        state, cluster, self._held = self._state, self._held, None
        if cluster is None or state.view is None or state.profile_shown is None:
            return
        if ppm is None or abs(shift := ppm - self._places[cluster]) < PIXEL * np.ptp(state.view):
            state.adjust(cluster=cluster)  # a click, not a drag
            marks.trace(self.dragged, marks.NOTHING)
        else:
            marks.trace(self.dragged, (self._lines[0] + shift, self._lines[1]))
            profiling.move_cluster(state, cluster, ppm)
