"""What a block says of its variables: the columns of NTUPLES, or the X and Y of a plain table."""

import math
import re
from typing import NamedTuple

from nmrwidgets.io._jcamp._records import DataBlock, DataTable, Records, plain
from nmrwidgets.spectra import InputError, shown

_INCREMENTED = re.compile(r"\((\w+)\+\+\((\w+)\.\.\2\)\)")
_GROUPED = re.compile(r"\((\w+?)(?:\.\.\1)?\)")
_SYMBOL = re.compile(r"[A-Z]\d*")


class Variable(NamedTuple):
    symbol: str
    name: str
    unit: str
    points: float | None
    first: float | None
    last: float | None
    factor: float

    @property
    def is_imaginary(self) -> bool:
        return "IMAG" in self.name or (self.symbol == "I" and "INTENS" not in self.name)


def variables(block: DataBlock) -> dict[str, Variable]:
    records = block.records
    if "NTUPLES" not in records:
        x_factor, y_factor = (records.number(f"{axis}FACTOR", 1) for axis in "XY")
        first, last, points = (_stated(records, name) for name in ("FIRSTX", "LASTX", "NPOINTS"))
        return {
            "X": Variable("X", "", plain(records.text("XUNITS")), points, first, last, x_factor),
            "Y": Variable("Y", "", "", None, None, None, y_factor),
        }
    symbols = [symbol for symbol in _words(records, "SYMBOL") if symbol]
    names, units = (_words(records, label) + [""] * len(symbols) for label in ("VAR_NAME", "UNITS"))
    points_, firsts, lasts, factors = (
        numbers(records, label, len(symbols)) for label in ("VAR_DIM", "FIRST", "LAST", "FACTOR")
    )
    scales = [1.0 if factor is None else factor for factor in factors]
    columns = zip(symbols, names, units, points_, firsts, lasts, scales, strict=False)
    return {column[0]: Variable(*column) for column in columns}


def table_variables(table: DataTable, known: dict[str, Variable]) -> tuple[list[Variable], bool]:
    """The abscissa and ordinates of a table, and whether it leaves out most abscissae."""
    heading = table.text.partition("\n")[0].partition("$$")[0][:200]
    form = re.sub(r"\s", "", heading).upper()
    if incremented := _INCREMENTED.match(form):
        symbols = list(incremented.groups())
    elif grouped := _GROUPED.match(form.replace(",", "")):
        symbols = _SYMBOL.findall(grouped[1])
    else:
        symbols = []
    if len(symbols) < 2 or not set(symbols) <= set(known):
        raise InputError(
            f"The table at line {table.line} of {table.page.where} has the form "
            f"{shown(heading.strip())}, but it must be like (X++(Y..Y)) or (XY..XY), with the "
            f"symbols {shown(', '.join(known))}. Export the file again."
        )
    chosen = [known[symbol] for symbol in symbols]
    if "FACTOR" in table.page:
        factors = dict(zip(known, numbers(table.page, "FACTOR", len(known)), strict=True))
        chosen = [v._replace(factor=factors[v.symbol] or v.factor) for v in chosen]
    return chosen, bool(incremented)


def numbers(records: Records, label: str, count: int) -> list[float | None]:
    """A list with a number for each variable, even where commas are decimal marks too."""
    text = records.text(label).rstrip(", \t\n")
    fields = text.split(",")
    if ";" in text:
        fields = text.rstrip(";").split(";")
    elif len(fields) != count and re.search(r",\s", text) and "." not in text:
        fields = re.split(r",(?!\d)", text)
    elif count < len(fields) and len(fields) in (2 * count - 1, 2 * count) and "." not in text:
        # Each has decimals, but for the page's number at the end.
        fields = [",".join(fields[k : k + 2]) for k in range(0, len(fields), 2)]
    try:
        values = [float(field.replace(",", ".")) if field.strip() else None for field in fields]
    except ValueError:
        values = [math.nan]
    too_many = len(values) > count and "." not in text
    if too_many or not all(abs(value or 0) < 1e100 for value in values):
        raise records.invalid(label, f"{count} numbers, with a comma and a blank between them")
    return (values + [None] * count)[:count]


def _words(records: Records, label: str) -> list[str]:
    return [plain(word.strip()) for word in re.split("[,;]", records.text(label))]


def _stated(records: Records, label: str) -> float | None:
    return records.number(label) if label in records else None
