"""Editors that set, fix, bound or tie each value of a component, or of the whole model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w

from nmrwidgets.models import SHAPE_TERMS, Key, Model, Param, Quantity, Tie, Value
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets._controls import Panel, box, field, menu, offer, resize, reveal
from nmrwidgets.widgets.panels._typed import number_text, read_number
from nmrwidgets.widgets.state import State, edits, key_words, quantity_words, widths

_LABELS = {"phase": "Angle", "phase_slope": "Slope"}


class Values(Panel):
    watches = ("document", "selected")

    def __init__(self, state: State, owner: Callable[[], str | None], column: str = "") -> None:
        """Those of `owner`; all of them, or of one `column` of the table."""
        self._owner, self._column = owner, column
        super().__init__(state, "nmrw-page")

    def draw(self) -> None:
        numbers = edits.numbers(self.state.model)
        keys = sorted((k for k in numbers if k[0] == self._owner()), key=lambda k: k[1] == "area")
        items = {key: edits.declared(self.state.model, key) for key in keys}
        keys = [
            k
            for k, q in items.items()
            if self._column in ("", _column(q)) and (q.tabled or q.label)
            if not q.name.startswith(SHAPE_TERMS)  # which the fit learns, and no one types
        ]
        resize(self, len(keys), lambda _: _Editor(self))
        for editor, key in zip(self.children, keys, strict=True):
            editor.show(key, numbers)


class _Editor(w.Box):
    """One value. Choosing "bounded" or "tied" only shows the fields; filling them in edits."""

    def __init__(self, panel: Values) -> None:
        self._state = panel.state
        self._key: Key = ("", "")
        self._opened: str | None = None
        self._number = field("", "Where the fit starts; empty to have it estimated", "estimate")
        self._mode = menu("", "Whether it is free, fixed, bounded or tied")
        self._mode.options = ("free", "fixed", "bounded", "tied")
        self._min = field("Min", "The least it may be", "none")
        self._max = field("Max", "The most it may be", "none")
        self._leader = menu("To", "The value that it follows")
        self._scale = field("×", "Times the value that it follows")
        self._offset = field("+", "Added after that")
        panel.on(self._number, self._set_number)
        panel.on(self._mode.add_class("nmrw-mode"), self._set_mode)
        panel.on(self._min, lambda text: self._set_bound(min=read_number(text, "Min")))
        panel.on(self._max, lambda text: self._set_bound(max=read_number(text, "Max")))
        panel.on(self._leader, self._set_leader)
        panel.on(self._scale, lambda text: self._set_tie("scale", text, 1.0))
        panel.on(self._offset, lambda text: self._set_tie("offset", text, 0.0))
        self._bounds = box("nmrw-detail", self._min, self._max)
        self._tie = box("nmrw-detail", self._leader, self._scale, self._offset)
        super().__init__([box("nmrw-line", self._number, self._mode), self._bounds, self._tie])
        self.add_class("nmrw-editor")

    def show(self, key: Key, numbers: dict[Key, float]) -> None:
        if key != self._key:
            self._key, self._opened = key, None
        given = self._shown()
        mode = self._mode.value = self._opened or _mode_of(given)
        self._number.description = _label(self._state.model, key)
        self._number.value = number_text(self._current())
        self._number.disabled = isinstance(given, Tie)
        reveal(self._bounds, mode == "bounded")
        reveal(self._tie, mode == "tied")
        param = given if isinstance(given, Param) else Param(None)
        self._min.value, self._max.value = number_text(param.min), number_text(param.max)
        if mode == "tied":
            tie = given if isinstance(given, Tie) else Tie("")
            leader = edits.leader_of(self._state.model, key) or ()
            others = [
                k
                for k in numbers
                if k == leader or (k != key and _alike(self._state.model, key, k))
            ]
            options = [(key_words(self._state.model, k), k) for k in others]
            offer(self._leader, options if leader else [("choose…", ()), *options], leader)
            self._scale.value, self._offset.value = number_text(tie.scale), number_text(tie.offset)
            self._scale.disabled = self._offset.disabled = not leader

    def _given(self) -> Value:
        return edits.given(self._state.model, self._key)

    def _shown(self) -> Value:
        """With its numbers as the table has them."""
        if not isinstance(given := self._given(), Param):
            return given
        shown = partial(widths.as_shown, self._state.model, self._key)
        value = None if given.value is None else shown(given.value)
        return Param(value, shown(given.min), shown(given.max), vary=given.vary)

    def _current(self) -> float | None:
        model = self._state.model
        number = widths.as_shown(model, self._key, edits.numbers(model)[self._key])
        return None if math.isnan(number) else number

    def _set(self, value: Value) -> None:
        model, said = widths.with_shown(self._state.model, self._key, value)
        self._state.edit(model)
        self._state.add_remark(said)
        self._opened = None

    def _set_number(self, text: str) -> None:
        number, given = read_number(text, self._number.description), self._shown()
        self._set(replace(given, value=number) if isinstance(given, Param) else number)

    def _set_mode(self, mode: str) -> None:
        if mode == "free":
            self._set(self._current())
        elif mode == "fixed":
            if self._current() is None:
                raise InputError(f"{self._number.description} has no value to fix. Type one first.")
            self._set(Param(self._current(), vary=False))
        else:
            self._opened = mode

    def _set_bound(self, **bound: Any) -> None:
        given, number = self._shown(), self._current()
        old = given if isinstance(given, Param) else Param(None)
        new = replace(old, value=None, vary=True, **bound)
        self._set(new if number is None else replace(new, value=min(max(number, new.min), new.max)))

    def _set_leader(self, leader: Key) -> None:
        given, numbers = self._given(), edits.numbers(self._state.model)
        tie = replace(given, name=leader[0]) if isinstance(given, Tie) else Tie(leader[0])
        gap = numbers[self._key] - tie.scale * numbers[leader]
        role = edits.declared(self._state.model, self._key).role
        if role == "shift" and math.isfinite(gap):  # or the two would coincide
            tie = replace(tie, offset=gap)
        elif role == "coupling":  # each keeps its sign; one still unknown is positive
            opposite = (numbers[self._key] < 0) != (numbers[leader] < 0)
            tie = replace(tie, scale=abs(tie.scale) * (-1 if opposite else 1))
        self._set(replace(tie, quantity=None if leader[1] == self._key[1] else leader[1]))

    def _set_tie(self, name: str, text: str, default: float) -> None:
        number = read_number(text, f"The tie's {name}")
        if isinstance(given := self._given(), Tie):
            change: dict[str, Any] = {name: default if number is None else number}
            self._set(replace(given, **change))


def _mode_of(given: Value) -> str:
    if isinstance(given, Param):
        return "bounded" if given.vary else "fixed"
    return "tied" if isinstance(given, Tie) else "free"


def _alike(model: Model, first: Key, second: Key) -> bool:
    """Whether two quantities are of one kind, as j1 and j2 are."""
    one, other = (edits.declared(model, key) for key in (first, second))
    if one.role in ("shift", "coupling"):
        return one.role == other.role
    return one.name.rstrip("_0123456789") == other.name.rstrip("_0123456789")


def _label(model: Model, key: Key) -> str:
    text, item = _LABELS.get(key[1]) or quantity_words(model, key), edits.declared(model, key)
    text = text if item.label == item.name else text[0].upper() + text[1:]  # the user's own stays
    return f"{text} ({item.unit})" if item.unit else text


def _column(item: Quantity) -> str:
    """Where the table shows it."""
    columns = {"shift": "ppm", "coupling": "j", "other": "j", "width": "fwhm", "area": "area"}
    return columns.get(item.role, "fwhm" * bool(item.label)) if item.tabled else ""
