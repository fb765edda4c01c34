"""The elements of an nmrML file that the reader needs, and the numbers that they hold."""

import binascii
import math
import re
import zlib
from dataclasses import dataclass, field
from xml.parsers import expat

import numpy as np

from nmrwidgets.spectra import (
    MAX_POINTS,
    Array,
    Floats,
    InputError,
    require_finite,
    require_size,
    shown,
)

_MOST_ELEMENTS = 10**6
_ARRAYS = ("fidData", "spectrumDataArray")
_ORIGINS = ("sourceFileList", "softwareList", "instrumentConfigurationList")
_WORDS = {  # tried in order on the byteFormat
    "complex128int|long|int(eger)?64": "i8",
    "int": "i4",
    "complex128|float64|double": "f8",
    "complex64|float": "f4",
}


@dataclass
class NmrmlDocument:
    """The first element of each name. Only the first spectrum is wanted, so that is enough."""

    where: str
    elements: dict[str, dict[str, str]] = field(default_factory=dict)
    encoded: dict[str, list[str]] = field(default_factory=dict)
    origin: list[str] = field(default_factory=list)  # names of instruments, programs and files

    def text(self, element: str, attribute: str) -> str:
        return self.elements.get(element, {}).get(attribute, "").strip()

    def number(self, element: str, attribute: str = "value") -> float | None:
        """None also for the likes of "undefined". Converters follow the locale's decimal mark."""
        try:
            value = float(self.text(element, attribute).replace(",", "."))
        except ValueError:
            return None
        return value if math.isfinite(value) and abs(value) < 1e15 else None

    def has(self, array: str) -> bool:
        return any(part.strip() for part in self.encoded.get(array, ()))

    def numbers(self, array: str, stated: int) -> Floats:
        """The numbers, a complex point as two. `stated` counts numbers or points, or is 0."""
        require_size(stated / 2, 1, f"According to its header, {self.where}")
        name = self.text(array, "byteFormat")
        word = next((w for names, w in _WORDS.items() if re.search(names, name.lower())), None)
        if word is None:
            raise InputError(
                f"{self.where} has the byteFormat {shown(name)}, which is not known. "
                "Convert the data again, to Complex128 or float64."
            )
        raw = self._bytes(array, 16 * (min(stated or MAX_POINTS, MAX_POINTS) + 1024))
        values = _unpacked(raw, word, stated)
        if values is None or len(values) < max(stated, 2):
            raise self._damaged(array, f"{len(raw):,} bytes are not {stated:,} values of {name}")
        require_finite(values, f"The {array} of {self.where}")
        return values.astype(float, copy=False)

    def _bytes(self, array: str, most: int) -> bytes:
        try:
            raw = binascii.a2b_base64("".join(self.encoded[array]))
            if self.text(array, "compressed").lower() not in ("true", "1"):
                return raw
            unpacker = zlib.decompressobj(zlib.MAX_WBITS + 32)  # zlib or gzip
            raw = unpacker.decompress(raw, most)
        except (ValueError, zlib.error) as error:
            raise self._damaged(array, str(error)) from None
        if not unpacker.eof:
            cause = f"it unpacks to over {most:,} bytes" if len(raw) == most else "it ends early"
            raise self._damaged(array, cause)
        return raw

    def _damaged(self, array: str, cause: str) -> InputError:
        return InputError(
            f"The {array} of {self.where} is cut off or damaged ({cause}). "
            "Copy or convert the file again."
        )


def parse(text: str, where: str) -> NmrmlDocument:
    document = NmrmlDocument(where)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    inside: list[str] = []
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > _MOST_ELEMENTS:
            raise InputError(f"{where} has over {_MOST_ELEMENTS:,} elements. Check the file.")
        inside.append(name := tag.rpartition(":")[2])
        if len(inside) > 2 and inside[1] in _ORIGINS:
            document.origin.append(attributes.get("name", ""))
        if name in _ARRAYS and name not in document.elements:
            parser.CharacterDataHandler = document.encoded.setdefault(name, []).append
        document.elements.setdefault(name, attributes)

    def end(tag: str) -> None:
        if inside.pop() in _ARRAYS:
            parser.CharacterDataHandler = None

    def refuse(*declaration: object) -> None:
        raise InputError(
            f"{where} has a DOCTYPE, which nmrML does not use and which could expand without "
            "limit. Remove it, or convert the data again."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = refuse
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{where} is cut off or damaged ({error}). Copy it again.") from None
    return document


def _unpacked(raw: bytes, word: str, stated: int) -> Array | None:
    """Early converters kept the vendor's byte order, or mislabelled the precision."""
    if word[0] == "i":
        if len(raw) % int(word[1]):
            return None
        orders = (np.frombuffer(raw, order + word) for order in "<>")
        return min(orders, key=lambda values: np.log1p(abs(values.astype(float))).sum())
    # Strictly first, whatever the label; then the labelled size also for mostly empty arrays.
    sizes = [
        n for n in (4, 8) if f"f{n}" == word or 256 <= len(raw) in (n * stated, 2 * n * stated)
    ]
    trials = [(f"{order}f{size}", True) for order in "<>" for size in sizes]
    for kind, strictly in [*trials, ("<" + word, False), (">" + word, False)]:
        if raw and len(raw) % int(kind[2]) == 0:
            values = np.frombuffer(raw, kind)
            if _is_plausible(values, strictly=strictly):
                return values
    return None


def _is_plausible(values: Array, *, strictly: bool) -> bool:
    """Bytes taken for the wrong kind of float scatter over all its powers of ten."""
    with np.errstate(invalid="ignore"):
        sizes = abs(values[:4096].astype(float))
    largest = 1e18 if values.itemsize == 4 else 1e60
    if not strictly or len(sizes) < 2:
        return not (sizes > largest).any() and not 0 < np.nan_to_num(sizes).max() < 1e-60
    usual = sizes > 1e-18
    fewer, more = sorted((usual[::2].sum(), usual[1::2].sum()))  # the halves of a double differ
    alike = fewer > 0.7 * more and fewer + more > 0.98 * np.count_nonzero(sizes)
    return bool(alike and (sizes < largest).all())
