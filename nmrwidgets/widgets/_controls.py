"""The plain controls that panels are made of, and the base of every panel."""

import html
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

import ipywidgets as w

from nmrwidgets.widgets.state import State


class Panel(w.Box):
    """Shows part of the state and edits it, and keeps no truth of its own.

    A subclass makes its controls, then calls ``super().__init__``; `draw` fills them in.
    """

    watches: ClassVar[tuple[str, ...]] = ("document",)
    _drawing = False

    def __init__(self, state: State, css_class: str, *children: w.Widget) -> None:
        super().__init__(children)
        self.add_class(css_class)
        self.state = state
        state.watch(self.refresh, *self.watches)
        state.notify(self.refresh)

    def draw(self) -> None:
        raise NotImplementedError

    def refresh(self) -> None:
        if self.comm is None:
            return
        before, self._drawing = self._drawing, True
        try:
            self.draw()
        finally:
            self._drawing = before

    def on(self, control: w.Widget, action: Callable[..., None]) -> Any:
        """Call `action` when the user presses the button, or with the value that they enter."""

        def act(*value: Any) -> None:
            with self.state.attempt():
                if not self._drawing:
                    try:
                        action(*value)
                    finally:
                        self.refresh()  # a refused value goes back to what it was

        if isinstance(control, w.Button):
            control.on_click(lambda _: act())
        else:
            control.observe(lambda change: act(change["new"]), "value")
        return control

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            self.state.unwatch(self.refresh)
            super().close()
            close_all([*self.children, self.layout])


def close_all(items: Iterable[Any]) -> None:
    """Close widgets and all that they hold: children, layouts, styles, marks and scales."""
    for item in items:
        if isinstance(item, w.Widget) and item.comm is not None:
            item.close()
            close_all(getattr(item, key) for key in item.keys)
        elif isinstance(item, list | tuple | dict):
            close_all(item.values() if isinstance(item, dict) else item)


def resize(parent: w.Box, count: int, make: Callable[[int], w.Widget]) -> None:
    """Give `parent` that many children, keeping those it has so that none loses the focus."""
    children = parent.children
    if len(children) != count:
        parent.children = (*children[:count], *map(make, range(len(children), count)))
        close_all(children[count:])


def mark(widget: w.DOMWidget, css_class: str, on: bool) -> None:
    (widget.add_class if on else widget.remove_class)(css_class)


def reveal(widget: w.DOMWidget, shown: bool) -> None:
    mark(widget, "nmrw-hidden", not shown)


def offer(select: w.Dropdown, options: Sequence[Any], value: Any) -> None:
    """Set a menu's options and its value together."""
    with select.hold_sync():
        if tuple(select.options) != tuple(options):
            select.options = tuple(options)
        select.value = value


def box(css_class: str, *children: w.Widget) -> w.Box:
    return w.Box(children).add_class(css_class)


def text(content: str, css_class: str) -> w.HTML:
    return w.HTML(html.escape(content)).add_class(css_class)


def button(label: str, tooltip: str, icon: str = "") -> w.Button:
    made = w.Button(description=label, tooltip=tooltip, icon=icon)
    return made if label else made.add_class("nmrw-icon")


def checkbox(label: str, tooltip: str) -> w.Checkbox:
    return w.Checkbox(description=label, tooltip=tooltip, indent=False)


def field(label: str, tooltip: str, placeholder: str = "") -> w.Text:
    """A text box whose value arrives on Enter, or when it loses the focus."""
    return w.Text(
        description=label, tooltip=tooltip, placeholder=placeholder, continuous_update=False
    )


def menu(label: str, tooltip: str, options: Sequence[Any] = ()) -> w.Dropdown:
    return w.Dropdown(description=label, tooltip=tooltip, options=options)
