"""Quantities and paths as the workbench words them."""

import re
from functools import partial

from nmrwidgets.fitting.result import FitResult
from nmrwidgets.messages import in_workbench, warnings_in
from nmrwidgets.models import SHAPE_TERMS, Key, Model, Quantity
from nmrwidgets.models.components import WHOLE_MODEL

UPLOAD_PREFIX = "nmrwidgets-upload-"
_WORDS = {
    "ppm": "shift",
    "fwhm": "width",
    "fwhm_own": "added width",
    "phase_own": "own phase",
    "shift": "change of shift",
    "tau": "time of J evolution",
}
_TEMPORARY = re.compile(rf"(?:[A-Za-z]:)?[/\\][^\s'\"]*{UPLOAD_PREFIX}\w+[/\\]?")


def quantity_words(model: Model, key: Key) -> str:
    """Such as "width", "J1" or "shift X"."""
    place = model._quantities.index.get(key)
    item = Quantity(key[1], None) if place is None else model._quantities.items[place]
    if item.label not in ("", item.name):
        lead = {"shift": "shift ", "coupling": "J "}.get(item.role, "")
        return item.label if item.label.startswith("δ") else lead + item.label
    if item.name.startswith(SHAPE_TERMS):
        return "lineshape"
    plain = _WORDS.get(item.name) or item.name.replace("_", " ")
    return plain.capitalize() if re.fullmatch(r"j[\d ]*", plain) else plain


def key_words(model: Model, key: Key) -> str:
    words = quantity_words(model, key)
    return words if key[0] == WHOLE_MODEL else f"{key[0]} {words}"


def without_upload_folder(text: str) -> str:
    """Paths as the user knows them: the temporary folder of an upload is not theirs."""
    return _TEMPORARY.sub("", text)


def doubts_of(result: FitResult) -> list[tuple[str, tuple[str, ...]]]:
    """A fit's own warnings, each with the components that it is about."""
    every = tuple(component.name for component in result.model.components)
    naming, of_data = partial(quantity_words, result.model), warnings_in(result.spectrum)
    return [
        (in_workbench(doubt, naming), doubt.components or every)
        for doubt in result._record.warnings
        if doubt.kind != "own_width"  # the editors take and show the whole width
        if doubt not in of_data  # which are said once, and of no row
    ]


def span_words(model: Model) -> str:
    if not model.regions:
        return "all"
    return f"{model.regions[-1][1]:.2f} to {model.regions[0][0]:.2f} ppm"
