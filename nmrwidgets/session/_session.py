"""The session: every fit so far, in a file that outlasts the kernel."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import overload

import pandas as pd
import xarray as xr

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.session import _csv
from nmrwidgets.session._contents import Contents, by_id, revised
from nmrwidgets.session._file import SessionFile
from nmrwidgets.session._fits import checked_label, pack_fit
from nmrwidgets.session._items import Item
from nmrwidgets.session._notebook import notebook
from nmrwidgets.session._profiles import concentration_table, pack_profile, unpack_profile
from nmrwidgets.session._script import script, script_parts
from nmrwidgets.session._store import Store
from nmrwidgets.session._tables import as_dataset, long_table
from nmrwidgets.session._whereabouts import whereabouts
from nmrwidgets.spectra import InputError, is_session_file, replacing, shown


class Session:
    """A list of fits with their spectra and models, kept in one netCDF file.

    ``len(session)`` counts the fits, and ``session[i]`` is a `FitResult` that needs no vendor
    file. Several kernels may append to one file; each takes in the others' fits when it appends.

    Parameters
    ----------
    path
        The file, such as ``"analysis.nc"``. It is opened if it exists, and otherwise made by the
        first `append`. Without a path the session stays in memory.

    Raises
    ------
    InputError
        The file is no session, is damaged, or has a newer format. It is left untouched.
    FileNotFoundError
        Its folder does not exist.
    """

    __module__ = "nmrwidgets"

    def __init__(self, path: str | PathLike[str] | None = None) -> None:
        self._store = Store(None if path is None else SessionFile(path))

    @classmethod
    def find(cls, name: str, key: str, *, beside: str | PathLike[str] | None = None) -> "Session":
        """Open the session that a script was written from. The script names none of your folders.

        Parameters
        ----------
        name
            The file, from the folder in which the script was written, or its bare name.
        key
            The id of a fit or a profile that it holds. Under this key, the computer that wrote
            the script remembers where the file was, and looks there first.
        beside
            The script's own file, whose folder is searched after the current one.

        Raises
        ------
        FileNotFoundError
            No file in those places holds that fit.
        """
        folders = [Path.cwd(), *([Path(beside).parent] if beside else [])]
        places = [folder / way for folder in folders for way in (name, Path(name).name)]
        if isinstance(noted := whereabouts(key), str):
            places.insert(0, Path(noted))
        for session in map(cls, filter(is_session_file, places)):
            contents = session._store.contents
            if key in contents.fits or key in contents.profiles:
                return session
        raise FileNotFoundError(
            f"The spectra are in the session file. Copy it to {Path.cwd() / Path(name).name}."
        )

    @property
    def path(self) -> Path | None:
        """The session's file, or None if it is in memory."""
        return None if self._store.file is None else self._store.file.path

    @property
    def dataset(self) -> xr.Dataset:
        """All results over ``fit`` and ``component``, built anew on each request.

        It has the columns of `FitResult.table`, NaN where a fit lacks the component. Over ``fit``
        alone are ``sample``, any ``run`` and ``delay``, ``label``, ``time`` (UTC), ``converged``,
        ``reduced_chi2``, ``aic``, ``bic``, ``noise``, the package's ``version``, and as JSON text
        the fitted ``model`` and the processing ``history``. Areas are on the scale of scans and
        receiver gain of the first fit from the same spectrometer.
        """
        return as_dataset(self._store.contents)

    @property
    def profiles(self) -> list[Profile]:
        """The stored profiles, oldest first. They are not counted among the fits."""
        items = self._store.contents.profiles.values()
        return [
            Profile(self._store.spectrum(item["spectrum"]), unpack_profile(item)) for item in items
        ]

    @property
    def concentrations(self) -> pd.DataFrame:
        """The tables of all `profiles` with their `label`, by profile and compound."""
        return concentration_table(self._store.contents)

    def append(self, result: FitResult | Profile, label: str | None = None) -> None:
        """Add a fit or a profile, and return once it is safely in the file.

        Parameters
        ----------
        result
            What `fit` or `profile` returned.
        label
            Any text to know it by.

        Raises
        ------
        OSError
            The file cannot be written, as on a full disk. The fit stays in the session, and the
            next `append` or `save` writes it.
        InputError
            Something that is no session has taken the file's place. The fit stays likewise.
        """
        if isinstance(result, Profile):
            self._store.add(pack_profile(result, label))
        else:
            self._store.add(pack_fit(result, label))

    def relabel(self, index: int, label: str | None) -> None:
        """Change the label of fit `index`, or remove it with None. It saves as `append` does."""
        with self._store.changing():
            fit, labels = self._store.fit(index), self._store.contents.labels
            self._store.add(
                Contents(labels=by_id(revised(labels, id=fit.id, label=checked_label(label))))
            )

    def save(self, path: str | PathLike[str] | None = None) -> None:
        """Write all fits to `path`, and keep the session there from now on.

        `append` saves by itself. This is for a session in memory, for one whose file could not
        be written, and to show other programs the latest fits of a workbench that is still open.

        Parameters
        ----------
        path
            By default the session's own file. A session that is already there keeps its fits,
            and these follow them; any other file is refused.
        """
        file = self._store.file if path is None else SessionFile(path)
        if file is None:
            raise InputError(
                "This session is in memory and has no file yet. "
                "Name one, as in session.save('analysis.nc')."
            )
        self._store.save(file)

    def to_script(self) -> str:
        """Python source that repeats every fit and leaves them in a list named ``results``.

        Each model is spelled out as it was given, ready to edit, and the spectra come from the
        session file, by way of `find`. Those that are in no file are written into the script
        itself. Profiles are repeated too, into the list ``profiles``.
        """
        return script(*script_parts(*self._store.snapshot()))

    def to_notebook(self, path: str | PathLike[str] | None = None) -> str | None:
        """`to_script` as a Jupyter notebook that shows each fit's table, and needs no widgets.

        Parameters
        ----------
        path
            The .ipynb file to write. Without one its text is returned.
        """
        return self._export(notebook(*script_parts(*self._store.snapshot())), path, "utf-8")

    def to_csv(self, path: str | PathLike[str] | None = None, *, decimal: str = ".") -> str | None:
        """A table for spreadsheets, with a row for each fit and component.

        ``fit`` counts from 0 as the session does, and ``number`` from 1 as the workbench does.
        A name or label that a spreadsheet would take for a formula gets an apostrophe in front.

        Parameters
        ----------
        path
            The file to write, in UTF-8 as Excel reads it. Without one the text is returned.
        decimal
            "," writes decimal commas, with semicolons between the fields.
        """
        table = long_table(self._store.contents)
        columns = {"fit": table["fit"], "number": table["fit"] + 1, **table}
        return self._export(_csv.csv_text(columns, decimal), path, _csv.CSV_ENCODING)

    def __len__(self) -> int:
        return len(self._store.contents.fits)

    @overload
    def __getitem__(self, index: int) -> FitResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[FitResult]: ...
    def __getitem__(self, index: int | slice) -> FitResult | list[FitResult]:
        if isinstance(index, slice):
            return [self._store.result(fit) for fit in self._store.contents.in_order[index]]
        return self._store.result(self._store.fit(index))

    def __iter__(self) -> Iterator[FitResult]:
        return map(self._store.result, self._store.contents.in_order)

    def __repr__(self) -> str:
        fits = self._store.contents.in_order
        spectra = len({fit["spectrum"] for fit in fits})
        held = f"{len(fits)} fit{'s' * (len(fits) != 1)}"
        if fits:
            held += f" of {spectra} {'spectrum' if spectra == 1 else 'spectra'}"
        if profiles := len(self._store.contents.profiles):
            held += f", {profiles} profile{'s' * (profiles != 1)}"
        unsaved = f", {self._store.unsaved} not yet saved" if self._store.unsaved else ""
        lines = [f"<Session in {self.path or 'memory'}: {held}{unsaved}>"]
        first = max(len(fits) - 5, 0)
        lines += ["  ..."] * bool(first)
        lines += [
            f"  {i}  {_summary(fit, self._store.contents.label(fit))}"
            for i, fit in enumerate(fits[first:], first)
        ]
        return "\n".join(lines)

    def _export(self, text: str, path: str | PathLike[str] | None, encoding: str) -> str | None:
        if path is None:
            return text
        if not isinstance(path, str | PathLike) or (target := Path(path).expanduser()).is_dir():
            raise InputError(f"path must name the file to write, but got {shown(path)}.")
        if target.suffix.lower() == ".nc" or target.resolve() == self.path:
            raise InputError(f"{target} is the name of a session file. Export to another name.")
        if not target.parent.is_dir():
            raise FileNotFoundError(f"There is no folder {target.parent}. Create it first.")
        with replacing(target) as temporary:
            temporary.write_bytes(text.encode(encoding))
        return None


def store_of(session: Session) -> Store:
    return session._store


def _summary(fit: Item, label: str) -> str:
    names = fit["text_columns"]["component"]
    parts = [
        f"{fit['time'][:19].replace('T', ' ')} UTC",
        ", ".join(map(shown, names[:4])) + ", ..." * (len(names) > 4),
        f"label {shown(label)}" if label else "",
        "" if fit["converged"] else "not converged",
    ]
    return "  ".join(filter(None, parts))
