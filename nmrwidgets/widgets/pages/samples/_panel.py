"""The page that lists the samples: to turn to, rename, remove, draw together and copy models to."""

from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import (
    Panel,
    box,
    button,
    checkbox,
    field,
    mark,
    menu,
    resize,
    reveal,
    text,
)
from nmrwidgets.widgets.layers import beside_colours
from nmrwidgets.widgets.panels import read_number
from nmrwidgets.widgets.state import State, copy_models, measuring

_WAYS = [
    ("Difference", "subtract"),
    ("Sum", "add"),
    ("Series", "stack"),
    ("Series, aligned on the view", "align"),
]
_ROWS = 60  # each is several widgets


class SampleList(Panel):
    watches = ("document", "beside", "revision")

    def __init__(self, state: State) -> None:
        self._keys: list[str] = []
        self._filter = w.Text(placeholder="Filter", tooltip="List only names that contain this")
        self._rows, self._more = box("nmrw-rows"), text("", "nmrw-note")
        self._name = field("Name", "Rename the sample on screen")
        self._layout = menu("", "How the ticked samples are drawn", ("Overlay", "Stack"))
        self._alike = checkbox("Same height", "Scale each to the tallest peak in view")
        self._how = menu("", "What to make of the sample on screen and the ticked ones", _WAYS)
        self._scale = field("×", "The factor on the ticked samples", "1")
        self._combining = box(
            "nmrw-line",
            self.on(self._how, lambda _: None),
            self._scale,
            self.on(button("Make", "Open the result as a new sample"), self._combine),
        ).add_class("nmrw-combining")
        super().__init__(
            state,
            "nmrw-page",
            self.on(self._name, lambda name: state.rename(state.document.key, name)),
            box(
                "nmrw-line",
                text("Ticked", "nmrw-note"),
                self.on(self._layout, lambda layout: self._set(stacked=layout == "Stack")),
                self.on(self._alike, lambda on: self._set(same_height=on)),
            ),
            self.on(self._filter, lambda _: None),
            self._rows,
            self._more,
            self._combining,
        )
        self.add_class("nmrw-samples")

    def draw(self) -> None:
        state, titles, beside = self.state, self.state.titles(), self.state.beside
        self._name.value = titles.get(state.document.key, "")
        self._name.disabled = state.document.source is None
        wanted = self._filter.value.casefold()
        keys = [key for key, title in titles.items() if wanted in title.casefold()]
        self._keys = keys[:_ROWS]
        reveal(self._filter, len(titles) > 8)
        self._more.value = f"{len(keys) - _ROWS} more. Type a part of a name." * (len(keys) > _ROWS)
        self._layout.value = "Stack" if beside.stacked else "Overlay"
        self._alike.value = beside.same_height
        reveal(self._combining, any(key != state.document.key for key in beside.keys))
        reveal(self._scale, self._how.value in ("add", "subtract"))
        resize(self._rows, len(self._keys), self._row)
        colours, modelled = beside_colours(beside), any(job.listed for job in state.document.jobs)
        for row, key in zip(self._rows.children, self._keys, strict=True):
            tick, name, copy, remove = row.children
            shown = key == state.document.key
            tick.value, tick.disabled = shown or key in beside.keys, shown
            tick.tooltip = f"Draw {titles[key]} too"
            name.description, name.tooltip = titles[key], f"Turn to {titles[key]}"
            name.style.text_color = None if shown else colours.get(key)
            copy.tooltip = f"Copy the models on screen to {titles[key]}, and fit them"
            remove.tooltip = f"Remove {titles[key]} from the list"
            copy.disabled = shown or not modelled
            mark(row, "nmrw-selected", shown)

    def _row(self, index: int) -> w.Box:
        state = self.state
        return box(
            "nmrw-sample",
            self.on(checkbox("", ""), partial(self._tick, index)),
            self.on(button(" ", ""), lambda: state.turn_to(self._keys[index])),
            self.on(button("Copy to", "", "clone"), lambda: copy_models(state, self._keys[index])),
            self.on(button("", "", "trash"), partial(self._remove, index)),
        )

    def _remove(self, index: int) -> None:
        title = self.state.titles()[self._keys[index]]
        self.state.remove(self._keys[index])
        self.state.add_remark(f"{title} is removed. Undo brings it back.")

    def _tick(self, index: int, on: bool) -> None:
        key, others = self._keys[index], self.state.beside.keys
        if on and self.state.sample(key) is None:
            raise InputError("The session lacks the data of this sample. Open its file again.")
        self._set(keys=(*(other for other in others if other != key), *[key] * on))

    def _combine(self) -> None:
        scale = read_number(self._scale.value, "The factor")
        measuring.combine(self.state, self._how.value, 1 if scale is None else scale)

    def _set(self, **changes: Any) -> None:
        self.state.choose(beside=replace(self.state.beside, **changes))
