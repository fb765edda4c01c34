"""Writing a file so that a kill or a full disk never leaves half of it."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nmrwidgets.spectra._errors import InputError

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
SESSION_FORMAT = "nmrwidgets session"


def is_session_file(path: str | os.PathLike[str]) -> bool:
    """Told by its content, whatever its name. A damaged one counts as long as it shows its mark."""
    if not os.path.isfile(path):  # noqa: PTH113 (which never raises)
        return False
    try:
        with Path(path).open("rb") as stream:
            head = stream.read(2**16)
    except OSError:
        return False
    if not head.startswith(HDF5_SIGNATURE):
        return False
    import h5py

    try:
        with Path(path).open("rb") as stream, h5py.File(stream, "r") as file:
            return str(file.attrs.get("format")) in (SESSION_FORMAT, str(SESSION_FORMAT.encode()))
    except (OSError, RuntimeError, LookupError, ValueError):
        return SESSION_FORMAT.encode() in head


def require_no_session(path: str | os.PathLike[str]) -> None:
    if is_session_file(path):
        raise InputError(
            f"{path} is a session file, and its fits would be lost. It was left as it is. "
            "Write to another name."
        )


@contextmanager
def replacing(path: Path, *, session: bool = False) -> Iterator[Path]:
    """A temporary path beside `path`, which takes its place once the block has written it.

    Only a `session` may take the place of one.
    """
    if not session:
        require_no_session(path)
    path = path.resolve()  # write through a link, not over it
    temporary = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(path, temporary)
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()
