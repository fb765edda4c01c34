"""Where the handles of a multiplet stand, and what dragging one does to the model."""

from dataclasses import dataclass

import numpy as np

from nmrwidgets.fitting.engine import free_quantities
from nmrwidgets.models import Key, Model, moved_to
from nmrwidgets.models.components import Multiplet
from nmrwidgets.models.forward import visible_lines
from nmrwidgets.spectra import Floats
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
    rate: float = 1.0

    def value_at(self, ppm: float) -> float:
        return self.value + self.rate * (ppm - self.ppm)


def movable(model: Model, key: Key) -> bool:
    """False for a value that is fixed, or tied to a fixed one."""
    quantities = model._quantities
    index = quantities.index[key]
    return bool(quantities.scale[index] and free_quantities(quantities)[quantities.leader[index]])


def with_hz(model: Model, key: Key, hz: float) -> Model:
    """Set a coupling or a width, within its bounds. If it is tied, the value it follows moves."""
    if not movable(model, key):
        return model
    quantities = model._quantities
    index = quantities.index[key]
    leader = quantities.keys[quantities.leader[index]]
    value = float((max(hz, _LEAST_HZ) - quantities.offset[index]) / quantities.scale[index])
    if quantities.items[quantities.leader[index]].low == 0:
        value = max(value, _LEAST_HZ)
    return _edits.with_value(model, leader, moved_to(_edits.given(model, leader), value))


def outermost_line(model: Model, name: str, mhz: float, low: float) -> tuple[float, float]:
    """The shift of a component's rightmost line above `low`, and the ppm that its lines span."""
    quantities = model._quantities
    block, values = next(b for b in quantities.blocks if b.name == name), quantities.given()
    if np.isnan(values[block.ppm : block.fwhm + 1]).any():
        return np.nan, np.nan
    lines = visible_lines(block, values, mhz)[0] / mhz
    shown = lines[lines > low] if block.spins and lines.max() > low else lines
    return float(shown.min()), float(np.ptp(lines))


def splitting_tree(model: Model, name: str, mhz: float) -> list[Floats]:
    """For each coupling in turn, the shifts of the lines that it makes of the rightmost before."""
    values, component = _edits.numbers(model), model[name]
    if not isinstance(component, Multiplet):  # strong coupling makes no tree
        return []
    stem, levels = values[name, "ppm"], []
    for k, steps in enumerate(component._lines().steps):
        levels.append(stem + np.unique(steps) * values[name, f"j{k + 1}"] / mhz)
        stem = levels[-1][0]
    return levels
