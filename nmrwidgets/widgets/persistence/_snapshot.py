"""A workbench's document as JSON text for the session, and the way back from it."""

import json
import weakref
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Model, UserFunction, from_plain, to_plain
from nmrwidgets.session import Item, Store, digest
from nmrwidgets.spectra import InputError, Region, ppm_range
from nmrwidgets.widgets.state import Document, Job, Source

MAX_SERIES_BYTES = 2**25  # every save writes the raw data, so of a larger series only runs are kept
_OWN = ""  # in place of an id: the fit that the text is stored with
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError)


class Snapshots:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._functions: dict[str, UserFunction] = {}  # the file has only their names
        self.fit_ids: weakref.WeakKeyDictionary[FitResult, str] = weakref.WeakKeyDictionary()
        self._names: weakref.WeakKeyDictionary[Source, str] = weakref.WeakKeyDictionary()

    def name(self, source: Source) -> str:
        """The same for the same data as it was opened, wherever its file has moved."""
        opened = source.opened
        if opened not in self._names:
            raw = opened.raw
            facts = [str(raw.attrs.get(key)) for key in ("mhz", "carrier_ppm", "history")]
            arrays = (np.ascontiguousarray(a.values).data for a in (raw, raw[raw.dims[-1]]))
            self._names[opened] = digest(json.dumps(facts).encode(), *arrays)
        return self._names[opened]

    def raw(self, source: Source) -> xr.DataArray | None:
        """What the session keeps of the raw data."""
        large = source.raw.ndim > 1 and source.raw.nbytes > MAX_SERIES_BYTES
        return None if large else source.raw

    def text(self, document: Document, view: Region | None) -> str:
        source = document.source
        assert source is not None
        content = {
            "data": self.name(source),
            "title": source.title,
            "origin": source.origin,
            "recipe": source.recipe,
            "run": document.run,
            "view": view,
            "active": document.active,
            "jobs": [self._described(job, job is document.job) for job in document.jobs],
        }
        return json.dumps(content, sort_keys=True, default=_plain)

    def document(
        self, fit: Item, place: Item, opened: Source | None
    ) -> tuple[Document, Region | None]:
        """The document and view at `place`: that fit, or where a workbench last stood after it.

        If `opened` is the same data it is used, as it knows where its file is now. A fit that
        came from no workbench, or whose text cannot be used, comes back by itself.
        """
        try:
            return self._restored(fit, place, opened)
        except _DAMAGE:
            result = self.result(fit)
            source = Source(str(result.spectrum.name or ""), result.spectrum)
            job = Job().with_model(result.model, result)
            return Document(source, 0, result.spectrum, (job,)), None

    def result(self, fit: Item) -> FitResult:
        result = self._store.result(fit)
        if result.model._functions():
            start, model = map(self._with_functions, (result._record.start, result.model))
            result = FitResult(result.spectrum, replace(result._record, start=start, model=model))
        self.fit_ids[result] = fit.id
        return result

    def note_functions(self, model: Model) -> None:
        self._functions |= {k: f for k, f in model._functions().items() if f.code}

    def _with_functions(self, model: Model) -> Model:
        """Those that this workbench has been given under the same names."""
        known = {k: self._functions.get(k, f) for k, f in model._functions().items()}
        same = {
            k: f.code for k, f in known.items() if f.code and f.name == model._functions()[k].name
        }
        try:
            return model.with_functions(same) if same else model
        except InputError:  # it has other arguments by now
            return model

    def _described(self, job: Job, active: bool) -> dict[str, Any]:
        fit = None if job.result is None else _OWN if active else self.fit_ids.get(job.result)
        return {
            "fit": fit,
            "model": job.model.to_json() if fit is None else None,
            **{
                name: to_plain(getattr(job, name))
                for name in ("baseline", "phase", "muted", "unit")
            },
        }

    def _restored(
        self, fit: Item, place: Item, opened: Source | None
    ) -> tuple[Document, Region | None]:
        content = json.loads(place["state"])
        source = self._source(content, place.get("fid"), opened)
        jobs = tuple(self._job(entry, fit) for entry in content["jobs"])
        spectrum = source.spectrum(content["run"])
        stored = next((job.result.spectrum for job in jobs if job.result), spectrum)
        if not _alike(stored, spectrum):  # another release processes it otherwise
            spectrum = stored
        active = range(len(jobs))[content["active"]]
        view = content["view"] and ppm_range(content["view"], "view")
        return Document(source, content["run"], spectrum, jobs, active), view

    def _source(self, content: dict[str, Any], raw: str | None, opened: Source | None) -> Source:
        recipe = content["recipe"]
        if opened is not None and self.name(opened) == content["data"]:
            opened = opened.opened
            if ("fft" in recipe) == ("fft" in opened.recipe):
                return replace(opened, recipe=recipe, parent=opened)
            fid = self._store.spectrum(raw) if raw else getattr(opened.from_fid(), "raw")  # noqa: B009
            return replace(opened, raw=fid, recipe=recipe, parent=opened)
        if raw is None:
            raise LookupError("The raw data was not kept.")
        source = Source(content["title"], self._store.spectrum(raw), recipe, content["origin"])
        self._names[source] = content["data"]
        return source

    def _job(self, entry: dict[str, Any], own: Item) -> Job:
        result = None
        if entry["fit"] is not None:
            fits = self._store.contents.fits
            result = self.result(own if entry["fit"] == _OWN else fits[entry["fit"]])
        model = (
            self._with_functions(Model.from_json(entry["model"]))
            if result is None
            else result.model
        )
        extras = {name: from_plain(entry[name]) for name in ("baseline", "phase", "muted", "unit")}
        return Job(model, result, **extras)


def _alike(one: xr.DataArray, other: xr.DataArray) -> bool:
    return (
        one.shape == other.shape
        and np.allclose(one["ppm"].values, other["ppm"].values, 0, 1e-12)
        and np.abs(one.values - other.values).max() <= 1e-11 * np.abs(one.values).max()
    )


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else dict(value)
