"""What every kind of component has: a name, shifts, couplings, one width and one area."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Self

from nmrwidgets.models._values import Frozen, Terms, Tie, Value, checked_value, start_of
from nmrwidgets.models.lineshapes import Shape, checked_lineshape
from nmrwidgets.spectra import InputError, shown

WHOLE_MODEL = "(model)"  # stands for the component in quantities that belong to none


class Component(Frozen):
    """The base of `Multiplet` and `SpinSystem`. Values go by the names of their quantities."""

    name: str
    fwhm: Value
    area: Value
    lineshape: str | Shape | None
    terms: Mapping[str, Value]

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def _named_shifts(self) -> dict[str, Value]:
        raise NotImplementedError

    def _named_couplings(self) -> dict[str, Value]:
        raise NotImplementedError

    def _labels(self) -> dict[str, str]:
        """Letters that tell its shifts and couplings apart on screen, where it has any."""
        return {}

    def _repeats(self, value: Value) -> bool:
        """Whether a value is by symmetry the same as another of this component."""
        return isinstance(value, Tie) and value == Tie(self.name, quantity=value.quantity)

    def _arguments_for(self, shifts: list[Value], couplings: list[Value]) -> dict[str, Any]:
        """`ppm` and `j` as the constructor takes them."""
        raise NotImplementedError

    def _with_values(self, values: Mapping[str, Value]) -> Self:
        """A copy with these quantities changed. Any that is no argument goes into `terms`."""
        rest = dict(values)
        shifts, couplings = (
            [rest.pop(name, old) for name, old in named.items()]
            for named in (self._named_shifts(), self._named_couplings())
        )
        return self.replace(
            **self._arguments_for(shifts, couplings),
            fwhm=rest.pop("fwhm", self.fwhm),
            area=rest.pop("area", self.area),
            terms={**self.terms, **rest},
        )

    def _mapped(self, change: Callable[[str, Value], Value]) -> Self:
        """A copy with ``change(quantity, value)`` in place of each value."""
        values = {**self.terms, **self._named_shifts(), **self._named_couplings()}
        values |= {"fwhm": self.fwhm, "area": self.area}
        return self._with_values({name: change(name, value) for name, value in values.items()})

    def _check_shared(self, kind: str, arguments: str) -> None:
        if not isinstance(self.name, str) or self.name.strip() in ("", WHOLE_MODEL):
            raise InputError(
                f"A {kind}'s name must be text such as 'CH3', but got {shown(self.name)}. "
                f"The order is {type(self).__name__}({arguments})."
            )
        self._set(
            name=str(self.name),
            fwhm=checked_value(self.fwhm, f"fwhm of {self.name!r}"),
            area=checked_value(self.area, f"area of {self.name!r}"),
            lineshape=None if self.lineshape is None else checked_lineshape(self.lineshape),
            terms=Terms(self.terms),
        )
        if (fwhm := start_of(self.fwhm)) is not None and fwhm <= 0:
            raise InputError(f"fwhm of {self.name!r} must be above 0 Hz, but got {fwhm:g}.")


def kind_of(quantity: str) -> str:
    """A quantity's name without its numbers: "j" for j2 and j_0_1, "ppm" for ppm_1."""
    return quantity.rstrip("_0123456789")
