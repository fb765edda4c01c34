"""Numbers and ranges as people type them into a field, and as the field shows them."""

import math
import re
from collections.abc import Sequence

from nmrwidgets.spectra import InputError, Region, ppm_range, shown

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER})(?:\s*(?:to|–|-|,\s)\s*|\s+)({_NUMBER})")


def read_number(text: str, name: str) -> float | None:
    """None for an empty field."""
    if not (text := _plain(text)):
        return None
    if not re.fullmatch(_NUMBER, text):
        raise InputError(
            f"{name} must be a number such as 1.5, with a decimal point, but got {shown(text)}."
        )
    return float(text)


def read_range(text: str, name: str) -> Region | None:
    if not (text := _plain(text)):
        return None
    # With only a space between them, a minus belongs to the second number.
    match = re.fullmatch(rf"({_NUMBER})\s+({_NUMBER})", text) or _RANGE.fullmatch(text)
    if match is None:
        raise InputError(
            f"The {name} must be two numbers such as '1.5 to 1.6', but got {shown(text)}."
        )
    return ppm_range((float(match[1]), float(match[2])), name)


def read_regions(text: str) -> list[Region]:
    return [region for part in text.split(";") if (region := read_range(part, "region"))]


def read_path(text: str) -> str:
    """Without the quotes that Windows' "Copy as path" adds."""
    if not (path := text.strip().strip("\"'")):
        raise InputError("The path is empty. Type or paste one first.")
    return path


def number_text(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:.7g}"


def ranges_text(ranges: Sequence[Region]) -> str:
    return "; ".join(f"{low:.7g} to {high:.7g}" for low, high in ranges)


def _plain(text: str) -> str:
    return text.strip().replace("−", "-")
