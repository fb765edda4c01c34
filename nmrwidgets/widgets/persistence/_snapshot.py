"""A sample as JSON text for the session. `_recall` is the way back."""

import json
import weakref
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import xarray as xr

from nmrwidgets.analysis.profiling import ProfileRecord, is_bundled
from nmrwidgets.fitting import Record
from nmrwidgets.models import to_plain
from nmrwidgets.widgets.persistence._origins import stored_origin
from nmrwidgets.widgets.state import (
    Beside,
    CurveChoice,
    Job,
    Mixture,
    Picks,
    Sample,
    SeriesFit,
    Source,
    following,
    new_names,
)

MAX_SERIES_BYTES = 2**25  # every save writes the raw data, so of a larger series only runs are kept
OWN = ""  # in place of an id: the fit that the text is stored with
PLAIN = (
    "baseline",
    "phase",
    "muted",
    "before_muting",
    "unit",
    "signals",
    "doubtful",
    "solvent",
    "formula",
)  # the fields of a job beside its model
MARKED = ("peaks", "integrals", "own_regions")  # the Measure page's switches
Ids = weakref.WeakKeyDictionary[Record | ProfileRecord, str]  # in the session


def kept_raw(source: Source) -> xr.DataArray | None:
    large = source.raw.ndim > 1 and source.raw.nbytes > MAX_SERIES_BYTES
    return None if large else source.raw


def kept_forms(source: Source) -> tuple[Source, ...]:
    """The spectrum and the FID of an upload, whose files end with the kernel."""
    opened = source.opened
    if not opened.uploaded or "fft" in opened.recipe or (fid := opened.from_fid()) is None:
        return ()
    return (opened, fid) if kept_raw(opened) is not None and kept_raw(fid) is not None else ()


def text_of_fit(sample: Sample, ids: Ids) -> str:
    """To store with the fit of the active model."""
    return _text(_content(sample, ids, sample.document.job))


def text_of_sample(sample: Sample, ids: Ids, beside: Beside, started_on: str) -> str:
    document, series = sample.document, sample.display.series
    assert document.source is not None
    forms = kept_forms(document.source)
    more = {
        "mixture": _mixture(document.mixture, ids),
        "profiling": sample.display.profiling,
        "series": _series(series, ids) if series and series.source is document.source else None,
        "shared": sample.display.shared,
        "series_shared": series and series.shared,
        "curve": _curve(sample),
        "picks": asdict(document.picks) if document.picks != Picks() else None,
        "marked": [name for name in MARKED if getattr(sample.display, name)],
        "beside": asdict(beside) if beside.keys else None,
        "fid_recipe": forms[1].recipe if forms else None,
        "started_on": started_on,
    }
    return _text(_content(sample, ids) | {name: value for name, value in more.items() if value})


def _content(sample: Sample, ids: Ids, own: Job | None = None) -> dict[str, Any]:
    document, source = sample.document, sample.document.source
    assert source is not None
    return {
        "data": source.key,
        "title": source.title,
        "origin": stored_origin(source),
        "recipe": source.recipe,
        "run": document.run,
        "view": sample.view,
        "active": document.active,
        "jobs": [_job(job, ids, job is own) for job in document.jobs],
    }


def _job(job: Job, ids: Ids, own: bool = False) -> dict[str, Any]:
    fit = OWN if own else job.result and ids.get(job.result._record)
    # A series may have held values that the user's model leaves free.
    as_fitted = fit is not None and job.result is not None and job.model == job.result.model
    return {
        "fit": fit,
        "model": None if as_fitted else job.model.to_json(),
        "before_processing": job.before_processing and job.before_processing.to_json(),
        **{name: to_plain(getattr(job, name)) for name in PLAIN},
    }


def _mixture(mixture: Mixture, ids: Ids) -> dict[str, Any] | None:
    if not mixture.compounds and mixture.profile is None:
        return None
    own = [] if mixture.own_library is None else mixture.own_library._compounds.values()
    return {
        "compounds": sorted(mixture.compounds),
        "reference": mixture.reference,
        "unit": mixture.unit,
        "ph": mixture.ph,
        "entries": [compound.entry for compound in own if not is_bundled(compound.entry)],
        "profile": mixture.profile and ids.get(mixture.profile._record),
    }


def _series(series: SeriesFit, ids: Ids) -> list[dict[str, Any]]:
    return [
        {
            "job": _job(job, ids),
            "fits": [(run, ids[record]) for run, record in records.items() if record in ids],
            "failures": list(failures.items()),
        }
        for job, records, failures in zip(series.jobs, series.records, series.failures, strict=True)
    ]


def _text(content: dict[str, Any]) -> str:
    return json.dumps(content, sort_keys=True, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else dict(value)


def _curve(sample: Sample) -> dict[str, Any] | None:
    """The user's choices, and for the script the call that they come to."""
    series, choice = sample.display.series, sample.display.curve
    choice = replace(choice, left_out=sample.document.left_out)
    if series is None or series.source is not sample.document.source:
        return None if choice == CurveChoice() else {"choice": asdict(choice)}
    found = following.followed_in(series, choice, new_names(series, sample.document))
    x = found.table[found.choice.against].values
    return {"choice": asdict(choice), "call": found.fit and found.arguments | {"x": x}}
