"""What is known of a substance before the spectrum is measured."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, TypeAlias

from nmrwidgets.models import Frozen
from nmrwidgets.spectra import InputError, number, positive, shown

Uncertain: TypeAlias = float | tuple[float, float]
Signal: TypeAlias = str | tuple[str, ...]

_PUREST = 1.05  # an assay may come out a little above 1; a percentage is far above it


class Known(NamedTuple):
    value: float
    variance: float  # relative


@dataclass(frozen=True, repr=False)
class Substance(Frozen):
    """A substance for `quantify`. Each keyword is a number, or a number and its standard error.

    Parameters
    ----------
    name
        Labels its row of the result.
    nuclei
        For each of its signals, the component's name and the nuclei per molecule:
        ``{"CH3": 3, "CH2": 2}``. A signal of several components has a tuple of their names.
    mass
        In mg, as weighed into the solution, impurities included.
    molar_mass
        In g/mol.
    purity
        Of a standard, as a mass fraction; by default 1.
    concentration
        Of a standard, in the measured solution. The results take its unit.
    """

    __module__ = "nmrwidgets"

    name: str
    nuclei: Mapping[Signal, float]
    _: KW_ONLY
    mass: Uncertain | None = None
    molar_mass: Uncertain | None = None
    purity: Uncertain | None = None
    concentration: Uncertain | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A substance needs a name, but got {shown(self.name)}.")
        self._set(nuclei=_nuclei(self.nuclei, self.name))
        for field in ("mass", "molar_mass", "concentration"):
            self._known(field)
        if (purity := self._known("purity")) and purity.value > _PUREST:
            raise InputError(
                f"The purity of {shown(self.name)} is a fraction, but got {purity.value:g}. "
                "For 99.8 % write 0.998."
            )
        if self.mass is not None and self.molar_mass is None:
            raise InputError(f"{shown(self.name)} has a mass, so give its molar_mass too.")

    def _known(self, field: str) -> Known | None:
        return known(getattr(self, field), f"The {field} of {shown(self.name)}")

    @property
    def _components(self) -> list[str]:
        return [name for signal in self.nuclei for name in components_of(signal)]


def components_of(signal: Signal) -> tuple[str, ...]:
    return (signal,) if isinstance(signal, str) else signal


def known(given: Any, name: str) -> Known | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list):
        return Known(positive(given, name), 0.0)
    if len(given) != 2:
        raise InputError(f"{name} must be a number or (value, error), but got {shown(given)}.")
    value, error = positive(given[0], name), number(given[1], f"{name}'s error")
    if not 0 <= error < value:
        raise InputError(
            f"{name} is {value:g}, so its error must lie from 0 to that, but got {error:g}. "
            "Give both in the same unit."
        )
    return Known(value, (error / value) ** 2)


def _nuclei(nuclei: Any, owner: str) -> dict[Signal, float]:
    if not hasattr(nuclei, "items") or not len(nuclei):
        raise InputError(
            f"The nuclei of {shown(owner)} must give a count for each of its components, such as "
            f"{{'CH3': 3}}, but got {shown(nuclei)}."
        )
    for signal, _ in nuclei.items():
        names = signal if isinstance(signal, tuple) and signal else [signal]
        if not all(isinstance(name, str) for name in names):
            raise InputError(
                f"A signal of {shown(owner)} is a component's name or a tuple of names, but got "
                f"{shown(signal)}."
            )
    return {key: positive(n, f"The count of nuclei in {shown(key)}") for key, n in nuclei.items()}
