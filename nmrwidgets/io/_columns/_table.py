"""The numbers of a text file, and the lines above them."""

import re
from dataclasses import dataclass

import numpy as np

from nmrwidgets.io._columns._dialect import (
    GROUPING,
    Dialect,
    cells,
    is_number,
    is_remark,
    means_number,
)
from nmrwidgets.io._columns._ends import is_damaged_row
from nmrwidgets.spectra import Array, InputError, shown

_MOST_HEADING_LINES = 5000
_LACKING = "which lacks a number that the other rows have"


@dataclass(frozen=True)
class Table:
    heading: list[str]  # the lines above the first row
    columns: Array  # one row for each numeric column; complex if any cell is
    dialect: Dialect
    first_row: str


def read_table(lines: list[str], dialect: Dialect, where: str) -> Table:
    top = enumerate(lines[:_MOST_HEADING_LINES])
    first = next((k for k, line in top if not is_remark(line) and dialect.fits(line)), None)
    if first is None:
        raise InputError(
            f"{where} has no row of numbers. Export the spectrum again."
            if len(lines) <= _MOST_HEADING_LINES
            else f"{where} has no row of numbers in its first {_MOST_HEADING_LINES:,} lines. "
            "Remove the text above the table."
        )
    _require_heading(lines, first, dialect, where)
    if _numbers_the_columns(lines[first : first + 2], dialect):
        first += 1
    values = _parsed_at_once(lines[first:], dialect)
    if values is None:
        values = _parsed_by_cell(lines, first, dialect, where)
    if len(values) < 2:
        raise InputError(f"{where} has only one row of numbers. Export the whole spectrum.")
    heading = [line for line in lines[:first] if line.strip(' \t,;|"')]
    return Table(heading, values.T, dialect, lines[first])


def _require_heading(lines: list[str], first: int, dialect: Dialect, where: str) -> None:
    """A damaged row at the top of the table must not pass for a title."""
    above = [k for k in range(first) if not is_remark(lines[k])]
    if not above:
        return
    header = cells(lines[above[-2]], dialect.separator) if above[1:] else []
    headed = len(header) == dialect.width and not any(map(is_number, header))
    if is_damaged_row(lines[above[-1]], lines[first : first + 40], dialect, headed=headed):
        raise _bad_line(where, above[-1] + 1, lines, _LACKING)


def _numbers_the_columns(lines: list[str], dialect: Dialect) -> bool:
    """Whether the first line is the 0, 1, 2 that pandas writes for columns without names."""
    counted = [str(k) for k in range(dialect.width)]
    rows = [cells(line, dialect.separator) for line in lines]
    if dialect.width < 2 or len(rows) < 2 or rows[0] != counted:
        return False
    return not any(cell.isdigit() for cell in rows[1])


def _parsed_at_once(lines: list[str], dialect: Dialect) -> Array | None:
    """A table of complete rows and plain numbers, at NumPy's speed; else None."""
    separator, edges = dialect.separator, dialect.separator + " \t"
    spread = [line for line in lines[:: len(lines) // 20 + 1] if not is_remark(line)]
    sample = [cell for line in spread for cell in cells(line, separator) if is_number(cell)]
    marks = [mark for mark in ".," if any(mark in cell for cell in sample)]
    if len(marks) > 1 or (marks and not _proves_decimal(sample, marks[0])):
        return None
    if marks == [","]:
        if separator == "," or "." in (text := "\n".join(lines)):
            return None
        lines = text.replace(",", ".").split("\n")
    rows = [row for line in lines if (row := line.strip(edges))]
    if is_complex := any(cell.endswith(("i", "j", "j)")) for cell in sample):
        rows = [row.replace("i", "j") for row in rows]
    number, numeric = complex if is_complex else float, set(dialect.numeric)
    fields = [(str(k), number if k in numeric else "U1") for k in range(dialect.width)]
    try:
        records = np.loadtxt(
            rows,
            fields,
            comments=None,
            delimiter=separator.strip(" ") or None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None
    values = np.array([records[str(k)] for k in dialect.numeric]).T
    # An unclosed quote in a label swallows the rows below it.
    return values if len(values) == len(rows) and np.isfinite(values).all() else None


def _parsed_by_cell(lines: list[str], first: int, dialect: Dialect, where: str) -> Array:
    numbers: list[int] = []  # of the lines
    texts: list[str] = []
    footer = None
    for number, line in enumerate(lines[first:], start=first + 1):
        if is_remark(line):
            continue
        row = cells(line, dialect.separator)
        if not any(means_number(cell) for cell in row[: dialect.numeric[0] + 1]):
            footer = footer or number
        elif footer:
            raise _bad_line(where, footer, lines, "which is text among the rows of numbers")
        elif len(row) != dialect.width:
            cause = f"with {len(row)} cells where the other rows have {dialect.width}"
            raise _bad_line(where, number, lines, cause)
        else:
            numbers.append(number)
            texts += [row[k] for k in dialect.numeric]
    if footer and is_damaged_row(lines[footer - 1], lines[: footer - 1][:-40:-1], dialect):
        raise _bad_line(where, footer, lines, _LACKING)
    decimal = _decimal_mark(texts, len(dialect.numeric), where)
    grouped = _grouped(GROUPING + ".,".replace(decimal, ""), decimal)
    values = np.array([_value(text, decimal, grouped) for text in texts], complex)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        cause = f"in which {shown(texts[bad[0]])} is not a finite number like the others"
        raise _bad_line(where, numbers[bad[0] // len(dialect.numeric)], lines, cause)
    return (values if values.imag.any() else values.real).reshape(-1, len(dialect.numeric))


def _grouped(marks: str, decimal: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{marks}]\d{{3}})+(?:[{decimal}]\d*)?")


def _proves_decimal(texts: list[str], mark: str) -> int:
    """How often `mark` stands where it cannot be separating thousands."""
    grouped = _grouped(mark, ".,".replace(mark, ""))
    return sum(mark in text and not grouped.fullmatch(text) for text in texts)


def _decimal_mark(texts: list[str], width: int, where: str) -> str:
    points, commas = (_proves_decimal(texts, mark) for mark in ".,")
    if points or commas:
        return "." if points >= commas else ","
    # Every mark has three digits after it. Beside a bare 987, 1,234 is a thousand and more.
    examples = {mark: text for text in texts for mark in ".," if mark in text}
    for column in (texts[k::width] for k in range(width)):
        if any(re.fullmatch(r"[-+]?[1-9]\d{1,2}", text) for text in column):
            for mark, other in (".,", ",."):
                if any(mark in text for text in column):
                    return other
    if len(examples) > 1:
        raise InputError(
            f"{where} has numbers such as {examples['.']} and {examples[',']}, and nothing tells "
            "which mark is the decimal one. Save it without separators of thousands."
        )
    return next(iter(examples), ".")


def _value(text: str, decimal: str, grouped: re.Pattern[str]) -> complex:
    if not is_number(text):
        return np.nan
    other = ".,".replace(decimal, "")
    if grouped.fullmatch(text):
        text = re.sub(f"[{GROUPING}{other}]", "", text)
    elif other in text:
        return np.nan
    text = text.lower().replace(",", ".").replace("d", "e")
    if text.endswith(("i", "j", ")")):
        text = text.replace(" ", "").replace("+-", "-").replace("i", "j")
    try:
        return complex(text)
    except ValueError:
        return np.nan


def _bad_line(where: str, number: int, lines: list[str], cause: str) -> InputError:
    return InputError(
        f"Line {number} of {where} is {shown(lines[number - 1])}, {cause}. "
        "Correct the line, or export the file again if it is cut off."
    )
