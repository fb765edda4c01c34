"""A user's function inside a model. Files keep its name, and never its code."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from nmrwidgets.models._values import Frozen, Param, Value
from nmrwidgets.spectra import Array, InputError, shown

# Other columns of a fit, a series or a session, and arguments.
_TAKEN = {"fwhm", "fwhm_own", "area", "phase_own", "component", "pattern", "confidence", "resolved"}
_TAKEN |= {"fit", "number", "label", "time", "converged", "reduced_chi2", "aic", "bic", "noise"}
_TAKEN |= {"model", "history", "version", "run", "other", "error", "warnings", "type", "mhz"}
_TAKEN |= {"name", "lines", "function", "lineshape", "terms", "shifts", "ppm_anchor", "integral"}
_Result = TypeVar("_Result")


@dataclass(frozen=True, repr=False)
class UserFunction(Frozen):
    name: str
    code: Callable[..., Any] | None = None  # None once it has been through a file

    def __repr__(self) -> str:
        return self.name

    def _arguments(self) -> dict[str, Any]:
        return {"name": self.name}

    @staticmethod
    def of(function: Any, owner: str) -> "UserFunction":
        if isinstance(function, UserFunction):
            return function
        if not (function is None or callable(function)):
            raise InputError(f"{owner!r} needs a function, but got {shown(function)}.")
        named = getattr(function, "func", function)  # a partial has no name of its own
        name = owner if function is None else getattr(named, "__name__", type(named).__name__)
        return UserFunction(str(name), function)

    def require_code(self, owner: str) -> Callable[..., Any]:
        if not callable(self.code):
            raise InputError(
                f"{owner!r} needs its function {self.name!r} again, since a file holds no code. "
                f"Define it, and use model.with_functions({{{owner!r}: function}})."
            )
        return self.code

    def check_arguments(self, owner: str, first: str, values: Mapping[str, Value]) -> None:
        for name in values:
            if name in _TAKEN or name.endswith(("_stderr", "_uncertainty", "_low", "_high")):
                raise InputError(
                    f"{name!r} cannot name a quantity of {owner!r}, since results use that name. "
                    f"Rename the argument of {self.name!r}."
                )
        try:
            if signature := self._signature():
                signature.bind(None, **values)
        except TypeError as error:
            raise InputError(
                f"The function {self.name!r} of {owner!r} cannot be called as "
                f"({', '.join([first, *values])}): {error}. Give a starting value for each of "
                f"its arguments after {first}."
            ) from None

    def start(self, name: str, given: Value) -> float:
        """For an argument without a value: its default, else the middle of its bounds, else 1."""
        low, high = (given.min, given.max) if isinstance(given, Param) else (-np.inf, np.inf)
        signature = None if isinstance(given, float) else self._signature()
        default = getattr(signature and signature.parameters.get(name), "default", None)
        if not isinstance(default, int | float):
            default = (low + high) / 2 if np.isfinite([low, high]).all() else 1.0
        return float(np.clip(default, low, high))

    def result(
        self, owner: str, first: Any, values: Mapping[str, float], checked: Callable[[Any], _Result]
    ) -> _Result:
        """What it returns, through `checked`, which raises ValueError on what cannot be used."""
        code, verb = self.require_code(owner), "raised {kind}: {error}"
        try:
            with np.errstate(all="ignore"):
                returned, verb = code(first, **values), "returned {error}"
                return checked(returned)
        except Exception as error:
            where = ", ".join(f"{name}={value:.6g}" for name, value in values.items())
            what = verb.format(kind=type(error).__name__, error=str(error).rstrip("."))
            raise InputError(
                f"The function {self.name!r} of {owner!r} {what}{f' (at {where})' * bool(where)}. "
                "Correct it, or keep its arguments where it holds with nw.Param(value, min, max)."
            ) from error

    def _signature(self) -> inspect.Signature | None:
        try:
            return None if self.code is None else inspect.signature(self.code)
        except ValueError:  # a built-in function
            return None


def numbers_from(value: Any, what: str, size: int | None = None, real: bool = False) -> Array:
    """A row of finite numbers, of which one may stand for all; ValueError says what it is else."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iufc" or (real and array.imag.any()):
        raise ValueError(f"{shown(value)} as {what}, in place of {'real ' * real}numbers")
    if array.ndim > 1 or not array.size or (array.ndim and size not in (None, array.size)):
        raise ValueError(f"{what} of length {shown(array.shape)}, in place of {size or 'one row'}")
    if not np.isfinite(array).all():
        raise ValueError(f"NaN or infinity among its {what}")
    return np.broadcast_to(array.real if real else array, size or array.size) * 1.0
