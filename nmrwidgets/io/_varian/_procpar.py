"""Varian's procpar: the parameters, of which some are switched off and some arrayed."""

import re

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.spectra import InputError

# A record is a line of eleven fields, its values after their count, and its allowed values.
_HEADING = re.compile(
    r"\n[ \t]*([A-Za-z_$#][\w$#]*)[ \t]+(\d)[ \t]+[012](?:[ \t]+[-+.,\deE]+){6}"
    r"[ \t]+(\d)[ \t]+\d+[ \t]*(?=\n)"
)
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')
_DELAY = "3"  # the subtype of a time in seconds


class Procpar(Parameters):
    """The parameters that are switched on. One that is arrayed counts as its first value."""

    def __init__(self, text: str, where: str) -> None:
        super().__init__({}, where)
        _, *fields = _HEADING.split("\n" + text)
        if not fields:
            cause = "is not a Varian parameter file" if text.strip() else "is empty"
            raise InputError(f"{where} {cause}. Copy it again from the spectrometer.")
        if len(fields[-1].strip().split("\n")) < 2:
            raise InputError(f"{where} is cut off. Copy it again from the spectrometer.")
        records = zip(fields[::4], fields[1::4], fields[2::4], fields[3::4], strict=True)
        self._records = {name: (kind, body) for name, kind, on, body in records if on != "0"}

    def text(self, name: str) -> str:
        return next(iter(self.values(name)), "")

    def values(self, name: str) -> list[str]:
        if name not in self._records:
            return []
        body = self._records[name][1]
        count, *values = body.split() or [""]
        if values and values[0].startswith('"'):
            values = _QUOTED.findall(body)
        if not re.fullmatch("[0-9]{1,9}", count) or len(values) < int(count):
            raise InputError(f"{self.where} is damaged or cut off at {name}. Copy it again.")
        return values[: int(count)]

    def numbers(self, name: str) -> list[float] | None:
        """All values of a parameter; None if they are text."""
        if '"' in self._records[name][1]:
            return None
        return [self._parsed(name, value) for value in self.values(name)]

    def is_delay(self, name: str) -> bool:
        return self._records[name][0] == _DELAY
