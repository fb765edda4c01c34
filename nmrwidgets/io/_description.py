"""All that a FID or a spectrum holds beside its points, as the text that our own files carry."""

import json
import re
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.spectra import InputError, history, parse_history, positive

MARK = "nmrwidgets"


def attributes_of(data: xr.DataArray) -> dict[str, Any]:
    """Without the path that it was read from, which is nobody else's business."""
    steps = [step for step in history(data) if step["step"] != "read"]
    return {**{str(key): value for key, value in data.attrs.items()}, "history": json.dumps(steps)}


def description(data: xr.DataArray) -> str:
    """One line of ASCII, in which no program can find a formula, a record or a comment."""
    coords = {
        str(name): [coord.values, dict(coord.attrs)]
        for name, coord in data.coords.items()
        if data.dims[-1] not in coord.dims
    }
    attrs = attributes_of(data)
    content = {"attrs": {**attrs, "history": json.loads(attrs["history"])}, "coords": coords}
    text = json.dumps(
        content,
        default=lambda v: (
            v.tolist()
            if isinstance(v, np.ndarray | np.generic) and v.dtype.kind not in "mM"
            else str(v)
        ),
    )
    return re.sub(r"[#$]|[,;](?! )", lambda found: f"\\u{ord(found[0]):04x}", text)


def described(data: xr.DataArray, text: str, where: str) -> xr.DataArray:
    """`data` with the attributes and coordinates that `description` has kept."""
    try:
        content = json.loads(text)
        attrs = {**content["attrs"], "history": json.dumps(content["attrs"]["history"])}
        parse_history(attrs["history"])
        positive(attrs["mhz"], "mhz")
        coords = {
            name: (
                data.dims[: np.ndim(values)],
                np.array(values, object if np.array(values).dtype.kind == "U" else None),
                notes,
            )
            for name, (values, notes) in content["coords"].items()
            if np.shape(values) in ((), data.shape[:-1])
        }
        return (
            data.drop_attrs(deep=False)
            .assign_attrs({"nucleus": "1H", **attrs})
            .assign_coords(coords)
        )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(
            f"The line in {where} that starts with {MARK!r} is damaged. Write the file again, or "
            "delete that line to read the bare points."
        ) from None
