"""The source that repeats a stored profile."""

import inspect
from collections.abc import Callable
from typing import Any

from nmrwidgets.analysis.profiling import SILYL, Library, is_bundled, profile
from nmrwidgets.session._items import Item
from nmrwidgets.session._profiles import options_of


def profile_source(item: Item, spectrum: str, source: Callable[[Any], str]) -> str:
    """`spectrum` is a variable's name, and `source` turns a value into its expression."""
    entries = item["compounds"]
    names = [entry["name"].strip() for entry in entries]
    lines = []
    arguments = [spectrum, *[source(names)] * item["listed"]]
    whole = names == [name for name in Library() if name not in SILYL]
    if not (all(map(is_bundled, entries)) and (item["listed"] or whole)):
        own = (f"nw.Library()[{e['name']!r}]" if is_bundled(e) else source(e) for e in entries)
        lines += ["library = nw.Library(", "    [", *(f"        {e}," for e in own), "    ]", ")"]
        arguments.append("library=library")
    defaults = inspect.signature(profile).parameters
    arguments += [
        f"{name}={source(value)}"
        for name, value in options_of(item).items()
        if name == "reference" or (value != defaults[name].default and value != {})
    ]
    lines += ["profile = nw.profile(", *(f"    {argument}," for argument in arguments), ")"]
    lines += [f"profile = profile.moved{source(tuple(move))}" for move in item["moves"]]
    return "\n".join(lines)
