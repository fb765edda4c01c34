"""Bruker's parameters, from the text of acqus and procs or from any plain dict."""

import math
import re
from collections.abc import Mapping

from nmrwidgets.spectra import InputError, shown

_LABEL = re.compile(r"^[ \t]*##[ \t]*\$?([^=\n]*)=?", re.MULTILINE)
_SWITCHES = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}


class Parameters:
    """Values by name, in any letter case and with or without the ``$``.

    A value may be a number, a list, or text as Bruker writes it. `where` names the file in errors.
    """

    def __init__(self, values: Mapping[str, object], where: str) -> None:
        self._values = {name.strip("#$ \t").upper(): value for name, value in values.items()}
        self.where = where

    def __bool__(self) -> bool:
        return bool(self._values)

    def __contains__(self, name: str) -> bool:
        return bool(self.text(name))

    def text(self, name: str) -> str:
        """The value without its angle brackets or comment; empty if there is none."""
        value = self._values.get(name.upper())
        if isinstance(value, list | tuple):
            value = " ".join(map(str, value))
        text = "" if value is None else str(value).strip()
        if text.startswith("<"):
            return text[1:].partition(">")[0].strip()
        return re.sub(r"\$\$.*", "", text).strip()

    def number(self, name: str, default: float | None = None) -> float:
        """A finite number, with yes as 1 and no as 0. Without a default it must be there."""
        if text := self.text(name):
            return self._parsed(name, text)
        if default is None:
            raise InputError(f"{self.where} lacks the parameter {name}. Copy the file again.")
        return default

    def positive(self, name: str) -> float:
        if not 1e-9 < (value := self.number(name)) < 1e15:
            raise self.invalid(name, "a number above zero")
        return value

    def whole(self, name: str, default: int | None = None) -> int:
        if not float(value := self.number(name, default)).is_integer():
            raise self.invalid(name, "a whole number")
        return int(value)

    def element(self, name: str, index: int) -> float | None:
        """One value of an array such as D, if it is there."""
        values = self.text(name).rpartition(")")[2].split()
        return self._parsed(name, values[index]) if index < len(values) else None

    def invalid(self, name: str, wanted: str) -> InputError:
        return InputError(
            f"{self.where} gives {name} as {shown(self.text(name))}, but it must be {wanted}. "
            "Correct it, or copy the file again."
        )

    def _parsed(self, name: str, text: str) -> float:
        if text.lower() in _SWITCHES:
            return _SWITCHES[text.lower()]
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not abs(value) < 1e30:  # NaN too
            raise self.invalid(name, "a number")
        return value


def parse_parameters(text: str, where: str) -> Parameters:
    """The records of a parameter file. One that is cut off would pass for one with defaults."""
    _, *records = _LABEL.split(text)
    parameters = dict(zip(records[::2], records[1::2], strict=True))
    if not parameters:
        cause = "is not a Bruker parameter file" if text.strip() else "is empty"
        raise InputError(f"{where} {cause}. Copy it again from the spectrometer.")
    if not any(label.strip().upper() == "END" for label in parameters):
        raise InputError(
            f"{where} is cut off: it has no ##END line. Copy it again from the spectrometer."
        )
    return Parameters(parameters, where)
