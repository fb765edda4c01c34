"""A fit's numbers as tables and as text."""

import re
from collections.abc import Iterable
from typing import Any

import lmfit
import numpy as np
import pandas as pd

from nmrwidgets.fitting._record import Record
from nmrwidgets.models import LINE_TERMS, Key
from nmrwidgets.models.components import WHOLE_MODEL, SpinSystem, kind_of, splittings
from nmrwidgets.models.forward import component_lines
from nmrwidgets.spectra import Array, Floats

_FIRST = ("component", "pattern", "ppm", "j", "fwhm", "area")


def errors_of(record: Record) -> Floats:
    return np.sqrt(record.covariance.diagonal())


def table_rows(record: Record) -> list[dict[str, Any]]:
    """One dict for each component. A soft multiplet's single lines are left to `lines_table`."""
    rows: dict[str, dict[str, Any]] = {
        c.name: {"component": c.name, "pattern": c.pattern} for c in record.model.components
    }
    numbers = zip(record.values.tolist(), errors_of(record).tolist(), strict=True)
    for (owner, name), (value, stderr) in zip(record.keys, numbers, strict=True):
        if owner != WHOLE_MODEL and not name.startswith(LINE_TERMS):
            rows[owner].update({name: value, f"{name}_stderr": stderr})
    for owner, confidence in record.confidence.items():
        rows[owner]["confidence"] = confidence
    return list(rows.values())


def in_column_order(names: Iterable[str]) -> list[str]:
    """Column names as the table has them, each error after its value."""

    def rank(name: str) -> tuple[int, list[int], str]:
        stem = kind_of(name.removesuffix("_stderr"))
        if stem not in _FIRST:
            return len(_FIRST), [], name
        numbers = [int(number) for number in re.findall(r"\d+", name)]
        return _FIRST.index(stem), [len(numbers), *numbers], name

    return sorted(set(names), key=rank)


def component_table(record: Record) -> pd.DataFrame:
    rows = table_rows(record)
    # j1 is there even for singlets, so that code which reads it need not ask first.
    always = [name + end for name in ("ppm", "j1", "fwhm", "area") for end in ("", "_stderr")]
    names = in_column_order([*_FIRST[:2], *always, *(name for row in rows for name in row)])[2:]
    index = pd.Index([row["component"] for row in rows], name="component")
    numbers = np.array([[row.get(name, np.nan) for name in names] for row in rows], float)
    table = pd.DataFrame(numbers.reshape(len(rows), len(names)), index, names)
    table.insert(0, "pattern", [row["pattern"] for row in rows])
    return table


def parameter_index(record: Record) -> pd.MultiIndex:
    """Levels in order of appearance, so that selecting by component raises no sorting warning."""
    names = zip(*record.keys, strict=True)
    codes, levels = zip(*(pd.factorize(pd.Index(level)) for level in names), strict=True)
    return pd.MultiIndex(levels, codes, names=["component", "quantity"])


def lines_table(record: Record, mhz: float) -> pd.DataFrame:
    quantities = record.model._quantities
    values, fitted = quantities.given(), dict(zip(record.keys, record.values, strict=True))
    rows = []
    for block in quantities.blocks:
        lines = component_lines(block, values, mhz)
        widths = np.full(len(lines.hz), fitted[block.name, "fwhm"]) + lines.broadening
        for line in np.argsort(lines.hz, kind="stable"):
            ppm, area = values[block.ppm] + lines.hz[line] / mhz, values[block.area]
            rows.append((block.name, ppm, widths[line], area * lines.weights[line]))
    return pd.DataFrame(rows, columns=["component", "ppm", "fwhm", "area"])


