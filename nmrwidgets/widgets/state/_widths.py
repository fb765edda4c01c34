"""Widths as the table has them. Under a shape, a model holds only what a line adds to it."""

import math

import numpy as np
import scipy

from nmrwidgets.models import Key, Model, Param, Value
from nmrwidgets.models.forward import shape_values
from nmrwidgets.models.lineshapes import Shape, lorentzians_fwhm
from nmrwidgets.spectra import Floats, InputError
from nmrwidgets.widgets.state import _edits

_NARROWEST = 1e-3  # Hz that a line adds


def as_shown(model: Model, key: Key, own: float) -> float:
    """A value or a bound of this quantity."""
    shape = _shape(model, key)
    return own if shape is None or not math.isfinite(own) else _whole(shape, max(own, _NARROWEST))


def as_own(model: Model, key: Key, shown: float) -> float:
    """The reverse, for a drag: it stops at the width of the shape alone."""
    shape = _shape(model, key)
    return shown if shape is None else _own(shape, max(shown, _whole(shape, 2 * _NARROWEST)))


def with_shown(model: Model, key: Key, value: Value) -> tuple[Model, str]:
    """With a value as it is shown, and in words what else that has changed."""
    said = ""
    if _shape(model, key) is not None and key[0] in model._automatic:
        others = (model[name].fwhm for name in model._automatic if name != key[0])
        if any(isinstance(width, Param) for width in (value, *others)):
            said = "The shape is kept while a width is held." * (not model._has_chosen)
            model = model._as_chosen()
        else:
            model = model._unchosen()
    if (shape := _shape(model, key)) is None:
        return _edits.with_value(model, key, value), said
    if isinstance(value, Param):
        start = None if value.value is None else _own(shape, value.value)
        low = _own(shape, value.min) if value.min > _whole(shape, _NARROWEST) else -math.inf
        start = None if start is None else max(start, low)
        value = Param(start, low, _own(shape, value.max), vary=value.vary)
        if (model[key[0]].lineshape or model.lineshape) == "learned":
            model, said = _held(model, shape), "The shape is now held as it was learned."
    elif isinstance(value, float):
        value = as_own(model, key, value)
    return _edits.with_value(model, key, value), said


def _shape(model: Model, key: Key) -> Floats | None:
    quantities = model._quantities
    block = next((b for b in quantities.blocks if (b.name, "fwhm") == key), None)
    shape = None if block is None else shape_values(quantities, block, quantities.given())
    if shape is None or not len(shape) or np.isnan(shape).any():
        return None
    return shape.reshape(-1, 3).T


def _whole(shape: Floats, own: float) -> float:
    return float(lorentzians_fwhm(shape[0], shape[1] + own, shape[2] + 1e-12)[0])


def _own(shape: Floats, whole: float) -> float:
    if math.isinf(whole):
        return whole
    if whole <= (least := _whole(shape, _NARROWEST)):
        raise InputError(
            f"The lineshape alone is {least:.3g} Hz wide, so no line can be narrower. "
            "Give a larger width, or choose another lineshape under Options."
        )
    return float(scipy.optimize.brentq(lambda own: _whole(shape, own) - whole, _NARROWEST, whole))


def _held(model: Model, shape: Floats) -> Model:
    """A shape that went on changing would change the width with it."""
    held = Shape(*shape.tolist())
    return model.replace(
        components=[
            c.replace(lineshape=held) if c.lineshape == "learned" else c for c in model.components
        ],
        lineshape=held if model.lineshape == "learned" else model.lineshape,
    )
