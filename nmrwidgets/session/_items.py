"""The unit of storage: a description in JSON and some named arrays of numbers.

An item is packed once, when it is made, and its bytes never change. So saving a session only
joins bytes, and what an earlier release wrote is carried along exactly.
"""

import hashlib
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nmrwidgets.spectra import Floats, InputError

MAX_TEXT_BYTES = 2**26
NUMBER = np.dtype("<f8")


@dataclass(frozen=True, eq=False)
class Item:
    description: dict[str, Any]
    arrays: dict[str, Floats]  # read-only views of `numbers`
    text: bytes  # the description, compressed
    numbers: Floats
    checksum: int

    @property
    def id(self) -> str:
        return self.description["id"]

    def __getitem__(self, name: str) -> Any:
        return self.description[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self.description.get(name, default)


def packed(description: Mapping[str, Any], **arrays: ArrayLike) -> Item:
    """An item holding copies of `arrays`. Without an id of its own it is named by its content."""
    numbers = np.concatenate([np.empty(0), *map(np.ravel, arrays.values())], dtype=NUMBER)
    content = {**description, "arrays": [[name, np.shape(a)] for name, a in arrays.items()]}
    if "id" not in content:
        content["id"] = digest(json.dumps(content, sort_keys=True).encode(), numbers.data)
    plain = json.dumps(content, separators=(",", ":")).encode()
    if len(plain) > MAX_TEXT_BYTES:
        raise InputError(
            f"The label, names and attributes take {len(plain) >> 20} MiB, and a session holds "
            f"up to {MAX_TEXT_BYTES >> 20} MiB for one fit or spectrum. Shorten them."
        )
    text = zlib.compress(plain)
    return _item(plain, text, numbers, _checksum(text, numbers))


def unpacked(text: bytes, numbers: Floats, checksum: int) -> Item:
    """The item that these bytes hold; ValueError if they have changed since it was packed."""
    if _checksum(text, numbers) != checksum:
        raise ValueError("a checksum does not match")
    return _item(zlib.decompressobj().decompress(text, MAX_TEXT_BYTES), text, numbers, checksum)


def digest(*parts: bytes | memoryview) -> str:
    hasher = hashlib.sha256()
    for part in parts:
        hasher.update(part)
    return hasher.hexdigest()[:32]


def _checksum(text: bytes, numbers: Floats) -> int:
    return zlib.crc32(numbers.data, zlib.crc32(text))


def _item(plain: bytes, text: bytes, numbers: Floats, checksum: int) -> Item:
    description = json.loads(plain)
    numbers.flags.writeable = False
    arrays, start = {}, 0
    for name, shape in description["arrays"]:
        stop = start + math.prod(shape)
        arrays[name], start = numbers[start:stop].reshape(shape), stop
    return Item(description, arrays, text, numbers, checksum)
