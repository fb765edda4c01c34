"""The numbers of a table: written out (AFFN, PAC) or compressed (SQZ, DIF, DUP)."""

import re
from typing import NamedTuple

import numpy as np

from nmrwidgets.spectra import Array, Floats, InputError, shown

# A value, the difference from the value before, or how often the entry before occurs.
VALUE, DIFFERENCE, REPEAT = range(3)
_DIGIT, _SIGN, _BLANK, _FOREIGN = range(3, 7)

_SEPARATORS = b" \t\n\f,;"
_EXPONENT_MARK = b"^"  # stands for an E that is no compressed digit
_BESIDE_LETTERS = re.compile(rb"(\.\d{0,20})[eE](?=[-+]\d)|(?<=\d)[eE](?=[-+]0\d)")
_SQUEEZED_FIVE = re.compile(rb"[eE](?:(?<![\d.].)|(?![-+]?\d)|\d+[eE])")
_CHUNK = 2**18  # bytes of text that are expanded at a time


def _alphabet() -> tuple[Array, Array]:
    """Each character's role, and what it is in plain writing, padded with zero bytes."""
    roles, spelled = np.full(256, _FOREIGN, np.uint8), np.zeros(256, "S4")

    def define(letters: bytes, role: int, meanings: list[str]) -> None:
        roles[list(letters)], spelled[list(letters)] = role, meanings

    signed = [f" {digit}" for digit in (*range(10), *range(-1, -10, -1))]
    define(b"@ABCDEFGHIabcdefghi", VALUE, signed)
    define(b"%JKLMNOPQRjklmnopqr", DIFFERENCE, signed)
    define(b"STUVWXYZs", REPEAT, signed[1:10])
    define(b"0123456789." + _EXPONENT_MARK, _DIGIT, [*"0123456789.e"])
    define(b"+-", _SIGN, [" +", " -"])
    define(b"\1\2", _DIGIT, ["+", "-"])  # the sign of an exponent
    define(_SEPARATORS, _BLANK, [" "] * len(_SEPARATORS))
    return roles, spelled


_ROLES, _SPELLED = _alphabet()
_LETTERS = bytes(np.flatnonzero(_ROLES <= REPEAT).tolist()).translate(None, b"Ee")


class Entries(NamedTuple):
    """The numbers as they stand in the table, before anything is added up or repeated."""

    numbers: Floats
    kinds: Array
    lines: Array  # in the file


def read_entries(text: str, first_line: int, where: str, *, decimal_comma: bool) -> Entries:
    raw = text.replace("\xa0", " ").replace("\u2212", "-").encode("ascii", "replace")
    raw = _with_exponents_marked(raw.replace(b",", b".") if decimal_comma else raw)
    pieces, start, line = [], 0, first_line
    while start <= len(raw):
        stop = raw.find(b"\n", start + _CHUNK) + 1 or len(raw) + 1
        chunk = raw[start:stop]
        try:
            pieces.append(_entries(chunk, line))
        except ValueError:
            line += _first_bad_line(chunk)
            written = text.split("\n")[line - first_line].strip()
            cause = "marks a point as missing" if "?" in written else "is not a row of numbers"
            raise InputError(
                f"Line {line} of {where} {cause}: {shown(written)}. Export the file again."
            ) from None
        start, line = stop, line + chunk.count(b"\n")
    return Entries(*(np.concatenate(column) for column in zip(*pieces, strict=True)))


def _with_exponents_marked(raw: bytes) -> bytes:
    """E is both an exponent and the compressed digit 5. The rest of the table tells which."""
    if b"E" not in raw and b"e" not in raw:
        return raw
    if len(raw.translate(None, _LETTERS)) == len(raw) and not _SQUEEZED_FIVE.search(raw):
        raw = raw.replace(b"E", _EXPONENT_MARK).replace(b"e", _EXPONENT_MARK)
    elif any(pair in raw for pair in (b"E+", b"E-", b"e+", b"e-")):
        raw = _BESIDE_LETTERS.sub(rb"\1" + _EXPONENT_MARK, raw)
    raw = raw.replace(_EXPONENT_MARK + b"+", _EXPONENT_MARK + b"\1")
    return raw.replace(_EXPONENT_MARK + b"-", _EXPONENT_MARK + b"\2")


def _entries(chunk: bytes, first_line: int) -> Entries:
    codes = np.frombuffer(b" " + chunk, np.uint8)
    roles = _ROLES.take(codes)
    if roles.max() == _FOREIGN:
        raise ValueError
    after_blank = (roles[1:] == _DIGIT) & (roles[:-1] == _BLANK)
    starts = np.flatnonzero((roles[1:] <= REPEAT) | (roles[1:] == _SIGN) | after_blank) + 1
    numbers = np.array(_SPELLED.take(codes).tobytes().translate(None, b"\0").split(), float)
    if not np.isfinite(numbers).all():
        raise ValueError
    kinds = roles[starts]
    kinds[kinds > REPEAT] = VALUE
    lines = first_line + np.searchsorted(np.flatnonzero(codes == ord("\n")), starts)
    return Entries(numbers, kinds, lines.astype(np.int32))


def _first_bad_line(chunk: bytes) -> int:
    lines = chunk.split(b"\n")
    low, high = 0, len(lines)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            _entries(b"\n".join(lines[low:middle]), 0)
            low = middle
        except ValueError:
            high = middle
    return low
