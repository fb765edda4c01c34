"""A session's contents to netCDF and back, as docs/session-format.md lays them out."""

import io
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

import numpy as np

from nmrwidgets._version import __version__
from nmrwidgets.session._changes import with_changes
from nmrwidgets.session._contents import ALL_GROUPS, GROUPS, OPTIONAL_GROUPS, Contents, by_id
from nmrwidgets.session._items import NUMBER, Item, unpacked
from nmrwidgets.session._tables import long_table, units
from nmrwidgets.spectra import HDF5_SIGNATURE, SESSION_FORMAT, Array, InputError, require_version

if TYPE_CHECKING:
    import h5netcdf
    import h5py

FORMAT_VERSION = 3
_COMMENT = (
    "This table lacks the latest fits of a workbench that is still open or was killed. "
    "nmrwidgets.Session(path).save() puts them in."
)
_MAX_INFLATION = 100  # we never compress numbers, but a tool that copies the file may
_SUPERBLOCK = 128  # bytes, at most
_LARGE = 4096  # numbers in an item that is worth a write of its own


class FileParts(NamedTuple):
    """Where the parts of a session file end, in bytes."""

    netcdf: int
    changes: int  # the whole ones
    version: int = FORMAT_VERSION


def encoded(contents: Contents, revision: str) -> memoryview:
    """The whole file. It is made in memory, as HDF5 cannot close a file on a full disk."""
    import h5netcdf

    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        file.attrs["format"] = np.bytes_(SESSION_FORMAT)
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["nmrwidgets_version"] = np.bytes_(__version__)
        file.attrs["revision"] = np.bytes_(revision)
        file.attrs["comment"] = np.bytes_(_COMMENT)
        _write_table(file, contents)
        for name in (*GROUPS, *(name for name in OPTIONAL_GROUPS if getattr(contents, name))):
            _write_items(file.create_group(name), list(getattr(contents, name).values()))
    return image.getbuffer()


def read_revision(stream: BinaryIO, path: Path) -> str:
    """The text that differs between any two writes of a session file."""
    with _opened(stream, path) as file:
        return _text(file.attrs["revision"])


def read_contents(stream: BinaryIO, path: Path) -> tuple[Contents, FileParts]:
    limit = _MAX_INFLATION * stream.seek(0, io.SEEK_END)
    with _opened(stream, path) as file:
        if missing := [name for name in GROUPS if name not in file]:
            raise ValueError(f"it lacks the group {missing[0]!r}, as a copy of its table would")
        names = [name for name in ALL_GROUPS if name in file]
        contents = Contents(**{name: by_id(*_read_items(file[name], limit)) for name in names})
        stream.seek(0)
        start = netcdf_size(stream.read(_SUPERBLOCK))
        version = np.asarray(file.attrs["format_version"]).item()
        contents, end = with_changes(contents, stream, start)
        contents.check_links()
        return contents, FileParts(start, end, version)


def netcdf_size(head: bytes | memoryview) -> int:
    """The end-of-file address in HDF5's superblock, which h5py does not give out."""
    width_at, first = {0: (13, 24), 1: (13, 28)}.get(head[8], (9, 12))  # by its version
    width = head[width_at]
    return int.from_bytes(head[first + 2 * width :][:width], "little")  # the third address


@contextmanager
def _opened(stream: BinaryIO, path: Path) -> Iterator["h5py.File"]:
    """The open file, if it is a session that we can read. Any fault in it is an InputError."""
    import h5py

    foreign = InputError(
        f"{path} exists and is not a session file. It was left as it is. Give the session "
        "another name, such as 'analysis.nc'."
    )
    stream.seek(0)
    if stream.read(len(HDF5_SIGNATURE)) != HDF5_SIGNATURE:
        raise foreign
    try:
        with h5py.File(stream, "r") as file:
            if _text(file.attrs.get("format", "")) != SESSION_FORMAT:
                raise foreign
            version = np.asarray(file.attrs.get("format_version")).item()
            require_version(version, FORMAT_VERSION, path, "session")
            yield file
    except InputError:
        raise
    except (
        *(OSError, RuntimeError, OverflowError),  # from HDF5
        *(LookupError, ValueError, TypeError, AttributeError),  # from what it holds
        *(zlib.error, struct.error),
    ) as error:
        raise InputError(
            f"{path} is damaged or cut off ({error}). It was left as it is. Restore it from a "
            "backup, or give the session another name."
        ) from error


def _text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)


def _write_table(root: "h5netcdf.File", contents: Contents) -> None:
    import h5py

    columns = long_table(contents)
    attributes = units(contents.in_order, columns)
    root.dimensions["row"] = len(columns["fit"])
    for name, values in columns.items():
        attrs, dtype = attributes[name], values.dtype
        if dtype.kind == "O":
            values, dtype = _storable(values), h5py.string_dtype()
        elif dtype.kind == "M":
            attrs, dtype = {"units": "microseconds since 1970-01-01 00:00:00"}, np.dtype("i8")
        elif dtype.kind == "b":
            attrs, dtype = {"dtype": "bool"}, np.dtype("i1")  # how xarray knows a boolean
        variable = root.create_variable(name, ("row",), dtype, data=values.astype(dtype))
        variable.attrs.update(attrs)


def _storable(texts: Array) -> Array:
    """Escapes what netCDF's strings cannot hold. The items keep the exact text."""
    escaped = {
        text: text.replace("\0", "\\x00").encode(errors="backslashreplace") for text in set(texts)
    }
    return np.array([escaped[text] for text in texts], object)


def _write_items(group: "h5netcdf.Group", items: Sequence[Item]) -> None:
    index = [(len(item.text), len(item.numbers), item.checksum) for item in items]
    text = np.frombuffer(b"".join(item.text for item in items), np.uint8)
    count = sum(len(item.numbers) for item in items)
    group.dimensions = {"item": len(items), "field": 3, "byte": len(text), "number": count}
    group.create_variable("index", ("item", "field"), data=np.array(index, "i8").reshape(-1, 3))
    group.create_variable("text", ("byte",), data=text)
    numbers = group.create_variable("numbers", ("number",), NUMBER)
    start = 0
    for block in _blocks(items):
        numbers[start : start + len(block)] = block
        start += len(block)


def _blocks(items: Sequence[Item]) -> Iterator[Array]:
    """The items' numbers in turn: small ones joined, to save calls, and large ones uncopied."""
    small: list[Array] = []
    for item in items:
        if len(item.numbers) >= _LARGE:
            if small:
                yield np.concatenate(small)
                small = []
            yield item.numbers
        elif len(item.numbers):
            small.append(item.numbers)
    if small:
        yield np.concatenate(small)


def _read_items(group: "h5py.Group", limit: int) -> Iterator[Item]:
    variables = [group[name] for name in ("index", "text", "numbers")]
    if sum(variable.nbytes for variable in variables) > limit:
        raise ValueError("it claims more data than it holds")
    index, text, numbers = (variable[...] for variable in variables)
    if index[:, :2].sum(axis=0).tolist() != [len(text), len(numbers)]:
        raise ValueError("an index does not match its data")
    numbers = numbers.astype(NUMBER, copy=False)
    byte = number = 0
    for bytes_, count, checksum in index.tolist():
        own_text, own_numbers = text[byte : byte + bytes_], numbers[number : number + count]
        yield unpacked(own_text.tobytes(), own_numbers, checksum)
        byte, number = byte + bytes_, number + count
