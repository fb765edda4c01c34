"""Freeing the workbench that a cell made the last time it ran.

Jupyter holds on to every widget until it is closed, and IPython to every cell's output.
"""

import weakref
from contextlib import suppress
from typing import Any

import ipywidgets as w
from IPython.core.getipython import get_ipython

_made: "weakref.WeakKeyDictionary[w.Widget, tuple[str, str]]" = weakref.WeakKeyDictionary()


def close_on_rerun(widget: w.Widget) -> None:
    shell: Any = get_ipython()
    if (run := _present_run(shell)) is not None:
        _made[widget] = run
        if _after_cell not in shell.events.callbacks["post_run_cell"]:
            shell.events.register("post_run_cell", _after_cell)


def _present_run(shell: Any) -> tuple[str, str] | None:
    """The ids of the cell and of the request to run it."""
    with suppress(AttributeError, LookupError, TypeError):
        request = shell.get_parent()
        return request["metadata"]["cellId"], request["header"]["msg_id"]
    return None


def _after_cell(*_: Any) -> None:
    shell: Any = get_ipython()
    if (run := _present_run(shell)) is None:
        return
    for widget, (cell, request) in list(_made.items()):
        if cell == run[0] and request != run[1] and not _is_named(widget, shell.user_ns):
            del _made[widget]
            widget.close()
            _forget_output(widget, shell)


def _is_named(widget: w.Widget, names: dict[str, Any]) -> bool:
    """Whether the notebook has kept it: in a variable, a collection or an object of its own."""
    for name, value in list(names.items()):
        if name.strip("_0123456789") in ("", "Out", "oh"):
            continue
        if type(value).__module__ == "__main__":
            value = getattr(value, "__dict__", ())
        held = value.values() if type(value) is dict else value
        many = type(value) in (dict, list, tuple, set)
        if value is widget or (many and any(each is widget for each in list(held))):
            return True
    return False


def _forget_output(widget: w.Widget, shell: Any) -> None:
    for names in (shell.user_ns, shell.user_ns_hidden, shell.user_ns.get("_oh", {})):
        for name in [name for name, value in names.items() if value is widget]:
            names[name] = None
    for name in ("_", "__", "___"):
        if getattr(shell.displayhook, name, None) is widget:
            setattr(shell.displayhook, name, None)
