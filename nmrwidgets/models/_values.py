"""What may stand in place of a number in a model: a bounded or fixed value, or a tie."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from keyword import iskeyword
from typing import Any, TypeVar

import numpy as np

from nmrwidgets.spectra import InputError, flag, number, shown

KINDS: dict[str, type] = {}


class Frozen:
    """Shared by the frozen dataclasses that describe a model. Files name them by their class."""

    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__] = cls

    def _set(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _arguments(self) -> dict[str, Any]:
        """The keywords that make this object again: what a file holds of it."""
        return {f.name: getattr(self, f.name) for f in fields(self)}  # type: ignore[arg-type]

    def _call(self, source: Callable[[Any], str]) -> Iterator[str]:
        """The arguments as one would type them, without those left at their defaults."""
        own = fields(self)  # type: ignore[arg-type]
        declared = {f.name: f.default for f in own if not (f.kw_only and f.default is MISSING)}
        for name, value in self._arguments().items():
            if declared.get(name) is MISSING:
                yield source(value)
            elif name not in declared or not self._is_default(name, value, declared[name]):
                yield (
                    f"{name}={source(value)}"
                    if name.isidentifier() and not iskeyword(name)
                    else (f"**{{{name!r}: {source(value)}}}")
                )

    def _is_default(self, name: str, value: Any, default: Any) -> bool:
        return bool(value == default)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(self._call(repr))})"


@dataclass(frozen=True, repr=False)
class Param(Frozen):
    """A starting value with bounds, or with ``vary=False`` a fixed one.

    A `value` of None is estimated from the data, within the bounds.
    """

    value: float | None
    min: float = -math.inf
    max: float = math.inf
    vary: bool = True

    def __post_init__(self) -> None:
        low = -math.inf if self.min is None else number(self.min, "min", infinite=True)
        high = math.inf if self.max is None else number(self.max, "max", infinite=True)
        value = None if self.value is None else number(self.value, "The value of a Param")
        if low > high or low == math.inf or high == -math.inf:
            raise InputError(f"The min ({low:g}) must lie below its max ({high:g}).")
        if value is None and not self.vary:
            raise InputError("A fixed Param needs a value, but got None. Give it a number.")
        if value is not None and not low <= value <= high:
            raise InputError(
                f"The value ({value:g}) lies outside its bounds ({low:g} to {high:g}). "
                "Move the value or widen the bounds."
            )
        self._set(value=value, min=low, max=high, vary=flag(self.vary, "vary"))


@dataclass(frozen=True, repr=False)
class Tie(Frozen):
    """`scale` times a quantity of the component `name`, plus `offset`.

    `quantity` is a column name such as ``"j2"``; by default the one that the tie stands for.
    """

    name: str
    _: KW_ONLY
    quantity: str | None = None
    scale: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not isinstance(self.quantity, str | None):
            raise InputError(
                "A Tie names a component and a quantity as text, such as "
                f"Tie('CH3', quantity='j1'), but got {shown(self.name)}, {shown(self.quantity)}."
            )
        self._set(scale=number(self.scale, "scale"), offset=number(self.offset, "offset"))


Value = float | Param | Tie | None  # None is estimated from the data


def checked_value(value: Any, name: str) -> Value:
    return value if value is None or isinstance(value, Param | Tie) else number(value, name)


def checked_values(values: Any, name: str, least: int, most: int) -> tuple[Value, ...]:
    several = np.iterable(values) and not isinstance(values, str | Mapping)
    listed = list(itertools.islice(values, most + 1)) if several else []
    if not least <= len(listed) <= most:
        count = least if least == most else f"from {least} to the limit of {most}"
        raise InputError(f"{name} must list {count} values, but got {shown(values)}.")
    return tuple(checked_value(value, f"Each {name}") for value in listed)


def start_of(value: Value) -> float | None:
    """The number that a value starts from; None where it is estimated or tied."""
    if isinstance(value, Tie):
        return None
    return value.value if isinstance(value, Param) else value


def moved_to(value: Value, new: float) -> Value:
    """`value` starting from `new` instead, with its bounds or its tie kept. NaN leaves it open."""
    if math.isnan(new) and not isinstance(value, Tie):
        return Param(None, value.min, value.max) if isinstance(value, Param) else None
    if isinstance(value, Param):
        return Param(min(max(new, value.min), value.max), value.min, value.max, value.vary)
    return value if isinstance(value, Tie) else new


_Name = TypeVar("_Name")


class FrozenValues(Mapping[_Name, Value]):
    """An immutable mapping to values."""

    def __init__(self, values: Mapping[_Name, Value]) -> None:
        self._values = dict(values)

    def __getitem__(self, name: _Name) -> Value:
        return self._values[name]

    def __iter__(self) -> Iterator[_Name]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


class Terms(FrozenValues[str]):
    """The values of further quantities, by name."""

    def __init__(self, terms: Mapping[str, Value] | None = None) -> None:
        terms = {} if terms is None else terms
        if not isinstance(terms, Mapping) or not all(isinstance(name, str) for name in terms):
            raise InputError(
                f"terms must be a dict such as {{'phase': nw.Param(0)}}, but got {shown(terms)}."
            )
        self._values = {name: checked_value(value, name) for name, value in terms.items()}


NO_TERMS = Terms()
