"""A component whose lines come from a user's function."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from nmrwidgets.models._functions import UserFunction, numbers_from
from nmrwidgets.models._quantity import Quantity, coupling, shift, usual_unit
from nmrwidgets.models._values import NO_TERMS, Param, Terms, Value, start_of
from nmrwidgets.models.components._base import Component
from nmrwidgets.models.components._lines import Lines
from nmrwidgets.models.components._structure import Structure
from nmrwidgets.models.lineshapes import AnyLineshape
from nmrwidgets.spectra import Floats, InputError, shown

_MOST_LINES = 100_000
_COUPLING = re.compile(r"[jJ](\d+|_\w+|[A-Z]{2})?")
_PROBE_MHZ, _PROBE_PPM = 500.0, 1e-4


@dataclass(frozen=True, repr=False, init=False)
class Custom(Component):
    """Your own kind of signal: a function gives its lines, and the engine does the rest.

    The lines go through the model's lineshape, window, phase and baseline like any others.

    Parameters
    ----------
    name
        Its row in the results; any text.
    lines
        ``lines(mhz, **quantities)`` returns ``(ppm, shares)`` or ``(ppm, shares, extra_fwhm)``:
        each line's place, its share of the area, and any Hz that it adds to `fwhm`. Real shares
        are scaled so that their sizes add up to one. Complex ones are used as they are.
    fwhm, area, lineshape, terms
        As for a `Multiplet`.
    shifts
        The quantities that are chemical shifts, which get handles and follow a drifting series.
        By default they are found by trying which ones move all lines along with them.
    **quantities
        A starting value for each argument that is to be fitted: a number, a `Param`, a `Tie` or
        None. Each is a column of the table. Those named ``j``, ``j1`` or ``j_ab`` count as
        couplings in Hz. Arguments that are left out stay at their defaults.

    Examples
    --------
    >>> def roofed(mhz, ppm, j, roof):
    ...     return [ppm - j / 2 / mhz, ppm + j / 2 / mhz], [1 - roof, 1 + roof]
    >>> nw.Custom("H2", roofed, ppm=7.26, j=8, roof=nw.Param(0, -1, 1)).shifts
    ('ppm',)
    """

    name: str
    lines: UserFunction
    quantities: Mapping[str, Value]
    fwhm: Value = None
    area: Value = None
    lineshape: AnyLineshape | None = None
    terms: Mapping[str, Value] = NO_TERMS
    shifts: tuple[str, ...] = ()
    pattern: ClassVar[str] = "custom"

    def __init__(
        self,
        name: str,
        lines: Callable[..., Any] | UserFunction | None,
        *,
        fwhm: Value = None,
        area: Value = None,
        lineshape: AnyLineshape | None = None,
        terms: Mapping[str, Value] = NO_TERMS,
        shifts: Sequence[str] | None = None,
        **quantities: Value,
    ) -> None:
        self._set(name=name, fwhm=fwhm, area=area, lineshape=lineshape, terms=terms)
        self._check_shared("name, lines, **quantities")
        self._set(lines=UserFunction.of(lines, name), quantities=Terms(quantities))
        self.lines.check_arguments(name, "mhz", self.quantities)
        if shifts is None:
            shifts = self._found_shifts()
        named = list(shifts) if isinstance(shifts, list | tuple) else [shifts]
        if not all(isinstance(each, str) and each in quantities for each in named):
            raise InputError(
                f"shifts of {name!r} must be among {list(quantities)}, but got {shown(shifts)}."
            )
        self._set(shifts=tuple(dict.fromkeys(named)))

    def _arguments(self) -> dict[str, Any]:
        own = super()._arguments()
        return {"name": self.name, "lines": self.lines, **own.pop("quantities"), **own}

    def _functions(self) -> dict[str, UserFunction]:
        return {self.name: self.lines}

    def _with_functions(self, functions: Mapping[str, Any]) -> Self:
        return self.replace(lines=functions.get(self.name, self.lines))

    def _declared(self) -> Structure:
        shifts = [shift(k, self.quantities[k], k * (len(self.shifts) > 1)) for k in self.shifts]
        if not shifts:  # the engine counts lines from a shift, so it gets one that does nothing
            place = start_of(self.terms.get("ppm_anchor"))
            place = float(self._probed({}).mean()) if place is None else place
            fixed = Param(float(np.nan_to_num(place)), vary=False)
            shifts = [shift("ppm_anchor", fixed)._replace(tabled=False)]
        rest = {k: given for k, given in self.quantities.items() if k not in self.shifts}
        couplings = [coupling(k, v, label=k) for k, v in rest.items() if _COUPLING.fullmatch(k)]
        others = [
            Quantity(k, given, self.lines.start(k, given), unit=usual_unit(k), label=k)
            for k, given in rest.items()
            if not _COUPLING.fullmatch(k)
        ]
        return _FromFunction(shifts + couplings + others, self.name, self.lines)

    def _found_shifts(self) -> list[str]:
        """By name, else one quantity, else several: the first choice that moves all lines alike."""
        named, here = [k for k in self.quantities if k.startswith("ppm")], self._probed({})

        def moves(names: list[str]) -> Floats:
            there = self._probed(dict.fromkeys(names, _PROBE_PPM))
            return (there - here) / _PROBE_PPM if there.shape == here.shape else here * np.nan

        several = [k for k in self.quantities if 0.02 < moves([k]).mean() < 1.01]
        choices = [named, *([k] for k in several), several]
        return next((own for own in choices if np.allclose(moves(own), 1, atol=1e-3)), named)

    def _probed(self, changes: Mapping[str, float]) -> Floats:
        """The lines near the start, in order; NaN if that fails, which the fit then reports."""
        values = {}
        for place, (name, given) in enumerate(self.quantities.items()):
            start = start_of(given)
            start = self.lines.start(name, given) * (1 + place / 16) if start is None else start
            values[name] = start + changes.get(name, 0)
        with suppress(InputError):
            return np.sort(self.lines.result(self.name, _PROBE_MHZ, values, _checked).hz)
        return np.full(1, np.nan)


class _FromFunction(Structure):
    def __init__(self, quantities: Sequence[Quantity], name: str, function: UserFunction) -> None:
        super().__init__(quantities)
        self._name, self._function = name, function

    def lines(self, values: Floats, mhz: float, derivatives: bool = False) -> Lines:
        pairs = zip(self.quantities, values.tolist(), strict=True)
        arguments = {quantity.name: value for quantity, value in pairs if quantity.tabled}
        lines = self._function.result(self._name, mhz, arguments, _checked)
        return lines._replace(hz=(lines.hz - values[0]) * mhz)


def _checked(returned: Any) -> Lines:
    """With the places still in ppm."""
    if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
        raise ValueError(f"{shown(returned)}, not (ppm, shares) or (ppm, shares, extra_fwhm)")
    ppm = numbers_from(returned[0], "ppm", real=True)
    if len(ppm) > _MOST_LINES:
        raise ValueError(f"{len(ppm):,} lines, which is past the limit of {_MOST_LINES:,}")
    shares = numbers_from(returned[1], "shares", len(ppm))
    if not np.iscomplexobj(shares):
        shares /= np.abs(shares).sum() or 1
    extra = [numbers_from(hz, "extra_fwhm", len(ppm), real=True) for hz in returned[2:]]
    return Lines(ppm, shares, extra[0] if extra else 0.0)
