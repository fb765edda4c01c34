"""What TopSpin's totxt writes: one column of points, with the axis in the comments above."""

import re

import numpy as np

from nmrwidgets.io._columns._dialect import Dialect
from nmrwidgets.io._columns._layout import Column, Layout
from nmrwidgets.io._columns._table import read_table
from nmrwidgets.spectra import InputError

_VALUE = r" ?= ?([-+]?\d{1,12}(?:[.,]\d+)?(?:e[-+]?\d{1,2})?) ?([a-z]*)"
_LIMITS = re.compile(rf"#\s?(F[12])?LEFT{_VALUE}\W{{1,9}}(?:F[12])?RIGHT{_VALUE}", re.I)
_SIZE = re.compile(r"#\s?SIZE ?= ?(\d{1,12})", re.I)
_HEADER_CHARACTERS = 4096


def is_totxt(text: str) -> bool:
    return _LIMITS.search(text, 0, _HEADER_CHARACTERS) is not None


def totxt_layout(text: str, where: str) -> Layout:
    limits = _LIMITS.search(text, 0, _HEADER_CHARACTERS)
    assert limits is not None
    dimension, left, unit, right, _ = limits.groups()
    if dimension:
        raise InputError(
            f"{where} is TopSpin's export of a 2D spectrum. Only 1D spectra can be read: extract "
            "a row in TopSpin, or for a series open the experiment's folder."
        )
    first, last = (float(limit.replace(",", ".")) for limit in (left, right))
    if unit.lower() not in ("ppm", "hz") or first == last:
        raise InputError(
            f"{where} runs from {left} to {right} {unit}, which is not the axis of a spectrum. "
            "Export the spectrum in ppm, or open the experiment's folder."
        )
    lines = [line.rstrip(",; \t") for line in text.split("\n")]  # as a spreadsheet pads them
    values = read_table(lines, Dialect("\t", 1, (0,)), where).columns[0]
    size = _SIZE.search(text, 0, _HEADER_CHARACTERS)
    if size and int(size[1]) != len(values):
        cause = "is cut off" if len(values) < int(size[1]) else "has been added to"
        raise InputError(
            f"{where} {cause}: it holds {len(values):,} points, where its SIZE is "
            f"{int(size[1]):,}. Export it again."
        )
    order = slice(None, None, 1 if first < last else -1)
    axis = np.linspace(first, last, len(values))
    return Layout(axis[order], unit.lower(), True, [Column("", "real", values[order])])
