"""Tables as CSV that a spreadsheet opens as it is meant."""

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nmrwidgets.spectra import Array, choice

CSV_ENCODING = "utf-8-sig"  # Excel reads Greek letters right only after a byte order mark


def csv_text(columns: Mapping[str, Array], decimal: str = ".") -> str:
    """With a decimal comma the fields are parted by semicolons, as such spreadsheets expect."""
    decimal = choice(decimal, "decimal", (".", ","))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if decimal == "." else ";")
    writer.writerow(columns)
    cells = [
        [time.replace("T", " ") for time in np.datetime_as_string(values, "s")]
        if values.dtype.kind == "M"
        else [_cell(value, decimal) for value in values.tolist()]
        for values in columns.values()
    ]
    writer.writerows(zip(*cells, strict=True))
    return text.getvalue()


def _cell(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(value).replace(".", decimal)
    if not isinstance(value, str):
        return str(value)
    value = value.replace("\0", "\\x00").encode(errors="backslashreplace").decode()
    formula = value.lstrip().startswith(tuple("=+-@＝＋－＠")) or value.startswith(("\t", "\r"))
    return f"'{value}" if formula else value
