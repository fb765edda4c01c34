"""Fits to items and back."""

import itertools
import math
import uuid
from collections.abc import Container, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from nmrwidgets._version import __version__
from nmrwidgets.fitting import Integrals, Record
from nmrwidgets.fitting.result import FitResult, line_rows, table_rows
from nmrwidgets.messages import WarningText
from nmrwidgets.models import Model, usual_unit
from nmrwidgets.session._contents import Contents, by_id
from nmrwidgets.session._items import Item, packed
from nmrwidgets.session._spectra import pack_processed, pack_spectrum
from nmrwidgets.spectra import Floats, InputError, shown

STATISTICS = ("reduced_chi2", "aic", "bic", "noise")


def pack_fit(
    result: FitResult,
    label: str | None = None,
    state: str | None = None,
    raw: tuple[str, Contents] | None = None,
    run: int | None = 0,
    known: Container[str] = (),
    joint: Mapping[str, Any] | None = None,
    sample: tuple[str, str] | None = None,
) -> Contents:
    """One new fit with its spectrum, the workbench's `state` and the packed `raw` data.

    The spectrum was made from that `run` of it, if any. Spectra whose ids are `known` are
    stored already. `joint` describes the fit of several spectra that this is part of.
    `sample` is the key and the name that a workbench has for the data.
    """
    if not isinstance(result, FitResult):
        raise InputError(
            f"A session stores what nw.fit or nw.profile returns, but got {type(result).__name__}. "
            "Use session.append(nw.fit(spectrum, model))."
        )
    label = checked_label(label)
    if raw is None or run is None:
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
            "warning_data": [doubt.data for doubt in record.warnings],
            "choice": record.choice,
            "units": _unusual_units(record.model),
            "text_columns": {name: [row.get(name, "") for row in rows] for name in words},
            "number_columns": numeric,
            **({"joint": joint} if joint else {}),
            **({"sample": sample} if sample else {}),
        },
        values=record.values,
        covariance=record.covariance,
        table=[[row.get(name, math.nan) for name in numeric] for row in rows],
        **{name: getattr(record, name) for name in STATISTICS},
        **{
            f"integral_{k}": v
            for k, v in (record.integrals._asdict() if record.integrals else {}).items()
        },
        **_in_place_of_functions(result),
    )
    return Contents() | fid_items | spectrum_items | Contents(fits=by_id(item))


def _unusual_units(model: Model) -> dict[str, str]:
    """Those that the names of the columns do not imply."""
    own = model._quantities.items[: model._quantities.phases.start]
    return {q.name: q.unit for q in own if q.tabled and q.unit != usual_unit(q.name)}


def _in_place_of_functions(result: FitResult) -> dict[str, Floats]:
    if not result.model._functions():
        return {}
    curves = np.ascontiguousarray(result.curves.values)
    lines = line_rows(result._record, result.spectrum.attrs["mhz"])
    return {"curves": curves.view(float).reshape(*curves.shape, -1), "lines": lines}


def checked_label(label: str | None) -> str:
    if not isinstance(label, str | None):
        raise InputError(f"label must be text or None, but got {shown(label)}. Use str(label).")
    return label or ""


def unpack_record(fit: Item) -> Record:
    columns = dict(zip(fit["number_columns"], fit.arrays["table"].T.tolist(), strict=False))
    names = fit["text_columns"].get("component", [])
    if (curves := fit.arrays.get("curves")) is not None:  # one or two numbers for each point
        curves = curves @ np.array([1, 1j]) if curves.shape[-1] == 2 else curves[..., 0]
    warnings = itertools.zip_longest(fit["warnings"], fit.get("warning_data", ()))
    integrals = None
    if "integral_values" in fit.arrays:
        values, errors, share = (fit.arrays[f"integral_{name}"] for name in Integrals._fields)
        integrals = Integrals(values, errors, float(share))
    return Record(
        start=Model.from_json(fit["start"]),
        model=Model.from_json(fit["model"]),
        keys=tuple((component, quantity) for component, quantity in fit["keys"]),
        values=fit.arrays["values"].copy(),
        covariance=fit.arrays["covariance"].copy(),
        converged=fit["converged"],
        warnings=tuple(itertools.starmap(WarningText.stored, warnings)),
        integrals=integrals,
        choice=fit.get("choice", ""),
        curves=curves,
        lines=fit.arrays.get("lines"),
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
