"""What a folder or a zip archive holds that can be opened, looking no further than is shown."""

import os
import re
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from nmrwidgets.io import Place, decode, opened, recognise
from nmrwidgets.spectra import InputError, is_session_file

ROWS = 40  # on one page
_PATIENCE = 0.4  # seconds for one page, however many files are no spectra
_HEAD = 2**16  # bytes of a parameter file

# Where Bruker, Varian, Spinsolve and JCAMP-DX name the nucleus, and where they keep a title.
_PARAMETERS = ("acqus", "procpar", "acqu.par")
_NUCLEUS = re.compile(
    r'^(?:##\$NUC1=\s*<|tn .*\n1 "|nucleus\s*=\s*"|##\.OBSERVE ?NUCLEUS=\s*\^?)(\w+)', re.M
)
_TITLE = re.compile(r"^##TITLE=(.*)", re.M)
_TITLES = (("pdata", "1", "title"), ("text",))


@dataclass(frozen=True)
class Entry:
    name: str
    kind: Literal["folder", "archive", "experiment", "session"]
    facts: str = ""


@dataclass(frozen=True)
class Listing:
    entries: list[Entry]
    total: int  # of the names in the folder
    following: int | None  # where the next page starts


def listing(folder: Path, start: int = 0, containing: str = "") -> Listing:
    """A page of the folders, archives and experiments whose names contain that text."""
    if folder.is_dir():
        os.scandir(folder).close()  # the readers take an unreadable folder for an empty one
    with opened(folder) as place:
        every = place.children()
        children = [child for child in every if containing.lower() in child.name.lower()]
        entries: list[Entry] = []
        deadline = time.monotonic() + _PATIENCE
        for index in range(start, len(children)):
            if len(entries) == ROWS or (index > start and time.monotonic() > deadline):
                return Listing(entries, len(every), index)
            if entry := _entry(children[index]):
                entries.append(entry)
        return Listing(entries, len(every), None)


def experiments(folder: Path, containing: str) -> list[Path]:
    with opened(folder) as place:
        children = (c for c in place.children() if containing.lower() in c.name.lower())
        return [folder / c.name for c in children if (e := _entry(c)) and e.kind == "experiment"]


def is_plain_folder(path: Path) -> bool:
    """Whether this is a folder or an archive that is not itself an experiment."""
    try:
        with opened(path) as place:
            return place.is_folder and recognise(place) is None
    except InputError:
        return False
    except PermissionError:
        return os.path.isdir(path)  # noqa: PTH112 (which never raises)


def folder_around(path: Path) -> Path | None:
    """The folder that lists the experiment at `path`."""
    try:
        return next((folder for folder in path.parents if is_plain_folder(folder)), None)
    except OSError:
        return None


def printable(name: str) -> str:
    """Names from old disks may hold bytes that are no Unicode, and cannot go to the browser."""
    return name.encode(errors="replace").decode()


def _entry(place: Place) -> Entry | None:
    try:
        if not place.is_folder and place.name.lower().endswith(".zip"):
            return Entry(place.name, "archive")
        if not place.is_folder and is_session_file(str(place)):
            return Entry(place.name, "session", "session")
        if (experiment := recognise(place)) is not None:
            facts = (_nucleus(place), _title(place) or experiment.format)
            return Entry(place.name, "experiment", " · ".join(filter(None, facts)))
        return Entry(place.name, "folder") if place.is_folder else None
    except InputError:
        return Entry(place.name, "experiment", "cannot be read")  # opening it says why
    except OSError:
        return Entry(place.name, "folder") if os.path.isdir(str(place)) else None  # noqa: PTH112


def _nucleus(place: Place) -> str:
    file = next(filter(None, map(place.file, _PARAMETERS)), None) if place.is_folder else place
    match = _NUCLEUS.search(decode(file.read(_HEAD))) if file else None
    return re.sub(r"^([A-Za-z]+)(\d+)$", r"\2\1", match[1]) if match else ""


def _title(place: Place) -> str:
    if not place.is_folder:
        match = _TITLE.search(decode(place.read(2048)))
        return match[1].partition("$$")[0].strip()[:80] if match else ""
    for parts in _TITLES:
        file: Place | None = place
        for part in parts:
            file = file and file.get(part)
        if file and not file.is_folder:
            return decode(file.read(2048)).strip().partition("\n")[0][:80]
    return ""
