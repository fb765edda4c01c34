"""One number of a model, as a component or a lineshape declares it."""

import math
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from nmrwidgets.models._values import Param, Value
from nmrwidgets.spectra import Floats

Role = Literal["shift", "coupling", "area", "width", "lineshape", "phase", "other"]
Derived = tuple[float, Floats]  # a value that follows from quantities, and its derivatives by them


class Quantity(NamedTuple):
    name: str  # its column
    given: Value
    default: float = math.nan  # NaN: estimated from the data
    low: float = -math.inf  # the range in which it has a meaning
    high: float = math.inf
    unit: str = ""
    role: Role = "other"
    label: str = ""  # what tells it from others of its role on screen, such as "AB"
    tabled: bool = True  # else it is given in `terms`, and shown only among the parameters
    plain_ends: bool = False  # either end of its range is an ordinary answer

    @property
    def ends(self) -> tuple[float, float]:
        """Its range within the user's bounds."""
        given = self.given if isinstance(self.given, Param) else Param(None)
        return max(self.low, given.min), min(self.high, given.max)

    def among(self, terms: Mapping[str, Value]) -> "Quantity":
        """With the value that `terms` gives it. A fitted one may outlive its range."""
        given = terms.get(self.name)
        if isinstance(given, float):
            given = min(max(given, self.low), self.high)
        return self._replace(given=given)


def shift(name: str, given: Value, label: str = "") -> Quantity:
    return Quantity(name, given, unit="ppm", role="shift", label=label)


def coupling(name: str, given: Value, low: float = -math.inf, label: str = "") -> Quantity:
    return Quantity(name, given, low=low, unit="Hz", role="coupling", label=label)


def usual_unit(column: str) -> str:
    """The unit that a name implies, where none is declared."""
    if column.startswith("ppm"):
        return "ppm"
    return "Hz" if re.match(r"fwhm|j[\d_]|(.*_)?hz(_stderr)?$", column) else ""
