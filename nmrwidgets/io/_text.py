"""Text files, in whatever encoding and with whatever line ends they were saved."""

import codecs

from nmrwidgets.io._source import Place
from nmrwidgets.spectra import InputError

MAX_PARAMETER_BYTES = 2**22  # real parameter files stay under 100 kB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(source: Place, limit: int = MAX_PARAMETER_BYTES) -> str:
    if source.size > limit:
        raise InputError(
            f"{source} has {source.size:,} bytes; the limit for such a file is {limit:,}. "
            "Check that it is the right file."
        )
    return decode(source.read(limit))


def decode(raw: bytes) -> str:
    """`raw` as text with plain line ends. What is not Unicode is taken as Windows-1252."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:200].rstrip(b"\0")
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").rstrip("\x1a")
