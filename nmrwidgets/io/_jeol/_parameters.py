"""The parameters of a .jdf file, and the digital filter's delay that follows from them."""

import math
import re
import struct

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.io._jeol._header import HEADER_BYTES, JeolHeader, prefix, text_of
from nmrwidgets.io._source import Place
from nmrwidgets.io._text import MAX_PARAMETER_BYTES
from nmrwidgets.io._vendor import damaged, read_bytes

_PREAMBLE, _RECORD = 16, 64  # bytes
_TEXT, _NUMBERS = 0, {1: "i", 2: "d"}  # types of value


class DeltaParameters(Parameters):
    """Numbers come in their unit without its prefix: seconds, not microseconds."""

    def __init__(self, file: Place, header: JeolHeader) -> None:
        super().__init__({}, str(file))
        start, stop = header.parameters.start, header.parameters.stop
        if stop - start > MAX_PARAMETER_BYTES or (stop > start and start < HEADER_BYTES):
            raise damaged(file, "its header misplaces the parameters")
        raw = read_bytes(file, stop) if stop > start else b""
        starts = range(start + _PREAMBLE, stop - _RECORD + 1, _RECORD)
        records = (raw[at : at + _RECORD] for at in starts)
        self._records = {each[36:].partition(b"\0")[0].strip().lower(): each for each in records}
        self._order = header.order

    def text(self, name: str) -> str:
        if (record := self._records.get(name.encode())) is None:
            return ""
        power, kind = struct.unpack_from(self._order + "4xh26xi", record)
        if kind == _TEXT:
            return text_of(record[16:32])
        if kind not in _NUMBERS or abs(power) > 100:
            return ""
        (value,) = struct.unpack_from(self._order + _NUMBERS[kind], record, 16)
        return repr(value * 10.0**power * prefix(record[6]))

    def unit(self, name: str) -> int:
        return self._records[name.encode()][7]


def filter_delay(parameters: Parameters) -> float | None:
    """The delay in points of a cascade of symmetric filters; None if it is not described.

    `orders` is the number of stages and then their lengths; `factors` are their decimations.
    """
    if not parameters.number("digital_filter", float("orders" in parameters)):
        return 0.0
    orders = parameters.text("orders")
    factors = [int(factor) for factor in re.findall("[0-9]+", parameters.text("factors"))]
    words = orders[1:].split()
    if len(words) != len(factors):  # lengths have three columns each, and so may run together
        words = [orders[at : at + 3].strip() for at in range(1, len(orders), 3)]
    lengths = [int(word) if word.isdecimal() else 0 for word in words]
    if orders[:1] != str(len(factors)) or len(lengths) != len(factors) or 0 in factors + lengths:
        return None
    return sum((length - 1) / 2 / math.prod(factors[k:]) for k, length in enumerate(lengths))
