"""Which column is the axis and which hold the points: by their names, else by their numbers."""

from dataclasses import dataclass

import numpy as np

from nmrwidgets.io._columns._grid import even_grid, is_ordered
from nmrwidgets.io._columns._names import AXES, HERTZ, column_names, kind_of, unit_of
from nmrwidgets.io._columns._table import Table
from nmrwidgets.io._exported import causality
from nmrwidgets.spectra import Array, Floats, InputError, shown

NAME_THEM = "Name the columns in a line above them, such as"
_FEW_ROWS = 8  # in which intensities may rise evenly by chance


@dataclass(frozen=True)
class Column:
    name: str
    kind: str  # as `kind_of` gives it
    values: Array


@dataclass(frozen=True)
class Layout:
    axis: Floats  # ascending
    unit: str  # one of AXES, or empty
    is_even: bool
    columns: list[Column]
    mhz: float | None = None  # where the axis is there both in Hz and in ppm


def lay_out(table: Table, where: str) -> Layout:
    columns = _named(table, where)
    if table.dialect.separator == "," and _are_split_decimals(columns):
        raise InputError(
            f"In {where} the comma seems to separate both the cells and the decimals. Decimal "
            "commas need another separator: save it with semicolons or tabs."
        )
    columns = _without_index(columns)
    if len(columns) < 2:
        raise InputError(
            f"{where} has one column of numbers, not counting any that numbers the rows, so it "
            "lacks an axis. Export it with a column headed ppm, or use nw.make_spectrum."
        )
    if len(table.columns) > max(table.columns.shape[1], 32):
        raise InputError(
            f"{where} has {len(table.columns):,} columns and only {table.columns.shape[1]} rows. "
            "Transpose it, so that the axis and each spectrum are columns."
        )
    columns = _unstacked(columns)
    axes = _axes(columns, where)
    axis, mhz = _one_axis(axes, where)
    unit = unit_of(axis.name, where) if mhz is None else "ppm"
    others = [column for column in columns if not any(column is other for other in axes)]
    if not others:
        raise InputError(f"{where} has an axis but no intensities. {NAME_THEM} ppm, intensity.")
    positions = axis.values.real
    order: slice | Array = slice(None, None, 1 if positions[0] < positions[-1] else -1)
    if shuffled := not is_ordered(positions):
        order = np.argsort(positions)
    grid = even_grid(positions[order])
    repeats = np.flatnonzero(np.diff(positions[order]) == 0)
    if (shuffled and (grid is None or repeats.size)) or (grid is None and repeats.size):
        steps = np.diff(positions) * np.sign(np.median(np.diff(positions)))
        row = int((steps <= 0).argmax()) + 1
        raise InputError(
            f"The axis of {where} repeats or turns at {positions[row]:g}, in row {row + 1} of the "
            "numbers. Give each point once, and each spectrum a column or a file of its own."
        )
    others = [Column(other.name, other.kind, other.values[order]) for other in others]
    ordered = positions[order] if grid is None else grid
    return Layout(ordered, unit, grid is not None, others, mhz)


def points_of(layout: Layout, where: str, *, paired: bool = False) -> tuple[Array, list[str]]:
    """A row of points for each run, and the runs' names. `paired` takes two columns as one."""
    # A constant column is a setting, such as the frequency.
    columns = [c for c in layout.columns if not c.values[0] or (c.values != c.values[0]).any()]
    columns = columns or layout.columns
    imaginary = [column for column in columns if column.kind == "imaginary"]
    real = [column for column in columns if column.kind != "imaginary"]
    if imaginary and len(real) > len(imaginary):
        real = [column for column in real if column.kind == "real"]
    if imaginary and len(real) != len(imaginary):
        raise InputError(
            f"{where} has {len(imaginary)} imaginary and {len(real)} real columns. "
            f"{NAME_THEM} ppm, real, imaginary."
        )
    if not imaginary and len(real) == 2 and (paired or _are_parts(real[0], real[1], where)):
        real, imaginary = real[:1], real[1:]
    values = np.array([column.values for column in real])
    if any(column.values.any() for column in imaginary):
        values = values + 1j * np.array([column.values for column in imaginary])
    return (values if values.imag.any() else values.real), [column.name for column in real]


