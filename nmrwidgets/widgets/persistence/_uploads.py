"""Files that arrive from the browser in pieces, and the temporary folders that hold them."""

import re
import shutil
import tempfile
import weakref
from pathlib import Path

from nmrwidgets.spectra import InputError, shown
from nmrwidgets.widgets.state import UPLOAD_PREFIX

MAX_BYTES = 2**31
MAX_FILES = 20_000

_LOOSE = "uploaded"  # the folder for several files that came without one
_PROCESSED = {"procs", "proc", "1r", "1i", "title"}  # Bruker keeps these in pdata/1


class Upload:
    """One choice of files. Its folder lasts as long as `owner`, or until Python ends."""

    def __init__(self, owner: object, files: int, size: int) -> None:
        if not files:
            raise InputError("That folder is empty. Choose the folder of an experiment.")
        if size > MAX_BYTES or files > MAX_FILES:
            raise InputError(
                f"That is {size / 2**20:,.0f} MB in {files:,} files; the limits are "
                f"{MAX_BYTES / 2**20:,.0f} MB and {MAX_FILES:,} files. Choose fewer experiments."
            )
        self.size, self.received = size, 0
        self._folder = Path(tempfile.mkdtemp(prefix=UPLOAD_PREFIX))
        self.discard = weakref.finalize(owner, shutil.rmtree, self._folder, ignore_errors=True)

    def add(self, name: str, offset: int, data: bytes) -> None:
        """Write the next piece of a file."""
        file = self._folder.joinpath(*_parts(name))
        self.received += len(data)
        if self.received > self.size:
            raise InputError(f"{shown(name)} grew while it was sent. Upload it again.")
        if offset == 0 and file.exists():
            raise InputError(
                f"Two of the files are named {shown(file.name)}. Upload their folder instead."
            )
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("ab") as stream:
            stream.write(data)

    def finish(self) -> Path:
        """The file or folder to open."""
        if self.received != self.size:
            raise InputError(
                f"Only {self.received:,} of {self.size:,} bytes arrived. Upload it again."
            )
        items = list(self._folder.iterdir())
        if len(items) == 1:
            return items[0]
        folder = self._folder / _LOOSE
        while folder.exists():
            folder = folder.with_name(folder.name + "_")
        is_bruker = any(item.name.lower() == "procs" for item in items)
        for item in items:
            home = folder / "pdata/1" if is_bruker and item.name.lower() in _PROCESSED else folder
            home.mkdir(parents=True, exist_ok=True)
            item.rename(home / item.name)
        return folder


def uploaded_name(path: Path) -> str | None:
    """What the user calls a path inside an upload; None for any other path."""
    for index, part in enumerate(path.parts):
        if part.startswith(UPLOAD_PREFIX):
            return "/".join(path.parts[index + 1 :])
    return None


def _parts(name: str) -> list[str]:
    """A name's folders and file, with nothing in them that leads out of the upload's folder."""
    parts = [re.sub(r"[:\0]", "_", part) for part in re.split(r"[/\\]", name)]
    if not (parts := [part for part in parts if part.strip(". ")]):
        raise InputError(f"A file is named {shown(name)}. Rename it, and upload it again.")
    return parts