def lmfit_parameters(record: Record) -> lmfit.Parameters:
    quantities = record.model._quantities
    names: list[str] = []
    for owner, quantity in record.keys:
        stem = "" if owner == WHOLE_MODEL else re.sub(r"\W", "_", owner, flags=re.ASCII) + "_"
        name = ("c" if stem[:1].isdigit() or stem[:1] == "_" else "") + stem + quantity
        names.append(name if name not in names else f"{name}_{len(names)}")
    errors = errors_of(record)
    correlation = record.covariance / np.outer(errors, errors)
    parameters = lmfit.Parameters()
    for index, (name, key) in enumerate(zip(names, record.keys, strict=True)):
        place = quantities.index.get(key)
        given = None if place is None else quantities.items[place].given
        vary = place is not None and quantities.leader[place] == place
        low, high = getattr(given, "min", -np.inf), getattr(given, "max", np.inf)
        if not low <= record.values[index] <= high or low == high:
            low, high, vary = -np.inf, np.inf, False
        vary = bool(vary and getattr(given, "vary", True))
        parameter = lmfit.Parameter(name, record.values[index], vary, low, high, user_data=key)
        if np.isfinite(errors[index]):
            parameter.stderr = float(errors[index])
            others = np.flatnonzero(np.isfinite(errors) & (np.arange(len(names)) != index))
            parameter.correl = {names[k]: float(correlation[index, k]) for k in others}
        parameters.add(parameter)
    return parameters


def journal_line(record: Record) -> str:
    """From high to low shift; within a multiplet the largest coupling and its letter first."""
    entries, components = [], {component.name: component for component in record.model.components}
    for row in sorted(table_rows(record), key=lambda row: -row["ppm"]):
        if isinstance(system := components[row["component"]], SpinSystem):
            entries.append(_system_entry(system, row))
            continue
        letters = splittings(row["pattern"])
        couplings = sorted(((row[f"j{k + 1}"], x) for k, x in enumerate(letters)), reverse=True)
        text = "".join(letter for _, letter in couplings) or row["pattern"]
        if couplings:
            text += f", J = {', '.join(f'{j:.1f}' for j, _ in couplings)} Hz"
        ends = (row.get(end, row["ppm"]) for end in ("ppm_to", "ppm_from"))
        shifts = dict.fromkeys(f"{round(ppm, 2) + 0.0:.2f}" for ppm in ends)
        dash = " to " if row.get("ppm_from", 0) < 0 else "\N{EN DASH}"
        entries.append(f"{dash.join(shifts)} ({text})")
    return ", ".join(entries)


def _system_entry(system: SpinSystem, row: dict[str, Any]) -> str:
    """As in ``2.54, 2.66 (AB, JAB = -15.1 Hz)``, with the shifts in the order of the letters."""
    labels = system._labels()
    shifts = dict.fromkeys(
        (labels[name][0], f"{round(row[name], 2) + 0.0:.2f}") for name in system._named_shifts()
    )
    couplings = "".join(
        f", J{labels[name]} = {round(row[name], 1) + 0.0:.1f}"
        for name, given in system._named_couplings().items()
        if not system._repeats(given)
    )
    unit = " Hz" * bool(couplings)
    return f"{', '.join(text for _, text in shifts)} ({row['pattern']}{couplings}{unit})"


def interval_table(record: Record, ends: dict[Key, Floats]) -> pd.DataFrame:
    table, columns = component_table(record), {}
    for name in table.columns:
        columns[name] = table[name].to_numpy()
        if (stem := name.removesuffix("_stderr")) != name:
            pairs = [ends.get((owner, stem), np.full(2, np.nan)) for owner in table.index]
            columns[f"{stem}_low"], columns[f"{stem}_high"] = np.reshape(pairs, (-1, 2)).T
    places = [ends.get((owner, "ppm"), np.full(2, np.nan)) for owner in table.index]
    columns["resolved"] = _resolved(*np.reshape(places, (-1, 2)).T)
    return pd.DataFrame(columns, table.index)


def _resolved(low: Floats, high: Floats) -> Array:
    overlaps = (low[:, None] <= high) & (low <= high[:, None])
    return overlaps.sum(axis=1) == 1  # only with itself, which NaN does not
