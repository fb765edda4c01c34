"""The numbers of one row of the table, as HTML."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from nmrwidgets.models import Param, Quantity, Tie, Value
from nmrwidgets.models.components import Component, Measured, SpinSystem
from nmrwidgets.models.lineshapes import AnyLineshape, envelope_of
from nmrwidgets.widgets.state import numbers

# Values that follow from the fitted ones, and are what people quote: label and unit.
_DERIVED = {"span": ("span", "ppm"), "scale": ("scale", "")}


@dataclass(frozen=True)
class Figures:
    fitted: Mapping[str, Any] = field(default_factory=dict)
    relative: tuple[float, float] | None = None
    doubts: Sequence[str] = ()
    scale: float = 1.0  # the power of ten that areas are shown in
    matrix: str = ""  # a spin system's shifts and couplings as an HTML table, to show below the row
    outside: bool = False  # of the regions, so that nothing of it was fitted
    shift_decimals: int | None = 3  # None for all digits, in every column
    mixed: bool = False  # the column of couplings holds other values too, so each needs its unit


def cells(
    component: Component, lineshape: AnyLineshape, figures: Figures, is_unit: bool
) -> list[str]:
    own = (envelope := envelope_of(lineshape)) and envelope._quantities(component.terms, False)
    decays = [q for q in own or () if q.label and q.name in figures.fitted]
    width = Quantity("fwhm", component.fwhm, role="width")
    relative = "" if figures.relative is None else _number(*figures.relative, 2, 2, figures)
    return [
        _count(component, "shift") if figures.matrix else _shifts(component, figures),
        _count(component, "coupling") if figures.matrix else _values(component, figures),
        "<br>".join(_cell(q, figures, labelled=q is not width) for q in (width, *decays)),
        _cell(Quantity("area", component.area, role="area"), figures),
        _integral(figures),
        f"<b>{relative}</b>" if is_unit else relative,
    ]


def _own(component: Component, *roles: str) -> list[Quantity]:
    """Without those that symmetry repeats."""
    named = component._named(*roles)  # type: ignore[arg-type]
    return [
        quantity._replace(given=named[quantity.name])
        for quantity in component._structure.quantities
        if quantity.name in named
        if not (quantity.label and component._repeats(named[quantity.name]))
    ]


def _count(component: Component, role: Literal["shift", "coupling"]) -> str:
    count = len(_own(component, role))
    return f"{count} {role}{'s' * (count != 1)}"


def _shifts(component: Component, figures: Figures) -> str:
    shifts = _own(component, "shift")
    if isinstance(component, Measured):  # its tallest point may well be the solvent's
        shifts = [shifts[0]._replace(name="shift", label="moved")]
    elif "span" in figures.fitted:
        shifts.insert(0, Quantity("ppm", None, role="shift", label="δiso"))
    return "<br>".join(_cell(quantity, figures, labelled=True) for quantity in shifts)


def _values(component: Component, figures: Figures) -> str:
    own = _own(component, "coupling", "other")
    own += [
        Quantity(name, None, unit=unit, label=label)
        for name, (label, unit) in _DERIVED.items()
        if name in figures.fitted["shown"] and name not in component._named()
    ]
    exact = isinstance(component, SpinSystem)
    return "<br>".join(
        _cell(quantity, figures, labelled=True, unit=figures.mixed, j_decimals=1 + exact)
        for quantity in own
    )


def _cell(
    quantity: Quantity,
    figures: Figures,
    *,
    labelled: bool = False,
    unit: bool = False,
    j_decimals: int = 1,
) -> str:
    scale = figures.scale if quantity.role == "area" else 1.0
    value, (error, digits) = figures.fitted[quantity.name], figures.fitted["shown"][quantity.name]
    if isinstance(quantity.given, Param) and not quantity.given.vary:
        error = math.nan
    usual = {"shift": figures.shift_decimals or 0, "coupling": j_decimals, "width": 2}
    decimals = usual.get(quantity.role, numbers.decimals_for(value / scale, 4))
    label = f"<i>{html.escape(quantity.label)}</i>" * bool(labelled and quantity.label)
    after = f" {html.escape(quantity.unit.replace('1/s', 's⁻¹'))}" * bool(unit and quantity.unit)
    number = _number(value / scale, error / scale, digits, decimals, figures)
    return label + number + after + _tag(quantity.given)


def _number(value: float, error: float, digits: int, decimals: int, figures: Figures) -> str:
    text = numbers.rounded(value, error, digits, figures.shift_decimals and decimals)
    number, sign, rest = html.escape(text).partition("±")
    return number + f"<small>{sign}{rest}</small>" * bool(sign)


def _tag(given: Value) -> str:
    if isinstance(given, Tie):
        return " <em>tied</em>"
    if isinstance(given, Param):
        return " <em>bounded</em>" if given.vary else " <em>fixed</em>"
    return ""


def _integral(figures: Figures) -> str:
    """With the digits that its error supports. The column has no room for the error itself."""
    if not math.isfinite(value := figures.fitted.get("integral", math.nan) / figures.scale):
        return ""
    error = figures.fitted["integral_uncertainty"] / figures.scale
    whole = numbers.rounded(value, error, 2, None)
    text = numbers.rounded(
        value, error, 2, figures.shift_decimals and numbers.decimals_for(value, 4)
    )
    return f'<span title="{whole}">{text.partition("±")[0].strip()}</span>'
