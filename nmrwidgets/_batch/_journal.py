"""Finished work, kept beside the output until the batch is whole."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from nmrwidgets.spectra import InputError, naming

_HEADER = b"nmrwidgets: the finished part of a batch. Repeat the command to go on.\n"


class Journal:
    """A line of JSON for each piece of work, under a key made of all that decides its result.

    Lines are only added, each with a checksum, so a kill costs at most the one being written.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._entries: dict[str, int] = {}  # where each one's line starts
        file.seek(0)
        if not _HEADER.startswith(header := file.readline(len(_HEADER))):
            raise InputError(f"{file.name} is in the way, and is not a batch's. Rename it.")
        file_ends_well, start = True, len(header)
        for line in file:
            checksum, _, content = line.rstrip(b"\n").partition(b" ")
            if checksum == _checksum(content):
                self._entries[json.loads(content)[0]] = start
            file_ends_well, start = line.endswith(b"\n"), start + len(line)
        file.write(_HEADER[len(header) :] + b"\n" * (not file_ends_well))

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def get(self, key: str) -> Any:
        self._file.seek(self._entries[key])
        return json.loads(self._file.readline().partition(b" ")[2])[1]

    def add(self, key: str, entry: Any) -> None:
        content, start = json.dumps([key, entry]).encode(), self._file.seek(0, os.SEEK_END)
        self._file.write(_checksum(content) + b" " + content + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())
        self._entries[key] = start

    def clear(self) -> None:
        self._entries.clear()


def key_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


@contextmanager
def journal_for(output: Path) -> Iterator[Journal]:
    """The journal, held against other batches. An empty one leaves no file."""
    path = output.with_name(f"{output.name}.partial")
    lock = FileLock(f"{path}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another batch is writing {output}. Wait, or choose another name."
        ) from None
    journal = None
    try:
        with naming(path), path.open("ab+") as file:
            yield (journal := Journal(file))
    finally:
        with suppress(OSError):
            if journal is not None and not len(journal):
                path.unlink()
            Path(lock.lock_file).unlink()
        lock.release()


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest()[:16].encode()
