"""Handles for position, couplings and width. The curve follows a drag; the release is fitted."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import bqplot as bq
import numpy as np

from nmrwidgets.models import Model
from nmrwidgets.widgets.layers import NOTHING, SHADE, Curve, Scene, joined, line, trace, update
from nmrwidgets.widgets.panels._pointer import DragTarget, Move
from nmrwidgets.widgets.state import (
    Grip,
    State,
    edits,
    movable,
    moving_with,
    outline,
    widths,
    with_dragged,
)

_LEVEL = 0.06  # of the plot's height, from one coupling to the next
PIXEL = 1 / 800  # of the view, roughly
_REACH = 9  # pixels


class Handles:
    """Every shift has a triangle. Only the component in focus has more, to keep the plot calm."""

    def __init__(
        self, state: State, x: bq.Scale, y: bq.Scale, unit: bq.Scale, curves: Sequence[bq.Lines]
    ) -> None:
        """`curves` have a row for each component in view, which follows its triangle."""
        self._state, self._y, self._curves = state, y, curves
        self._focus: str | None = None
        self._model, self._picked = state.model, state.picked
        self._held: Grip | None = None
        self._ppm = math.nan
        self._targets: list[DragTarget] = []
        self.tree = line(x, unit, SHADE)
        self.positions = handle_mark(x, unit, "triangle-down", 130)
        self.shapes = handle_mark(x, unit, "circle", 60)
        self.marks = [self.tree, self.positions, self.shapes]
        self.grips: dict[bq.Mark, list[Grip]] = {self.positions: [], self.shapes: []}

    @property
    def held(self) -> bool:
        return self._held is not None

    def draw(self, scene: Scene) -> None:
        state = self._state
        model, colours = state.model, state.document.colours()
        self._refocus()
        shown = state.question is None and state.trial is None and not state.display.profiling
        if self._held is not None:  # or the handle would jump out from under the pointer
            if state.sketch is not None and self._held.rate:
                trace(self.tree, self._shape_grips(scene, state.sketch.model)[1])
            return
        shifts = edits.shifts(model)
        positions = [
            Grip(key, key[0], ppm, scene.handles, shifts[key])
            for key, ppm in edits.anchors(model).items()
            if shown and math.isfinite(ppm)
        ]
        shapes, tree = self._shape_grips(scene, model) if shown else ([], NOTHING)
        trace(self.tree, tree, colors=[colours.get(self._focus or "", SHADE)])
        for mark, grips in ((self.positions, positions), (self.shapes, shapes)):
            self.grips[mark] = grips
            update(
                mark,
                x=np.array([grip.ppm for grip in grips], float),
                y=np.array([grip.height for grip in grips], float),
                colors=[colours[grip.key[0]] for grip in grips] or ["transparent"],
            )
        labels = [grip.label for grip in shapes]
        if self.shapes.names is None or np.ravel(self.shapes.names).tolist() != labels:
            self.shapes.names = labels
        self._targets = [*self._shift_targets(scene), *self._shape_targets()]

    def targets(self) -> list[DragTarget]:
        return self._targets

    def near(self, ppm: float, height: float, pixel: tuple[float, float]) -> bool:
        """Whether a handle is there. `pixel` is the size of one, in ppm and as a height."""
        return any(
            abs(grip.ppm - ppm) < _REACH * pixel[0]
            and abs(grip.height - height) < _REACH * pixel[1]
            for grips in self.grips.values()
            for grip in grips
        )

    def grab(self, key: Sequence[str]) -> None:
        grips = (grip for grips in self.grips.values() for grip in grips)
        self._held = next((grip for grip in grips if grip.key == tuple(key)), None)
        if self._held is not None:
            self._focus = self._held.key[0]
            self._state.choose(picked=self._focus)

    def drag(self, ppm: float) -> None:
        state, grip, self._ppm = self._state, self._held, ppm
        if grip is None or not movable(state.model, grip.key):
            return
        if grip.rate is None:
            trace(self.tree, NOTHING)
            state.draft(edits.moved(state.model, grip.key[0], self._place(grip), grip.key[1]))
        else:
            state.draft(self._dropped(grip))
        state.fit_ahead(self._dropped(grip))

    def drop(self, ppm: float | None) -> None:
        try:
            if (grip := self._held) is not None:
                self._ppm = grip.ppm if ppm is None else ppm
                self._drop(grip)
        finally:
            self._held = None
            if scene := Scene.of(self._state):
                self.draw(scene)

    def _shift_targets(self, scene: Scene) -> Iterator[DragTarget]:
        if not self.grips[self.positions]:
            return
        drawn = [name for each in scene.drawn for name in each.names]
        row_of = {name: row for row, name in enumerate(drawn)}
        followers = moving_with(self._state.model)
        for index, grip in enumerate(self.grips[self.positions]):
            moves: list[Move] = [(self.positions, [index])]
            if rows := [row_of[name] for name in followers[grip.key] if name in row_of]:
                moves += [(mark, rows if len(drawn) > 1 else None) for mark in self._curves]
            if self._focus in followers[grip.key]:
                moves += [(self.tree, None), (self.shapes, None)]
            yield DragTarget(grip.key, moves)

    def _shape_targets(self) -> Iterator[DragTarget]:
        for index, grip in enumerate(self.grips[self.shapes]):
            quantity = edits.declared(self._state.model, grip.key)
            numbers = {
                "value": grip.value,
                "rate": grip.rate or 1,
                "low": quantity.low,
                "high": quantity.high,
            }
            finite = {name: float(n) for name, n in numbers.items() if math.isfinite(n)}
            reading = {"label": grip.label, "unit": quantity.unit, **finite}
            yield DragTarget(grip.key, [(self.shapes, [index])], reading=reading)

    def _refocus(self) -> None:
        """Turn to the component that was last selected, dragged or edited."""
        state, model = self._state, self._state.model
        if model is not self._model and state.document.job.result is None:
            before = {component.name: component for component in self._model.components}
            edited = [c.name for c in model.components if before.get(c.name) != c]
            self._focus = edited[0] if len(edited) == 1 else self._focus
        if state.picked not in (None, self._picked):
            self._focus = state.picked
        self._model, self._picked = model, state.picked
        names = [component.name for component in model.components]
        if self._focus not in names:
            self._focus = names[0] if len(names) == 1 else None

    def _shape_grips(self, scene: Scene, model: Model) -> tuple[list[Grip], Curve]:
        """Those for the couplings and the width, as far as the zoom shows them, and their tree."""
        name, mhz = self._focus, scene.spectrum.attrs["mhz"]
        if name is None:
            return [], NOTHING
        values, pixel = edits.numbers(model), PIXEL * (scene.view[1] - scene.view[0])
        last, span, handles = outline(model, name, mhz, scene.view[0])
        fwhm = widths.as_shown(model, (name, "fwhm"), values[name, "fwhm"])
        if not span + 4 * fwhm / mhz > 6 * pixel:  # also while a value is still unknown
            return [], NOTHING
        grips, branches = [], []
        for k, (quantity, label, lines, rate) in enumerate(handles):
            key, height = (name, quantity), scene.handles - _LEVEL * (k + 1)
            stem = (np.full(2, lines.mean()), np.array([height + _LEVEL, height]))
            comb = np.tile([height, height - _LEVEL / 3, height], len(lines))
            branches += [stem, (np.repeat(lines, 3), comb)]
            grips.append(Grip(key, label, lines[0], height, values[key], rate))
        # Just outside the rightmost line's flank, which leaves room to make that line narrower.
        place = last - fwhm / mhz / 2 - 5 * pixel
        height = self._half_height(scene, name, last)
        grips.append(Grip((name, "fwhm"), "width", place, height, fwhm, -2 * mhz))
        return [grip for grip in grips if movable(model, grip.key)], joined(branches)

    def _half_height(self, scene: Scene, name: str, ppm: float) -> float:
        names = [c.name for c in scene.fit.model.components] if scene.fit else []
        for t in scene.traces(scene.fit):
            if name in names and t.ppm[0] <= ppm <= t.ppm[-1]:
                middle = np.interp(ppm, t.ppm, t.components[names.index(name)] + t.baseline) / 2
                share = (middle - self._y.min) / (self._y.max - self._y.min)
                return round(float(np.clip(share, 0.1, 0.6)), 2)
        return 0.3

    def _drop(self, grip: Grip) -> None:
        state, name = self._state, grip.key[0]
        assert state.view is not None
        if abs(self._ppm - grip.ppm) < PIXEL * np.ptp(state.view):
            state.draft(None)  # a click, not a drag
        elif not movable(state.model, grip.key):
            state.tell(f"The shift of {name} is fixed. To move it, free it in its row.")
        else:
            state.edit(self._dropped(grip))

    def _dropped(self, grip: Grip) -> Model:
        model, spectrum, (name, quantity) = self._state.model, self._state.spectrum, grip.key
        assert spectrum is not None
        if grip.rate is not None:
            value = widths.as_own(model, grip.key, grip.value_at(self._ppm))
            return with_dragged(model, grip.key, value)
        return edits.dropped(model, name, self._place(grip), spectrum.attrs["mhz"], quantity)

    def _place(self, grip: Grip) -> float:
        """The shift that puts the handle where the model's regions are nearest to the pointer."""
        if len(self._state.model[grip.key[0]]._named("shift")) > 1:  # one may lie outside them
            return self._ppm
        assert self._state.view is not None
        regions = self._state.model.regions or [self._state.view]
        places = [min(max(self._ppm, low), high) for low, high in regions]
        return grip.value_at(min(places, key=lambda place: abs(place - self._ppm)))


def handle_mark(x: bq.Scale, unit: bq.Scale, marker: str, size: int, **style: Any) -> bq.Scatter:
    return bq.Scatter(
        scales={"x": x, "y": unit},
        marker=marker,
        default_size=size,
        names_unique=False,
        **style,
    )
