"""The session's file on disk: taking turns with other writers, and never leaving half of it."""

import errno
import importlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from nmrwidgets.session._changes import encoded_change
from nmrwidgets.session._contents import Contents
from nmrwidgets.session._netcdf import (
    FORMAT_VERSION,
    FileParts,
    encoded,
    netcdf_size,
    read_contents,
    read_revision,
)
from nmrwidgets.spectra import InputError, replacing, shown

LOCK_SECONDS = 60.0


def load_file_libraries() -> None:
    """Before a write is left to the end of Python: h5py crashes if it is first imported then."""
    for name in ("filelock", "h5netcdf", "h5py"):
        importlib.import_module(name)


class SessionFile:
    def __init__(self, path: str | PathLike[str]) -> None:
        load_file_libraries()
        if not isinstance(path, str | PathLike) or not str(path).strip() or "\0" in str(path):
            raise InputError(
                f"A session needs the path of its file, such as 'analysis.nc', but got "
                f"{shown(path)}. Leave it out to keep the session in memory."
            )
        # Absolute, so that a later change of directory does not move the session.
        self.path = Path(os.path.realpath(Path(path).expanduser()))
        if self.path.exists() and not self.path.is_file():
            raise InputError(
                f"{self.path} is a folder or a device, and a session is one file. "
                f"Name a file, such as {str(self.path / 'analysis.nc')!r}."
            )
        self._require_folder()
        self._seen: tuple[str, int, int] | None = None  # the file as we last read or wrote it
        self._parts = FileParts(0, 0)

    @property
    def has_changes(self) -> bool:
        """Whether any follow the netCDF part, which then lags behind."""
        return self._parts.changes > self._parts.netcdf and self.path.exists()

    def read_if_changed(self) -> Contents | None:
        """What the file holds, unless it is absent or as we last saw it."""
        try:
            stream = self.path.open("rb")
        except FileNotFoundError:
            return None
        with stream:
            stamp = _stamp(read_revision(stream, self.path), os.fstat(stream.fileno()))
            if stamp == self._seen:
                return None
            contents, self._parts = read_contents(stream, self.path)
            self._seen = stamp
            return contents

    def write(self, contents: Contents, saved: Contents | None = None) -> None:
        """Call it while `locked`, with all that `read_if_changed` found.

        Given what is `saved` in the file, only the rest is added to its end, where that can be.
        """
        if saved is not None and self._takes_changes():
            self._append(encoded_change(saved, contents))
        else:
            self._replace(contents)

    def _takes_changes(self) -> bool:
        """Not after half a change, nor in a format whose readers would overlook them."""
        try:
            size = self.path.stat().st_size
        except FileNotFoundError:
            return False
        return (size, FORMAT_VERSION) == (self._parts.changes, self._parts.version)

    def _append(self, change: bytes) -> None:
        """No byte that is in the file is touched, so a kill can cost only this change."""
        assert self._seen is not None
        end = self._parts.changes
        with self.path.open("r+b", buffering=0) as stream:
            stream.seek(end)
            try:
                rest = memoryview(change)
                while rest:
                    rest = rest[stream.write(rest) :]
                os.fsync(stream.fileno())
            except OSError:
                with suppress(OSError):  # or the next write needs room for a whole copy
                    stream.truncate(end)
                raise
        self._seen = _stamp(self._seen[0], self.path.stat())
        self._parts = self._parts._replace(changes=end + len(change))

    def _replace(self, contents: Contents) -> None:
        if self.path.exists() and not os.access(self.path, os.W_OK):  # a rename would not ask
            raise PermissionError(errno.EACCES, "The file is read-only")
        revision = uuid.uuid4().hex
        image = encoded(contents, revision)
        size = netcdf_size(image)
        with replacing(self.path, session=True) as temporary:
            temporary.write_bytes(image)
        self._seen, self._parts = _stamp(revision, self.path.stat()), FileParts(size, size)
        with suppress(OSError):  # Windows cannot open a folder, and need not
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)  # so that the rename, too, outlasts a power cut
            finally:
                os.close(folder)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other writers out. The system frees the lock if this process is killed."""
        from filelock import FileLock, Timeout

        self._require_folder()
        lock = FileLock(self.path.with_name(f".{self.path.name[-200:]}.lock"))
        try:
            lock.acquire(timeout=LOCK_SECONDS, poll_interval=0.01)
        except Timeout:
            reason = f"Another program has been writing to it for over {LOCK_SECONDS:g} s"
            raise TimeoutError(errno.ETIMEDOUT, reason) from None
        try:
            # The lock's file may stay behind, and must not shut out others in a shared folder.
            with suppress(OSError):  # some shares refuse chmod
                Path(lock.lock_file).chmod(0o666)
            yield
        finally:
            lock.release()

    def _require_folder(self) -> None:
        if not self.path.parent.is_dir():
            raise FileNotFoundError(
                errno.ENOENT,
                "The session's folder does not exist. Create it, or choose another",
                str(self.path.parent),
            )


def _stamp(revision: str, status: os.stat_result) -> tuple[str, int, int]:
    return revision, status.st_size, status.st_mtime_ns
