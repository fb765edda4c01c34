"""Which sample a fit is of, and where it stands in that sample's series."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from nmrwidgets.session._contents import Contents
from nmrwidgets.session._earlier import sample_in_state
from nmrwidgets.session._items import Item
from nmrwidgets.spectra import Array, without_folders

_known: weakref.WeakKeyDictionary[Item, tuple[str, dict[str, Any]]] = weakref.WeakKeyDictionary()


def name_of(name: object, attrs: Mapping[Any, Any]) -> str:
    """What to call a spectrum that has no file's name."""
    return without_folders(str(name or attrs.get("title", "")).partition("\n")[0])


def sample_of(contents: Contents, fit: Item) -> dict[str, Any]:
    """`sample`, and for a run of a series `run` and its other coordinates, such as `delay`."""
    if fit not in _known:
        spectrum = contents.spectra[fit["spectrum"]]
        key, title = (
            fit.get("sample")
            or sample_in_state(fit)
            or ("", name_of(spectrum["name"], spectrum["data"]["attrs"]))
        )
        coords = {
            coord["name"]: coord["values"]
            for coord in sorted(spectrum["coords"], key=lambda coord: coord["name"] != "run")
            if not coord["dims"] and np.dtype(coord["dtype"]).kind in "iuf"
            if coord["name"].isidentifier() and coord["name"] != "sample"
        }
        _known[fit] = key, {"sample": title} | coords
    key, facts = _known[fit]
    return facts | {"sample": contents.samples[key]["title"]} if key in contents.samples else facts


def sample_columns(contents: Contents) -> dict[str, Array]:
    rows = [sample_of(contents, fit) for fit in contents.in_order]
    numbers = dict.fromkeys(name for row in rows for name in row if name != "sample")
    return {"sample": np.array([row["sample"] for row in rows], object)} | {
        name: np.array([row.get(name, np.nan) for row in rows], float) for name in numbers
    }
