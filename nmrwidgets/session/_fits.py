"""Fits to items and back."""

import math
import uuid
from collections.abc import Container
from datetime import UTC, datetime

import numpy as np

from nmrwidgets._version import __version__
from nmrwidgets.fitting import Record
from nmrwidgets.fitting.result import FitResult, table_rows
from nmrwidgets.models import Model
from nmrwidgets.session._contents import Contents, by_id
from nmrwidgets.session._items import Item, packed
from nmrwidgets.session._spectra import pack_processed, pack_spectrum
from nmrwidgets.spectra import InputError, shown

STATISTICS = ("reduced_chi2", "aic", "bic", "noise")


def pack_fit(
    result: FitResult,
    label: str | None = None,
    state: str | None = None,
    raw: tuple[str, Contents] | None = None,
    run: int = 0,
    known: Container[str] = (),
) -> Contents:
    """One new fit with its spectrum, the workbench's `state` and the packed `raw` data.

    The spectrum was made from that `run` of it. Spectra whose ids are `known` are stored already.
    """
    if not isinstance(result, FitResult):
        raise InputError(
            f"A session stores what nw.fit or nw.profile returns, but got {type(result).__name__}. "
            "Use session.append(nw.fit(spectrum, model))."
        )
    label = checked_label(label)
    if raw is None:
        spectrum_id, spectrum_items = pack_spectrum(result.spectrum)
    else:
        spectrum_id, spectrum_items = pack_processed(result.spectrum, raw, run, known)
    fid_id, fid_items = raw or (None, Contents())
    record = result._record
    rows = table_rows(record)
    columns = list(dict.fromkeys(name for row in rows for name in row))
    words = [name for name in columns if any(isinstance(row.get(name), str) for row in rows)]
    numeric = [name for name in columns if name not in words]
    item = packed(
        {
            "id": uuid.uuid4().hex,
            "label": label,
            "time": datetime.now(UTC).isoformat(timespec="microseconds"),
            "version": __version__,
            "spectrum": spectrum_id,
            "fid": fid_id,
            "state": state,
            "start": record.start.to_json(),
            "model": record.model.to_json(),
            "keys": record.keys,
            "converged": bool(record.converged),
            "warnings": record.warnings,
            "text_columns": {name: [row.get(name, "") for row in rows] for name in words},
            "number_columns": numeric,
        },
        values=record.values,
        covariance=record.covariance,
        table=[[row.get(name, math.nan) for name in numeric] for row in rows],
        **{name: getattr(record, name) for name in STATISTICS},
    )
    return Contents() | fid_items | spectrum_items | Contents(fits=by_id(item))


def checked_label(label: str | None) -> str:
    if not isinstance(label, str | None):
        raise InputError(f"label must be text or None, but got {shown(label)}. Use str(label).")
    return label or ""


def unpack_record(fit: Item) -> Record:
    columns = dict(zip(fit["number_columns"], fit.arrays["table"].T.tolist(), strict=False))
    names = fit["text_columns"].get("component", [])
    return Record(
        start=Model.from_json(fit["start"]),
        model=Model.from_json(fit["model"]),
        keys=tuple((component, quantity) for component, quantity in fit["keys"]),
        values=fit.arrays["values"].copy(),
        covariance=fit.arrays["covariance"].copy(),
        converged=fit["converged"],
        warnings=tuple(fit["warnings"]),
        confidence=dict(zip(names, columns.get("confidence", []), strict=False)),
        **{name: float(fit.arrays[name]) for name in STATISTICS},
    )


def same_fit(first: Item, second: Item) -> bool:
    """Whether both went from one spectrum and one model to one end."""
    return (
        all(first[name] == second[name] for name in ("spectrum", "start"))
        and first.arrays["values"].shape == second.arrays["values"].shape
        and np.allclose(first.arrays["values"], second.arrays["values"], 1e-6, 1e-9, equal_nan=True)
    )
