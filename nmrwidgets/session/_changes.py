"""The changes that follow a session's netCDF part, so that an edit writes only what is new."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from nmrwidgets.session._contents import ALL_GROUPS, Contents
from nmrwidgets.session._items import NUMBER, Item, unpacked

_MARK = b"\x89nmrw+\r\n"
_CHANGE = struct.Struct("<8sQI")  # the mark, then the size and the CRC-32 of its items
_ITEM = struct.Struct("<16sQQI")  # its group, bytes of text, count of numbers and checksum


def encoded_change(saved: Contents, contents: Contents) -> bytes:
    """What makes `contents` of `saved`; empty if they are the same."""
    parts: list[bytes] = []
    for name in ALL_GROUPS:
        before = getattr(saved, name)
        for key, item in getattr(contents, name).items():
            if key not in before or before[key].text != item.text:
                head = _ITEM.pack(name.encode(), len(item.text), len(item.numbers), item.checksum)
                parts += [head, item.text, item.numbers.tobytes()]
    body = b"".join(parts)
    return body and _CHANGE.pack(_MARK, len(body), zlib.crc32(body)) + body


def with_changes(contents: Contents, stream: BinaryIO, start: int) -> tuple[Contents, int]:
    """After all changes from `start` on, and the place where the last whole one ends.

    A last change that is not whole was interrupted, and is passed over. One that has a whole
    change after it was damaged later, which is a ValueError.
    """
    stream.seek(start)
    data, end = memoryview(stream.read()), 0
    groups = {name: dict(getattr(contents, name)) for name in ALL_GROUPS}
    while (body := _body_at(data, end)) is not None:
        for name, item in _items(body):
            groups[name][item.id] = item
        end += _CHANGE.size + len(body)
    marks = re.compile(re.escape(_MARK)).finditer(data, end)
    if any(_body_at(data, mark.start()) is not None for mark in marks):
        raise ValueError("the checksum of a change does not match")
    return Contents(**groups), start + end


def _body_at(data: memoryview, start: int) -> memoryview | None:
    if len(data) < start + _CHANGE.size:
        return None
    mark, size, checksum = _CHANGE.unpack_from(data, start)
    body = data[start + _CHANGE.size :][:size]
    return body if (mark, size, checksum) == (_MARK, len(body), zlib.crc32(body)) else None


def _items(body: memoryview) -> Iterator[tuple[str, Item]]:
    stream = io.BytesIO(body)
    while head := stream.read(_ITEM.size):
        group, size, count, checksum = _ITEM.unpack(head)
        text = stream.read(size)
        numbers = np.frombuffer(stream.read(count * NUMBER.itemsize), NUMBER)
        yield group.rstrip(b"\0").decode(), unpacked(text, numbers, checksum)
