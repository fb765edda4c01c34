"""Our own CSV: a line of description, one of names, and the points to their last digit."""

import io

import numpy as np
import pandas as pd
import xarray as xr

from nmrwidgets.io._description import MARK, description

OPENING = f"# {MARK} "


def csv_bytes(data: xr.DataArray) -> bytes:
    axis = data.dims[-1]
    columns = {"ppm" if axis == "ppm" else "time (s)": data[axis].values}
    parts = (
        {"real": np.real, "imaginary": np.imag}
        if np.iscomplexobj(data.values)
        else {"real": np.real}
    )
    for run, row in enumerate(np.atleast_2d(data.values)):
        columns |= {
            f"{name} {run}" if data.ndim > 1 else name: part(row) for name, part in parts.items()
        }
    text = io.StringIO()
    text.write(f"{OPENING}{description(data)}\n")
    pd.DataFrame(columns).to_csv(text, index=False, lineterminator="\n")
    return text.getvalue().encode()


def description_in(text: str) -> str | None:
    """That of a file that we wrote, unless a spreadsheet has since cut it into cells."""
    line = text[: text.find("\n")].strip()
    return (
        line.removeprefix(OPENING)
        if line.startswith(OPENING + '{"attrs": {"') and line.endswith("}}") and ', "' in line
        else None
    )
