"""The files of Prospa, the language behind Spinsolve: .1d and .2d data, and .par parameters."""

import re
import struct

import numpy as np

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.io._source import Place
from nmrwidgets.io._text import read_text
from nmrwidgets.io._vendor import damaged, read_bytes
from nmrwidgets.spectra import Array, InputError, require_size

MAGIC = b"SORPATAD"  # PROS and DATA, each backwards

_FIRST_VERSION = b"0.1V"  # which has no fourth dimension
_WORDS = {500: "<f4", 501: "<c8", 502: "<f8", 503: "<f4", 504: "<c8"}
_WITH_AXIS = (503, 504)
_DOUBLE = re.compile(r"[-+.,0-9eE]+d")  # as in 14.2445d


def read_data(file: Place) -> tuple[Array | None, Array]:
    """The axis, if one is stored, and a row of points for each run."""
    head = read_bytes(file, 32)
    if not head.startswith(MAGIC):
        raise damaged(file, "it does not begin as Spinsolve data does")
    kind, points, rows, *further = struct.unpack_from("<5i", head, 12)
    start, further = (28, further[:1]) if head[8:12] == _FIRST_VERSION else (32, further)
    if kind not in _WORDS or points < 2 or min(rows, *further) < 1:
        raise damaged(file, f"its header states {rows} x {points} points of type {kind}")
    if max(further) > 1:
        raise InputError(f"{file} has over two dimensions. Only 1D data and series can be read.")
    require_size(points, rows, f"By its header, {file}")
    word, axis_bytes = np.dtype(_WORDS[kind]), 4 * points * (kind in _WITH_AXIS)
    needed = start + axis_bytes + rows * points * word.itemsize
    if file.size >= needed + points:
        raise damaged(file, f"it has {file.size:,} bytes, but its header describes {needed:,}")
    raw = read_bytes(file, needed)
    axis = np.frombuffer(raw, "<f4", points, start) if axis_bytes else None
    return axis, np.frombuffer(raw, word, offset=start + axis_bytes).reshape(rows, points)


class Par(Parameters):
    """The lines ``name = value`` of a file such as acqu.par."""

    def __init__(self, file: Place | None, where: str) -> None:
        super().__init__({}, where)
        text = read_text(file) if file else ""
        lines = (line.partition("=") for line in text.split("\n"))
        self._values = {name.strip().lower(): value for name, equals, value in lines if equals}
        if file and not self._values:
            cause = "is not a Spinsolve parameter file" if text.strip() else "is empty"
            raise InputError(f"{file} {cause}. Copy it again from the spectrometer.")

    def text(self, name: str) -> str:
        value = str(self._values.get(name.lower(), "")).strip()
        if value.startswith('"'):
            return value[1:].rpartition('"')[0]
        value = value.partition("#")[0].strip()
        return value[:-1] if _DOUBLE.fullmatch(value) else value
