"""The xarray backend behind ``xr.open_dataarray(path, engine="nmr")``."""

from collections.abc import Iterable
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

_UNNAMED = "__xarray_dataarray_variable__"  # which `open_dataarray` takes for no name


class NmrBackend(BackendEntrypoint):
    description = "Read an NMR spectrum, as nmrwidgets.read_spectrum does"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "mhz", "nucleus")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        mhz: float | None = None,
        nucleus: str | None = None,
    ) -> xr.Dataset:
        from nmrwidgets.io import read_spectrum

        dataset = read_spectrum(filename_or_obj, mhz=mhz, nucleus=nucleus).to_dataset(name=_UNNAMED)
        return dataset.drop_vars(drop_variables or (), errors="ignore")
