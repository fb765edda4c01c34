"""The header of a .jdf file, which is always big-endian, and the points that it describes."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from nmrwidgets.io._source import Place
from nmrwidgets.io._text import decode
from nmrwidgets.io._vendor import damaged, read_bytes
from nmrwidgets.spectra import Array, InputError, require_size

MAGIC = b"JEOL.NMR"
UNFINISHED = MAGIC[::-1]  # until Delta has closed the file
HEADER_BYTES = 1360

REAL, TPPI, COMPLEX, REAL_COMPLEX = 1, 2, 3, 4  # kinds of axis
CELSIUS, HERTZ, PPM, SECOND = 4, 13, 26, 28  # units
_TILES = {2: 32, 12: 4}  # the edge of the squares in which each 2D layout is stored


@dataclass(frozen=True)
class Axis:
    kind: int
    unit: int
    scale: float  # of the unit's prefix
    stored: int  # points, with those that pad the valid ones
    valid: slice
    start: float  # at the first valid point, in the unit without its prefix
    stop: float
    title: str
    mhz: float
    zero_point: float  # the carrier's distance from 0 ppm, as a share of the sweep
    is_reversed: bool
    listing: slice | None  # the bytes that list the values of an uneven axis

    @property
    def points(self) -> int:
        return int(self.valid.stop - self.valid.start)


class JeolHeader:
    def __init__(self, file: Place) -> None:
        self._file = file
        head = self._head = read_bytes(file, HEADER_BYTES)
        if head.startswith(UNFINISHED):
            raise InputError(f"{file} was still being written. Save it again in Delta.")
        order, dimensions, word, self._layout = head[8], head[12], head[14] >> 6, head[14] & 63
        if order > 1 or word > 1 or not 1 <= dimensions <= 8:
            raise damaged(file, "its header states an unknown byte order, number type or shape")
        if dimensions > 2:
            raise multidimensional(file, dimensions, f"it has {dimensions} axes")
        self.order = "><"[order]
        self._word = np.dtype(self.order + ("f8", "f4")[word])
        self.title = text_of(head[48:172])
        self.x = self._axis(0)
        self.y = self._axis(1) if dimensions == 2 else None
        if self.y and head[16:18] == b"\2\1":
            raise multidimensional(file, 2, "it was transposed")
        self.parameters = self._section(1212, 1216)
        self.context = self._section(1296, 1304, ">Q")

    def read_points(self) -> Array:
        """The valid points, with a row for each run if there is a second axis."""
        x, y, file = self.x, self.y, self._file
        if x.points < 2:
            raise InputError(f"{file} holds a single point. Check that the experiment was run.")
        parts, rows = 2 if x.kind in (COMPLEX, REAL_COMPLEX) else 1, y.stored if y else 1
        require_size(x.stored, rows, f"By its header, {file}")
        start, count = self._number(">I", 1284), parts * rows * x.stored
        length = count * self._word.itemsize
        if start < HEADER_BYTES or 0 < self._number(">Q", 1288) < length:
            raise damaged(file, "its header describes more points than its data section holds")
        stored = np.frombuffer(read_bytes(file, start + length), self._word, count, start)
        if y:
            edge = _TILES.get(self._layout)
            if edge is None or rows % edge or x.stored % edge:
                raise damaged(file, "its header states an unknown layout of rows")
            tiles = stored.reshape(parts, rows // edge, x.stored // edge, edge, edge)
            stored = tiles.swapaxes(2, 3).reshape(parts, rows, x.stored)[:, y.valid, x.valid]
        else:
            stored = stored.reshape(parts, x.stored)[:, x.valid]
        if parts == 1:
            return np.asarray(stored[0])
        values = np.empty(stored.shape[1:], complex)
        with np.errstate(invalid="ignore"):  # NaN is reported when the FID or spectrum is made
            values.real = stored[0]
            np.negative(stored[1], out=values.imag)
        return values

    def _axis(self, index: int) -> Axis:
        head = self._head
        stored, first, last = (self._number(">I", at + 4 * index) for at in (176, 208, 240))
        start, stop, mhz, zero_point = (
            struct.unpack_from(">d", head, at + 8 * index)[0] for at in (272, 336, 1064, 1128)
        )
        if not first <= last < stored:
            raise damaged(self._file, f"it gives points {first} to {last} of {stored} as valid")
        if not all(abs(value) < 1e30 for value in (start, stop, mhz, zero_point)):
            raise damaged(self._file, "its header has an axis without finite limits")
        scale = prefix(head[32 + 2 * index])
        is_listed = head[172] >> (4 * (1 - index)) & 15
        return Axis(
            kind=head[24 + index],
            unit=head[33 + 2 * index],
            scale=scale,
            stored=stored,
            valid=slice(first, last + 1),
            start=start * scale,
            stop=stop * scale,
            title=text_of(head[808 + 32 * index :][:32]),
            mhz=mhz,
            zero_point=zero_point,
            is_reversed=bool(head[1192 + index]),
            listing=self._section(1220 + 4 * index, 1252 + 4 * index) if is_listed else None,
        )

    def _section(self, start_at: int, length_at: int, word: str = ">I") -> slice:
        start = self._number(word, start_at)
        return slice(start, start + self._number(">I", length_at))

    def _number(self, word: str, at: int) -> int:
        return int(struct.unpack_from(word, self._head, at)[0])


def prefix(byte: int) -> float:
    """The factor of a unit's prefix: the high four bits are -1 for kilo, 1 for milli, and so on."""
    return math.pow(1000, -((byte >> 4 ^ 8) - 8))


def text_of(field: bytes) -> str:
    return decode(field.partition(b"\0")[0]).strip()


def multidimensional(file: Place, dimensions: int, evidence: str) -> InputError:
    return InputError(
        f"{file} is a true {dimensions}D experiment ({evidence}). Only 1D experiments and series "
        "of them can be read: choose another, or extract a slice in Delta."
    )
