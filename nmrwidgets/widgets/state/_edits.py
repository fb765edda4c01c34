"""What each gesture and control does to a model. Bounds, fixed values and ties outlive them all."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nmrwidgets.models import Key, Model, Param, Quantity, Tie, Value, moved_to
from nmrwidgets.models.components import (
    LINE_TERMS,
    WHOLE_MODEL,
    Component,
    Measured,
    Multiplet,
    splittings,
)
from nmrwidgets.models.lineshapes import ENVELOPES, Shape
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets.state._notation import is_notation, spelled, system_of


def numbers(model: Model) -> dict[Key, float]:
    """Every quantity as it stands, ties followed; NaN where it is still to be estimated."""
    return dict(zip(model._quantities.keys, model._quantities.given().tolist(), strict=True))


def shifts(model: Model) -> dict[Key, float]:
    """Every shift, but of spins that are alike by symmetry only the first."""
    values = numbers(model)
    return {
        (component.name, quantity): values[component.name, quantity]
        for component in model.components
        for quantity, value in component._named("shift").items()
        if not component._repeats(value)
    }


def centres(model: Model) -> list[float]:
    return list(anchors(model).values())


def anchors(model: Model) -> dict[Key, float]:
    """Where each shift shows. A measured spectrum's does at its tallest peak in the regions."""
    found, values = shifts(model), model._quantities.given()
    for component, block in zip(model.components, model._quantities.blocks, strict=True):
        if isinstance(component, Measured):
            peaks = block.lines(values, 1.0)
            ppm = values[block.ppm] + peaks.hz
            inside = [any(low <= at <= high for low, high in model.regions) for at in ppm]
            found[component.name, "ppm"] = float(ppm[(peaks.weights + inside).argmax()])
    return found


def leader_of(model: Model, key: Key) -> Key | None:
    """The quantity that a tie names."""
    quantities = model._quantities
    target = quantities.targets.get(quantities.index[key])
    return None if target is None else quantities.keys[target]


def declared(model: Model, key: Key) -> Quantity:
    return model._quantities.items[model._quantities.index[key]]


def given(model: Model, key: Key) -> Value:
    return declared(model, key).given


def with_value(model: Model, key: Key, value: Value) -> Model:
    owner, quantity = key
    if owner == WHOLE_MODEL:
        return model.replace(terms={**model.terms, quantity: value})
    changed = model[owner]._with_values({quantity: value})
    return model.replace(components=_swapped(model, owner, changed))


def with_new(model: Model, name: str, ppm: float, pattern: str = "s") -> Model:
    if is_notation(pattern):
        return with_added(model, system_of(name, pattern, ppm, model.regions))
    return with_added(model, Multiplet(name, ppm, pattern))


def with_added(model: Model, component: Component, place: int | None = None) -> Model:
    """One more component, by default the last. Ties to what the model lacks are let go."""
    names = {WHOLE_MODEL, component.name, *(other.name for other in model.components)}
    component = component._mapped(
        lambda _, v: None if isinstance(v, Tie) and v.name not in names else v
    )
    components = list(model.components)
    components.insert(len(components) if place is None else place, component)
    return model.replace(components=components, terms=_fresh_terms(model))


def duplicated(model: Model, name: str, new: str, mhz: float) -> Model:
    """A copy two widths to the right, so that both handles can be reached."""
    step = 2 * np.nan_to_num(numbers(model)[name, "fwhm"], nan=1.0) / mhz
    places = {
        quantity: None if math.isnan(ppm) else float(ppm - step)
        for (owner, quantity), ppm in shifts(model).items()
        if owner == name
    }
    copy = model[name].replace(name=new, area=None)._with_values(places)
    copy = copy._mapped(lambda _, value: _following(value, name, new))
    return with_added(model, copy)


def shifted(model: Model, shift: float) -> Model:
    """The same model on an axis that was moved by `shift` ppm."""
    region = [(low + shift, high + shift) for low, high in model.regions]
    return model.replace(
        components=[shifted_component(component, shift) for component in model.components],
        region=region if len(region) > 1 else region[0] if region else None,
    )


def shifted_component(component: Component, shift: float) -> Component:
    def moved_along(quantity: str, ppm: Value) -> Value:
        if quantity not in component._named("shift") or ppm is None:
            return ppm
        if isinstance(ppm, Param):
            value = None if ppm.value is None else ppm.value + shift
            return replace(ppm, value=value, min=ppm.min + shift, max=ppm.max + shift)
        if isinstance(ppm, Tie):
            return replace(ppm, offset=ppm.offset + (1 - ppm.scale) * shift)
        return ppm + shift

    return component._mapped(moved_along)


def rephased(model: Model) -> Model:
    """The model for data that was processed anew, where its phase no longer holds."""
    return model.replace(terms=_fresh_terms(model))


def moved(model: Model, name: str, ppm: float, quantity: str = "ppm") -> Model:
    """Move a shift. If it is tied to another, that one moves so that it lands at `ppm`."""
    quantities = model._quantities
    index = quantities.index[name, quantity]
    if not quantities.scale[index]:
        return model
    leader = quantities.keys[quantities.leader[index]]
    value = float((ppm - quantities.offset[index]) / quantities.scale[index])
    return with_value(model, leader, moved_to(given(model, leader), value))


