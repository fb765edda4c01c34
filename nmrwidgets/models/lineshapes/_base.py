"""What the engine asks of a lineshape that is not a sum of Lorentzians."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from nmrwidgets.models._quantity import Derived, Quantity
from nmrwidgets.models._values import Value
from nmrwidgets.spectra import Array, Floats


class Fading(NamedTuple):
    """An envelope at one set of values."""

    rows: Callable[[Floats], list[Array]]  # over time: the decay, then any derivatives
    fwhm: float  # roughly, in Hz
    lifetime: Callable[[], float]  # the seconds for which it lasts


class Envelope(ABC):
    """A decay in time that all lines of a component share. Its values are `fwhm`, then its own."""

    _has_derivatives: ClassVar[bool] = True  # by its own quantities; that by `fwhm` it must have

    @abstractmethod
    def _quantities(self, terms: Mapping[str, Value], skew: bool) -> list[Quantity]:
        """Its own, with the values that a component's `terms` give them."""

    @abstractmethod
    def _at(self, values: Floats, derivatives: bool) -> Fading: ...

    def _derived(self, values: Floats) -> dict[str, Derived]:
        return {}
