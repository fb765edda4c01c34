"""Spectra and FIDs to items and back. Equal points or axes are stored once, whoever has them."""

import copy
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.session._contents import Contents, by_id
from nmrwidgets.session._items import Item, packed
from nmrwidgets.session._replay import replayed, shortcut
from nmrwidgets.spectra import shareable


def pack_spectrum(data: xr.DataArray) -> tuple[str, Contents]:
    """The id of a spectrum, FID or series, and the items that hold it."""
    arrays: list[Item] = []
    data = shareable(data)
    item = packed(
        {
            "name": _plain(data.name),
            "data": _described(data.variable, arrays),
            "coords": [
                {"name": str(name), **_described(data.coords[name].variable, arrays)}
                for name in sorted(data.coords, key=str)
            ],
        }
    )
    return item.id, Contents(spectra=by_id(item), arrays=by_id(*arrays))


def pack_processed(
    spectrum: xr.DataArray, raw: tuple[str, Contents], run: int, known: Container[str] = ()
) -> tuple[str, Contents]:
    """As `pack_spectrum`, but as steps from that `run` of the packed `raw` data, if they serve."""
    key, whole = pack_spectrum(spectrum)
    if key in known or key == raw[0]:
        return key, whole
    if (found := shortcut(shareable(spectrum), _run(unpack_spectrum(*raw), run))) is None:
        return key, whole
    steps, smooth = found
    description = copy.deepcopy(whole.spectra[key].description)
    for part in (description["data"], *description["coords"]):
        if part["dims"] == ["ppm"]:
            if part.get("name", "ppm") != "ppm" or "array" not in part:
                return key, whole
            del part["array"]
    description |= {"from": raw[0], "run": run, "steps": steps}
    item = packed(description, smooth=np.stack([smooth.real, smooth.imag], axis=-1))
    return key, Contents(spectra=by_id(item), arrays=whole.arrays)


def unpack_spectrum(spectrum_id: str, contents: Contents) -> xr.DataArray:
    """The array that was packed. Its points are the session's own, and so are read-only."""
    item = contents.spectra[spectrum_id]
    points = ppm = None
    if item.get("from"):
        raw = _run(unpack_spectrum(item["from"], contents), item["run"])
        smooth = item.arrays["smooth"] @ np.array([1, 1j])
        real = np.dtype(item["data"]["dtype"]).kind != "c"
        points, ppm = replayed(raw, item["steps"], smooth.real if real else smooth)
        points.flags.writeable = False
    data = _variable(item["data"], contents, points)
    coords = {coord["name"]: _variable(coord, contents, ppm) for coord in item["coords"]}
    return xr.DataArray(data, coords, name=item["name"], attrs=data.attrs)


def points_of(spectrum: Item) -> tuple[Any, ...]:
    """Equal for spectra or FIDs, stored whole, that differ only in their names and histories."""
    data = spectrum["data"]
    axis = [coord.get("array") for coord in spectrum["coords"] if coord["name"] == data["dims"][-1]]
    return data.get("array"), *axis, *map(data["attrs"].get, ("mhz", "carrier_ppm", "nucleus"))


def _run(raw: xr.DataArray, run: int) -> xr.DataArray:
    return raw[run] if raw.ndim > 1 else raw


def _described(variable: xr.Variable, arrays: list[Item]) -> dict[str, Any]:
    values = np.asarray(variable.values)
    described = {
        "dims": [str(dim) for dim in variable.dims],
        "dtype": values.dtype.str,
        "attrs": _plain(variable.attrs),
    }
    if values.dtype.kind == "c":
        arrays.append(packed({}, values=np.stack([values.real, values.imag], axis=-1)))
    elif values.dtype.kind == "f" and values.ndim:
        arrays.append(packed({}, values=values))
    elif values.dtype.kind in "mM":
        return {**described, "values": values.astype(np.int64).tolist()}
    else:
        return {**described, "values": _plain(values)}
    return {**described, "array": arrays[-1].id}


def _variable(described: Mapping[str, Any], contents: Contents, made: Any) -> xr.Variable:
    dtype = np.dtype(described["dtype"])
    if "values" in described:
        values = np.array(described["values"], dtype)
    elif "array" not in described:
        values = made
    else:
        values = contents.arrays[described["array"]].arrays["values"]
        if dtype.kind == "c":
            values = values.view("<c16")[..., 0]
        values = values.astype(dtype, copy=False)
    return xr.Variable(described["dims"], values, described["attrs"])


def _plain(value: Any) -> Any:
    """`value` in JSON's types. What a user attached of any other type is kept as its text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.decode("ascii", "backslashreplace")
    return value if isinstance(value, str | int | float | None) else str(value)
