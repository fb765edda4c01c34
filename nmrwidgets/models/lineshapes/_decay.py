"""A lineshape from a user's function of time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nmrwidgets.models._functions import UserFunction, numbers_from
from nmrwidgets.models._quantity import Quantity, usual_unit
from nmrwidgets.models._values import Frozen, Terms, Value
from nmrwidgets.models.lineshapes._base import Envelope, Fading
from nmrwidgets.spectra import Array, Floats, InputError, shown

_LADDER = np.geomspace(1e-5, 20, 64)  # in lifetimes of the exponential
# The transform interpolates across t = 0, so a cubic through 0, t, 2t and 3t continues it to -t.
_CONTINUED = np.array([4.0, -6.0, 4.0, -1.0])


@dataclass(frozen=True, repr=False, init=False)
class Decay(Frozen, Envelope):
    """Your own `lineshape`: a function of time that multiplies each line's exponential decay.

    `fwhm` is then the width of that exponential alone.

    Parameters
    ----------
    name
        What menus and messages call it.
    function
        ``function(t, **terms)`` gets an array of times from 0 on, in seconds, and returns a real or
        complex number for each. It should be 1 at t = 0, or it scales the area.
    **terms
        A starting value for each argument: a number, a `Param`, a `Tie`, or None for the
        function's default. Each component fits its own, and they are columns of the table.
        ``Tie("a")`` gives all components the value of the component "a".

    Examples
    --------
    >>> def stretched(t, time_constant, beta):
    ...     return np.exp(-((t / time_constant) ** beta))
    >>> nw.Decay("stretched", stretched, time_constant=nw.Param(0.5, 0.01), beta=1.5)
    Decay('stretched', stretched, time_constant=Param(0.5, min=0.01), beta=1.5)
    """

    name: str
    function: UserFunction
    terms: Mapping[str, Value]
    _has_derivatives = False

    def __init__(
        self, name: str, function: Callable[..., Any] | UserFunction | None, **terms: Value
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(
                f"A Decay's name must be text, but got {shown(name)}. "
                "The order is Decay(name, function, **terms)."
            )
        self._set(name=name, function=UserFunction.of(function, name), terms=Terms(terms))
        self.function.check_arguments(name, "t", self.terms)

    def _arguments(self) -> dict[str, Any]:
        return {"name": self.name, "function": self.function, **self.terms}

    def _quantities(self, terms: Mapping[str, Value], skew: bool) -> list[Quantity]:
        given = {name: terms.get(name, value) for name, value in self.terms.items()}
        return [
            Quantity(k, v, self.function.start(k, v), unit=usual_unit(k), role="lineshape", label=k)
            for k, v in given.items()
        ]

    def _at(self, values: Floats, derivatives: bool) -> Fading:
        fwhm, *own = values.tolist()
        terms = dict(zip(self.terms, own, strict=True))

        def factor(time: Floats) -> Array:
            checked = partial(numbers_from, what="values", size=len(time))
            return self.function.result(self.name, time.copy(), terms, checked)

        def rows(time: Floats) -> list[Array]:
            early = np.outer(range(len(_CONTINUED)), -time[time < 0])
            found, before = np.split(factor(np.append(time[time >= 0], early)), [(time >= 0).sum()])
            decay = np.append(_CONTINUED @ before.reshape(early.shape), found)
            decay *= np.exp(np.maximum(-np.pi * fwhm * time, -200))
            return [decay, -np.pi * time * decay] if derivatives else [decay]

        time = np.append(0, _LADDER / (np.pi * fwhm))
        try:
            ladder = factor(time)
        except InputError:  # it need not hold long after the FID has ended
            ladder = np.ones(len(time))
        changed = time[np.abs(ladder - ladder[0]) > 0.5 * abs(ladder[0])]
        alive = np.flatnonzero(np.abs(ladder) * np.exp(-np.pi * fwhm * time) > 1e-8)
        lifetime = time[min(alive.max(initial=0) + 1, len(time) - 1)]
        width = fwhm + 1 / (np.pi * changed.min(initial=np.inf))
        return Fading(rows, width, lambda: lifetime)