def dropped(model: Model, name: str, ppm: float, mhz: float, quantity: str = "ppm") -> Model:
    """Move a shift for good. The further it goes, the more is forgotten of its last signal."""
    values, component, span = numbers(model), model[name], math.inf
    couplings = list(component._named("coupling"))
    if pattern := component._structure.first_order:  # else they may be shared with what stays
        span = np.ptp(np.array([values[name, j] for j in couplings]) @ pattern.steps)
    distance, fwhm = abs(ppm - values[name, quantity]) * mhz, values[name, "fwhm"]
    model = moved(model, name, ppm, quantity)
    if distance <= fwhm / 8:
        return model
    stale = ["area", *["fwhm"] * (distance > fwhm), *(couplings if distance > span + fwhm else [])]
    fresh = model[name]._mapped(lambda q, value: _afresh(value) if q in stale else value)
    return model.replace(components=_swapped(model, name, fresh), terms=_fresh_terms(model))


def with_pattern(model: Model, name: str, pattern: str, made: Component | None = None) -> Model:
    """Change a pattern. What was fitted under the old one misleads, so it is searched afresh.

    `made` takes its place where the pattern is no multiplet's or spin system's.
    """
    old = model[name]
    if spelled(pattern) == old.pattern:
        return model
    terms = {k: v for k, v in old.terms.items() if not k.startswith(LINE_TERMS)}
    new: Component
    if made is not None:
        model, new = _untied(model, name, lambda q: q not in ("area", "fwhm")), made
    elif isinstance(old, Multiplet) and not is_notation(pattern):
        lost = list(old._named("coupling"))[len(splittings(pattern)) :]
        model = _untied(model, name, lambda q: q in lost or q.startswith(LINE_TERMS))
        new = model[name].replace(pattern=pattern, terms=terms)
        new = new._mapped(lambda q, value: value if q == "ppm" else _afresh(value))
    else:
        own = [quantity.name for quantity in old._structure.quantities]
        model = _untied(model, name, own.__contains__)
        first, terms = numbers(model)[name, own[0]], {k: terms[k] for k in terms if k not in own}
        ppm = None if math.isnan(first) else first
        if is_notation(pattern):
            new = system_of(name, pattern, ppm, model.regions)
        else:
            new = Multiplet(name, ppm, pattern)
        kept = {"fwhm": old.fwhm, "area": old.area, **terms}
        new = new.replace(lineshape=old.lineshape)._with_values(
            {q: _afresh(v) for q, v in kept.items()}
        )
    return model.replace(components=_swapped(model, name, new), terms=_fresh_terms(model))


def with_settings(model: Model, name: str, **changes: Any) -> Model:
    """Change a component's lineshape, spin or leeway."""
    return with_options(model, components=_swapped(model, name, model[name].replace(**changes)))


def with_options(model: Model, **changes: Any) -> Model:
    """`model.replace`, with what follows from a change of lineshape."""
    lineshape = changes.get("lineshape", model.lineshape)
    if lineshape != model.lineshape:
        model = model._unchosen()
    before = {c.name: c.lineshape or model.lineshape for c in model.components}
    components = []
    for component in changes.pop("components", model.components):
        shapes = {before[component.name], component.lineshape or lineshape}
        if len(shapes) > 1 and any(isinstance(s, Shape) or s == "learned" for s in shapes):
            component = component.replace(fwhm=_afresh(component.fwhm))  # it changes its meaning
        components.append(component)
    if {lineshape, *(component.lineshape for component in components)}.isdisjoint(ENVELOPES):
        changes.setdefault("skew", False)
    return model.replace(components=components, **changes)


def renamed(model: Model, name: str, new: str) -> Model:
    if not new.strip():
        raise InputError(f"The name of {name!r} cannot be empty. Type any text.")
    return model.replace(
        components=[renamed_in(component, name, new) for component in model.components],
        terms={term: _following(value, name, new) for term, value in model.terms.items()},
    )


def renamed_in(component: Component, name: str, new: str) -> Component:
    component = component._mapped(lambda _, value: _following(value, name, new))
    return component.replace(name=new) if component.name == name else component


def without(model: Model, name: str) -> Model:
    """Delete a component. Values that were tied to it go on from where they stand."""
    model = _untied(model, name, lambda _: True)
    components = [component for component in model.components if component.name != name]
    return with_options(model, components=components, terms=_fresh_terms(model))


def rescaled(model: Model) -> Model:
    """For another spectrum, which has a scale and a phase of its own."""
    components = [c.replace(area=_afresh(c.area)) for c in model.components]
    return model.replace(components=components, terms=_fresh_terms(model))


def emptied(model: Model) -> Model:
    """The options of `model`, for use on another region."""
    return with_options(model, components=[], terms={})


def _afresh(value: Value) -> Value:
    """A value to be estimated again, unless it is fixed or tied."""
    if isinstance(value, Param):
        return replace(value, value=None) if value.vary else value
    return value if isinstance(value, Tie) else None


def _fresh_terms(model: Model) -> Mapping[str, Value]:
    """A model that lacks a signal bends its phase to make up for it; that is no place to start."""
    return {k: _afresh(v) if k.startswith("phase") else v for k, v in model.terms.items()}


def _swapped(model: Model, name: str, new: Component) -> Sequence[Component]:
    return [new if component.name == name else component for component in model.components]


def _following(value: Value, name: str, new: str) -> Value:
    return replace(value, name=new) if isinstance(value, Tie) and value.name == name else value


def _untied(model: Model, name: str, going: Callable[[str], bool]) -> Model:
    """Turn the ties to those quantities of `name` that are `going` into plain numbers."""
    for key, number in numbers(model).items():
        if (leader := leader_of(model, key)) and leader[0] == name and going(leader[1]):
            model = with_value(model, key, None if math.isnan(number) else number)
    return model
