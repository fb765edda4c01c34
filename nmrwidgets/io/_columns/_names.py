"""The header of a table, and what its names say that the columns are."""

import re

from nmrwidgets.io._columns._dialect import COMMENT, SEPARATORS, cells
from nmrwidgets.io._columns._table import Table
from nmrwidgets.spectra import InputError, shown

# Each unit's size in ppm, Hz or seconds.
HERTZ = {"hz": 1.0, "khz": 1e3}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "time": 1.0}
AXES = {"ppm", "frequency", *HERTZ, *SECONDS}

# The first kind with a word in the name is taken, so that "shift (Hz)" is in Hz.
_WORDS = {
    "imaginary": "imaginary imag im img imaginär imaginärteil imaginaire dispersion",
    "real": "real re realteil réel absorption",
    "intensity": "intensity intensities intensität intensité amplitude signal",
    "ppm": "ppm",
    "khz": "khz",
    "hz": "hz hertz",
    "ms": "ms msec millisecond milliseconds",
    "us": "us μs usec microsecond microseconds",
    "s": "sec secs second seconds",
    "time": "time zeit temps",
    "shift": "shift shifts chemicalshift δ delta verschiebung",
    "frequency": "frequency freq frequenz fréquence",
    "index": "index idx unnamed",
}
_WHOLE_NAMES = {
    **dict.fromkeys(("", "#", "n", "no", "nr", "id", "row", "point", "points", "pt"), "index"),
    **{"t": "time", "s": "s", "r": "real", "1r": "real", "1i": "imaginary"},
}
_OTHER_AXES = re.compile(r"wave ?(length|number)|\b(nm|min|m/z|1/cm|ev)\b|cm\^?[-⁻]|theta", re.I)
_QUANTITY = re.compile(r"(?<![\w.])[\d.]+ ?(ppm|k?hz|[muµμ]?s(ec)?)\b", re.I)  # names a run
_SETTING = re.compile(r"(?!0$)[-+]?\d[-+\d.,:/e ]*([ap]m|ppm|[km]?hz|m?s)?", re.I)
_UNITS = re.compile(r"[(\[]?(ppm|k?hz|[muµμ]?s|a\.? ?u\.?|arb.*|counts|-)[)\]]?", re.I)


def kind_of(name: str) -> str:
    """What a column of this name holds; empty if the name does not tell."""
    if kind := _WHOLE_NAMES.get(name.casefold().strip(" .")):
        return kind
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _QUANTITY.sub("", name))
    words = set(re.findall(r"[^\W\d_]+", spaced.casefold()))
    kind = next((kind for kind, known in _WORDS.items() if words & set(known.split())), "")
    if kind in ("time", "") and "s" in words and words & {"t", "time"}:
        return "s"
    return "ppm" if kind == "shift" else kind


def unit_of(name: str, where: str) -> str:
    """The unit of an axis of this name: one of AXES, or empty if the name does not tell."""
    if _OTHER_AXES.search(name):
        raise InputError(
            f"The axis of {where} is headed {shown(name)}, which is not that of an NMR spectrum "
            "or FID. Its column must be in ppm, Hz or seconds."
        )
    kind = kind_of(name)
    return kind if kind in AXES and (kind != "ppm" or "ppm" in name.lower()) else ""


def column_names(table: Table, where: str) -> list[str] | None:
    """The name of each numeric column, if a line above them has as many."""
    lines = table.heading[-6:]
    rows = [_names_in(line, table) for line in lines]
    for k in reversed(range(len(rows))):
        if (names := rows[k]) and any(name and kind_of(name) for name in names):
            above = rows[k - 1] if k else None
            if above and all(_UNITS.fullmatch(name) for name in names if name):
                return [f"{a} {b}".strip() for a, b in zip(above, names, strict=True)]
            return names
    if not lines or rows[-1]:
        return rows[-1] if rows and not COMMENT.match(lines[-1]) else None
    unit = re.search(r"(?<![\d.])(?<![\d.] )\bk?hz\b", lines[-1], re.I)
    if unit and "ppm" not in lines[-1].lower():
        raise InputError(
            f"The line {shown(lines[-1])} of {where} speaks of Hz, but does not name the "
            f"{len(table.columns)} columns below it. Write one name for each, such as Hz and "
            "intensity, separated as the numbers are."
        )
    return None


def _names_in(whole: str, table: Table) -> list[str] | None:
    dialect, line = table.dialect, whole.strip()
    if len(line) > 200 * dialect.width:
        return None
    texts = [line]
    if line[0] in "#%!/":
        if re.search("[:=]", line):
            return None
        texts.insert(0, line.lstrip("#%!/ "))
    splits = []
    for text in texts:
        splits += [cells(text, mark) for mark in (dialect.separator, *SEPARATORS) if mark != " "]
        # Blanks may separate the names, or lie within them.
        joined = re.sub(r" (?=[(\[/])|(?<=/) |(?<=chemical) ", "_", text, flags=re.I)
        for names in (re.split(r"\s{2,}", text), cells(joined, " ")):
            if dialect.separator == " " or all(map(kind_of, names)):
                splits.append(names)
    if len(splits[0]) == 2 and _SETTING.fullmatch(splits[0][1]):
        return None  # such as "Sweep (Hz), 4000"
    if dialect.separator != " " and len(splits[0]) > dialect.width:
        # Columns at either end may have a name but no cells.
        row = [cell.strip(' "') for cell in table.first_row.split(dialect.separator)]
        if len(row) >= len(splits[0]):
            start = next(k for k, cell in enumerate(row) if cell)
            names = whole.split(dialect.separator)[start : start + dialect.width]
            splits.append([name.strip(' "') for name in names])
    first = table.columns[0].real
    # pandas and R leave the index without a name.
    indexed = dialect.numeric[0] > 0 or bool((first == first.round()).all())
    for missing in range(1 + indexed):
        for names in splits:
            if len(names) + missing == dialect.width and len(names) > missing:
                names = [""] * missing + names
                return [names[k] for k in dialect.numeric]
    return None
