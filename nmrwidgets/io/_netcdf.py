"""One FID, spectrum or series in a netCDF-4 file, with its two parts as two plain variables."""

import io
import json
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.io._description import attributes_of
from nmrwidgets.io._experiment import Experiment, Given
from nmrwidgets.io._source import MAX_FILE_BYTES, Place
from nmrwidgets.spectra import (
    HDF5_SIGNATURE,
    SESSION_FORMAT,
    InputError,
    history,
    require_fid,
    require_finite,
    require_size,
    require_spectrum,
)


def netcdf_bytes(data: xr.DataArray) -> bytes:
    data = data.drop_encoding()
    parts = (
        {"real": data.real, "imaginary": data.imag}
        if np.iscomplexobj(data.values)
        else {"real": data}
    )
    attrs = {
        key: _storable(value) for key, value in attributes_of(data).items() if value is not None
    }
    dataset = xr.Dataset(
        {name: part.drop_attrs(deep=False) for name, part in parts.items()}, attrs=attrs
    )
    return bytes(dataset.to_netcdf(engine="h5netcdf"))


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return value.replace("\0", " ").encode(errors="replace").decode()
    if isinstance(value, bool | np.bool_):
        return int(value)
    is_number = isinstance(value, int | float | np.number | np.ndarray)
    return value if is_number else json.dumps(value, default=str)


class NetcdfFile(Experiment):
    format = "netCDF"

    def __init__(self, source: Place) -> None:
        self.source = source

    @classmethod
    def at(cls, source: Place) -> Experiment | None:
        head = b"" if source.is_folder else source.read(len(HDF5_SIGNATURE))
        if head != HDF5_SIGNATURE or not source.name.lower().endswith((".nc", ".nc4")):
            return None
        # A session may lie beside an experiment, and is none itself.
        return None if SESSION_FORMAT.encode() in source.read(2**16) else cls(source)

    def fid(self, given: Given) -> xr.DataArray:
        if "time" not in self._data.dims:
            raise InputError(f"{self.source} holds a spectrum, not a FID. Use nw.read_spectrum.")
        return require_fid(self._completed(given), f"Reading {self.source}")

    def spectrum(self, given: Given) -> xr.DataArray | None:
        if "ppm" not in self._data.dims:
            return None
        return require_spectrum(self._completed(given), f"Reading {self.source}")

    def _completed(self, given: Given) -> xr.DataArray:
        data, where = self._data, str(self.source)
        stated = {key: given.fill(key, data.attrs.get(key), where) for key in ("mhz", "nucleus")}
        return data.assign_attrs(stated, history=json.dumps(history(data)))

    @cached_property
    def _data(self) -> xr.DataArray:
        where = str(self.source)
        try:
            stream = io.BytesIO(self.source.read(MAX_FILE_BYTES))
            with xr.open_dataset(
                stream,
                engine="h5netcdf",
                decode_times=False,
                decode_timedelta=False,
                create_default_indexes=False,
            ) as stored:
                require_size(max(stored.sizes.values(), default=0), 1, where)
                require_size(1, max((v.size for v in stored.variables.values()), default=0), where)
                data = _points_of(stored.load(), where)
        except InputError:
            raise
        except (OSError, ValueError, LookupError, RuntimeError, TypeError) as error:
            raise InputError(f"{where} is cut off or damaged ({error}). Copy it again.") from None
        require_finite(data.values, where)
        data.attrs = {
            k: v.item() if isinstance(v, np.generic) else v for k, v in data.attrs.items()
        }
        return data.assign_coords(
            {name: data[name].variable for name in data.dims if name in data.coords}
        ).drop_encoding()


def _points_of(stored: xr.Dataset, where: str) -> xr.DataArray:
    """As `netcdf_bytes` writes them, or as xarray saves one array."""
    names = list(stored.data_vars)
    if set(names) == {"real", "imaginary"}:
        data = stored["real"] + 1j * stored["imaginary"]
    else:
        data = stored[names[0]] if len(names) == 1 else xr.DataArray()
    if not {"ppm", "time"} & set(data.dims) or data.ndim > 2 or data.dtype.kind not in "iufc":
        raise InputError(
            f"{where} is netCDF, but holds no one array over ppm or time. Use a file from "
            "nw.write, or open it with xarray."
        )
    return data.rename(None).assign_attrs({**stored.attrs, **data.attrs})