def _are_parts(first: Column, second: Column, where: str) -> bool:
    """Whether two columns are the real and imaginary part of one spectrum, or two spectra."""
    if (first.kind, second.name.lower()) == ("real", "i") or not second.values.any():
        return True
    if first.values.imag.any() or not first.values.any():
        return False
    evidence = abs(causality(first.values + 1j * second.values))
    if evidence > 0.7:  # two spectra reach 0.5, where one is the other shifted by a linewidth
        return True
    if first.name or evidence < 0.2 or np.corrcoef(first.values, second.values)[0, 1].real > 0.4:
        return False
    raise InputError(
        f"The last two columns of {where} may be two spectra, or the real and imaginary part of "
        f"one. {NAME_THEM} ppm, real, imaginary or ppm, first, second."
    )


def _named(table: Table, where: str) -> list[Column]:
    names = column_names(table, where)
    if names is None:
        return [Column("", "", values) for values in table.columns]
    return [Column(n, kind_of(n), v) for n, v in zip(names, table.columns, strict=True)]


def _are_split_decimals(columns: list[Column]) -> bool:
    """Whether the first two columns are the whole part and the decimals of one."""
    if len(columns) < 3 or columns[0].name:
        return False
    whole, decimals = (column.values.real for column in columns[:2])
    if (whole % 1).any() or (decimals % 1).any() or decimals.min() < 0:
        return False
    return bool(np.mean(np.diff(whole) == 0) > 0.3)


def _without_index(columns: list[Column]) -> list[Column]:
    def is_index(column: Column) -> bool:
        values = column.values.real
        if column.kind not in ("index", "") or (values != values.round()).any():
            return False
        if column.kind == "index":
            return True
        steps = np.diff(values)
        if abs(steps[0]) != 1 or np.ptp(steps):
            return False
        if column is columns[0]:
            return values.min() in (0, 1) or any(is_ordered(c.values.real) for c in columns[1:])
        return values[0] in (0, 1) and len(values) > _FEW_ROWS and len(columns) > 2

    return [column for column in columns if not is_index(column)]


def _unstacked(columns: list[Column]) -> list[Column]:
    """Side by side, where the imaginary part follows the real one as convbin2asc writes it."""
    half, odd = divmod(len(columns[0].values), 2)
    if odd or half < _FEW_ROWS or any(column.name for column in columns):
        return columns
    twice = [c for c in columns if np.array_equal(c.values[:half], c.values[half:])]
    once = [c for c in columns if not any(c is other for other in twice)]
    if not twice or len(once) != 1:
        return columns
    parts = [Column("", "", part) for part in np.split(once[0].values, 2)]
    return _without_index([Column("", "", c.values[:half]) for c in twice] + parts)


def _axes(columns: list[Column], where: str) -> list[Column]:
    if named := [column for column in columns if column.kind in AXES]:
        # Spectra may be called "time 1" or "after shift" too.
        return [column for column in named if is_ordered(column.values.real)] or named[:1]
    unknown = [column for column in columns if column.kind in ("", "index")]
    even = [column for column in unknown if even_grid(column.values.real) is not None]
    if even and len(columns[0].values) > _FEW_ROWS:
        return even
    if unknown and is_ordered(unknown[0].values.real):
        return unknown[:1]
    raise InputError(
        f"No column of {where} rises or falls throughout as an axis does; the first begins "
        f"{shown(columns[0].values[:4].real.tolist())}. {NAME_THEM} ppm, intensity."
    )


def _one_axis(axes: list[Column], where: str) -> tuple[Column, float | None]:
    """The axis among its copies, and the frequency if one of them is in Hz."""
    axes = sorted(axes, key=lambda column: (column.kind != "ppm", np.ptp(column.values.real)))
    axis, mhz = axes[0], None
    for other in axes[1:]:
        if np.array_equal(other.values, axis.values):
            continue
        ppm, hz = axis.values.real, other.values.real * HERTZ.get(other.kind, 1)
        slope, offset = np.polyfit(ppm, hz, 1)
        straight = abs(slope * ppm + offset - hz).max() < 0.01 * np.ptp(hz)
        named = axis.kind == "ppm" and other.kind in (*HERTZ, "frequency")
        proportional = not other.kind and slope > 5 and abs(offset) < 1e-3 * np.ptp(hz)
        if not straight or not (named or proportional):
            raise InputError(
                f"{where} has several axes that differ, starting at {ppm[0]:g} and "
                f"{other.values[0].real:g}. Save each spectrum in a file of its own."
            )
        if other.kind != "frequency":
            mhz = float(f"{abs(slope):.8g}")
    return axis, mhz
