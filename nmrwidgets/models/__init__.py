"""Immutable descriptions of signals, and their curves."""

from nmrwidgets.models._baseline import Baseline
from nmrwidgets.models._examples import EXAMPLES, example
from nmrwidgets.models._json import from_plain, model_to_json, to_plain
from nmrwidgets.models._model import MAX_COMPONENTS, PHASES, AnyComponent, Limits, Model
from nmrwidgets.models._quantities import LINE_TERMS, SHAPE_TERMS, Block, Key, Quantities, described
from nmrwidgets.models._simulate import simulate, simulated_values
from nmrwidgets.models._values import Frozen, Param, Tie, Value, moved_to, start_of

__all__ = [
    "EXAMPLES",
    "LINE_TERMS",
    "MAX_COMPONENTS",
    "PHASES",
    "SHAPE_TERMS",
    "AnyComponent",
    "Baseline",
    "Block",
    "Frozen",
    "Key",
    "Limits",
    "Model",
    "Param",
    "Quantities",
    "Tie",
    "Value",
    "described",
    "example",
    "from_plain",
    "model_to_json",
    "moved_to",
    "simulate",
    "simulated_values",
    "start_of",
    "to_plain",
]
