"""A file or folder, on disk or inside a zip archive. Archives are read in place, never unpacked."""

import errno
import os
import re
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from nmrwidgets.spectra import MAX_SERIES_POINTS, InputError, shown

MAX_FILE_BYTES = 16 * MAX_SERIES_POINTS
_MAX_DEPTH = 32  # of folders in an archive


class Place(ABC):
    """What a reader may ask of a path. ``str(source)`` is a path that opens it again."""

    name: str

    @property
    @abstractmethod
    def parent(self) -> "Place | None": ...

    @property
    @abstractmethod
    def is_folder(self) -> bool: ...

    @property
    @abstractmethod
    def size(self) -> int: ...

    @property
    @abstractmethod
    def _names(self) -> list[str]: ...

    @abstractmethod
    def _child(self, name: str) -> "Place": ...

    @abstractmethod
    def read(self, count: int) -> bytes:
        """The first `count` bytes, or all of a shorter file."""

    def children(self) -> list["Place"]:
        """What a folder holds, 2 before 10, without what operating systems leave there."""
        names = [n for n in self._names if not n.startswith(".") and n != "__MACOSX"]
        return [self._child(name) for name in sorted(names, key=natural_order)]

    def get(self, name: str) -> "Place | None":
        """The child of that name in any letter case, which old disks and CDs do not keep."""
        if name in self._names:
            return self._child(name)
        return next((self._child(n) for n in self._names if n.lower() == name.lower()), None)

    def file(self, name: str) -> "Place | None":
        child = self.get(name)
        return None if child is None or child.is_folder else child


class _OnDisk(Place):
    def __init__(self, path: Path) -> None:
        self._path, self.name = path, path.name

    def __str__(self) -> str:
        return str(self._path)

    @property
    def parent(self) -> Place | None:
        return _OnDisk(self._path.parent) if self.name else None

    @property
    def is_folder(self) -> bool:
        return self._path.is_dir()

    @property
    def size(self) -> int:
        return self._path.stat().st_size

    @cached_property
    def _names(self) -> list[str]:
        try:
            return os.listdir(self._path)  # noqa: PTH208 (only the names are wanted)
        except (NotADirectoryError, FileNotFoundError, PermissionError):
            return []

    def _child(self, name: str) -> Place:
        return _OnDisk(self._path / name)

    def read(self, count: int) -> bytes:
        if not (count := min(count, self.size)):
            return b""  # also a pipe, on which a read would wait for ever
        with self._path.open("rb") as file:
            return file.read(count)


class _InArchive(Place):
    def __init__(self, archive: zipfile.ZipFile, name: str, parent: "_InArchive | None") -> None:
        self._archive, self.name, self._parent = archive, name, parent
        self._members: dict[str, _InArchive] = {}
        self._entry: zipfile.ZipInfo | None = None

    @classmethod
    def root(cls, archive: zipfile.ZipFile) -> "_InArchive":
        root = cls(archive, Path(str(archive.filename)).name, None)
        for entry in archive.infolist():
            parts = [part for part in re.split(r"[/\\]", entry.filename) if part not in ("", ".")]
            if ".." in parts or len(parts) > _MAX_DEPTH or entry.filename.endswith(("/", "\\")):
                continue
            node = root
            for part in parts:
                if part not in node._members:
                    node._members[part] = cls(archive, part, node)
                node = node._members[part]
            node._entry = entry
        return root

    def __str__(self) -> str:
        if self._parent is None:
            return str(self._archive.filename)
        return f"{self._parent}{os.sep}{self.name}"

    @property
    def parent(self) -> Place | None:
        return self._parent

    @property
    def is_folder(self) -> bool:
        return self._entry is None

    @property
    def size(self) -> int:
        return self._entry.file_size if self._entry else 0

    @cached_property
    def _names(self) -> list[str]:
        return list(self._members)

    def _child(self, name: str) -> Place:
        return self._members[name]

    def read(self, count: int) -> bytes:
        if self._entry is None:
            return b""
        if self.size > MAX_FILE_BYTES:
            raise InputError(
                f"{self} would unpack to {self.size:,} bytes; the limit is {MAX_FILE_BYTES:,}. "
                "Check that the archive is sound."
            )
        # Python unpacks the other methods without a bound on memory.
        plain = self._entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not plain or self._entry.flag_bits & 1:
            cause = "has a password" if plain else "is packed by a method other than deflate"
            raise InputError(f"{self} {cause}. Unpack the archive, and open the folder.")
        try:
            with self._archive.open(self._entry) as file:
                return file.read(count)
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError) as error:
            raise InputError(f"{self} is damaged ({error}). Copy the archive again.") from None


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[Place]:
    """The source at `path`, which may lead into an archive, as ``runs.zip/10`` does."""
    if not isinstance(path, str | os.PathLike) or not str(path).strip() or "\0" in str(path):
        raise InputError(f"path must name a file or folder, but got {shown(path)}.")
    full = Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111 (keep links)
    missing = FileNotFoundError(errno.ENOENT, "No such file or folder", str(full))
    nearest = next((p for p in (full, *full.parents) if os.path.exists(p)), None)  # noqa: PTH110
    if nearest is None:
        raise missing
    if nearest.is_dir() or _OnDisk(nearest).read(4) not in (b"PK\3\4", b"PK\5\6"):
        if nearest != full:
            raise missing
        yield _OnDisk(full)
        return
    try:
        archive = zipfile.ZipFile(nearest)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise InputError(
            f"The zip archive {nearest} is cut off or damaged. Copy it again."
        ) from None
    with archive:
        source: Place = _InArchive.root(archive)
        for part in full.relative_to(nearest).parts:
            if (child := source.get(part)) is None:
                raise missing
            source = child
        yield source


def natural_order(name: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.lower())
