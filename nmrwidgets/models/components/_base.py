"""What every kind of component has: a name, one width, one area, and its structure."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from nmrwidgets.messages import WHOLE_MODEL, described
from nmrwidgets.models._functions import UserFunction
from nmrwidgets.models._quantity import Role
from nmrwidgets.models._values import Frozen, Terms, Tie, Value, checked_value, start_of
from nmrwidgets.models.components._structure import Structure
from nmrwidgets.models.lineshapes import AnyLineshape, checked_lineshape, decay_terms
from nmrwidgets.spectra import InputError, shown


class Component(Frozen, ABC):
    """The base of every kind, each a frozen dataclass with at least these fields.

    Its arguments are its JSON. Values go by the names of their quantities.
    """

    name: str
    fwhm: Value
    area: Value
    lineshape: AnyLineshape | None
    terms: Mapping[str, Value]
    _placed: ClassVar[tuple[str, ...]] = ()  # its patterns that a click can start from the data

    @property
    def _noun(self) -> str:
        return re.sub("(?<=.)([A-Z])", r" \1", type(self).__name__).lower()

    if TYPE_CHECKING:  # a field in some kinds, and a property in others

        @property
        def pattern(self) -> str: ...

    @cached_property
    def _structure(self) -> Structure:
        return self._declared()

    @abstractmethod
    def _declared(self) -> Structure: ...

    @classmethod
    def _blank(cls, name: str, pattern: str, nucleus: str) -> "Component":
        """One of `_placed` with its values unknown, and a lineshape that is not learned."""
        raise NotImplementedError

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        if changes.get("lineshape", self.lineshape) != self.lineshape:
            stale = decay_terms(self.lineshape, changes["lineshape"])
            changes.setdefault("terms", {k: v for k, v in self.terms.items() if k not in stale})
        return type(self)(**self._arguments() | changes)

    def _named(self, *roles: Role) -> dict[str, Value]:
        """The values of its own columns, or of those with these roles."""
        own = self._structure.quantities
        return {q.name: q.given for q in own if q.tabled and q.role in (roles or [q.role])}

    def _labels(self) -> dict[str, str]:
        return {q.name: q.label for q in self._structure.quantities if q.label}

    def _arguments_for(self, values: dict[str, Value]) -> dict[str, Any]:
        """All of `_named` as the constructor takes them."""
        return values

    def _functions(self) -> dict[str, UserFunction]:
        """The user's functions that its lines need, by the names that `with_functions` knows."""
        return {}

    def _with_functions(self, functions: Mapping[str, Any]) -> Self:
        return self

    def _observed_as(self, nucleus: str | None) -> Self:
        """As a spectrum of this nucleus shows it."""
        return self

    def _entry(self, row: Mapping[str, Any]) -> str:
        """Its part of the journal-style line, from its row of the table."""
        return f"{round(row['ppm'], 2) + 0.0:.2f} ({self.pattern})"

    def _repeats(self, value: Value) -> bool:
        """Whether a value is by symmetry the same as another of this component."""
        return isinstance(value, Tie) and value == Tie(self.name, quantity=value.quantity)

    def _with_values(self, values: Mapping[str, Value]) -> Self:
        """A copy with these quantities changed. Any that is no argument goes into `terms`."""
        rest = dict(values)
        return self.replace(
            **self._arguments_for({k: rest.pop(k, old) for k, old in self._named().items()}),
            fwhm=rest.pop("fwhm", self.fwhm),
            area=rest.pop("area", self.area),
            terms={**self.terms, **rest},
        )

    def _mapped(self, change: Callable[[str, Value], Value]) -> Self:
        """A copy with ``change(quantity, value)`` in place of each value."""
        values = {**self.terms, **self._named()}
        values |= {"fwhm": self.fwhm, "area": self.area}
        return self._with_values({name: change(name, value) for name, value in values.items()})

    def _check_shared(self, arguments: str) -> None:
        if not isinstance(self.name, str) or self.name.strip() in ("", WHOLE_MODEL):
            raise InputError(
                f"A {self._noun}'s name must be text such as 'CH3', but got {shown(self.name)}. "
                f"The order is {type(self).__name__}({arguments})."
            )
        self._set(
            name=str(self.name),
            fwhm=checked_value(self.fwhm, described((self.name, "fwhm"))),
            area=checked_value(self.area, described((self.name, "area"))),
            lineshape=None if self.lineshape is None else checked_lineshape(self.lineshape),
            terms=Terms(self.terms),
        )
        if (fwhm := start_of(self.fwhm)) is not None and fwhm <= 0:
            raise InputError(
                described((self.name, "fwhm")), f" must be above 0 Hz, but got {fwhm:g}."
            )
