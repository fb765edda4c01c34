"""Where the handles of a component stand, and what dragging one does to the model."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nmrwidgets.fitting.engine import free_quantities
from nmrwidgets.models import Key, Model, Quantity, moved_to
from nmrwidgets.models.components import Handle
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets.state import _edits

_LEAST_HZ = 0.01  # for a coupling or a width


@dataclass(frozen=True)
class Grip:
    """A handle: the quantity `key` stands at `value`, and changes by `rate` for each ppm."""

    key: Key
    label: str
    ppm: float
    height: float  # as a share of the plot
    value: float
    rate: float | None = None  # None for a shift

    def value_at(self, ppm: float) -> float:
        return self.value + (self.rate or 1) * (ppm - self.ppm)


def movable(model: Model, key: Key) -> bool:
    """False for a value that is fixed, or tied to a fixed one."""
    quantities = model._quantities
    index = quantities.index[key]
    return bool(quantities.scale[index] and free_quantities(quantities)[quantities.leader[index]])


def moving_with(model: Model) -> dict[Key, list[str]]:
    """For each shift, the components that move as a whole with it: its own, and those tied."""
    quantities = model._quantities
    ties = {}
    for key in _edits.shifts(model):
        index = quantities.index[key]
        ties[key] = (quantities.leader[index], quantities.scale[index])
    own: dict[str, set[tuple[int, float]]] = defaultdict(set)
    for (name, _), tie in ties.items():
        own[name].add(tie)
    followers = defaultdict(list)
    for name, (tie, *others) in own.items():
        if not others:
            followers[tie].append(name)
    free = free_quantities(quantities)
    return {key: followers[tie] if tie[1] and free[tie[0]] else [] for key, tie in ties.items()}


def with_dragged(model: Model, key: Key, value: float) -> Model:
    """Set a value within its bounds. If it is tied, the value that it follows moves."""
    if not movable(model, key):
        return model
    quantities = model._quantities
    index = quantities.index[key]
    leader = quantities.leader[index]
    value = (_inside(quantities.items[index], value) - quantities.offset[index]) / quantities.scale[
        index
    ]
    item = quantities.items[leader]
    return _edits.with_value(
        model, quantities.keys[leader], moved_to(item.given, _inside(item, value))
    )


def _inside(quantity: Quantity, value: float) -> float:
    return float(np.clip(value, quantity.low + _LEAST_HZ * (quantity.unit == "Hz"), quantity.high))


def outline(model: Model, name: str, mhz: float, low: float) -> tuple[float, float, list[Handle]]:
    """A component's rightmost line above `low`, the ppm that its lines span, and its handles."""
    quantities = model._quantities
    block, values = next(b for b in quantities.blocks if b.name == name), quantities.given()
    try:
        if not np.isnan(values[block.nonlinear]).any():
            lines = block.visible(values, mhz)[0] / mhz
            shown = (
                lines if block.structure.first_order or lines.max() <= low else lines[lines > low]
            )
            handles = block.structure.handles(values[block.own], mhz)
            return float(shown.min()), float(np.ptp(lines)), handles
    except InputError:  # a user's function is missing or fails, which the fit reports
        pass
    return np.nan, np.nan, []
