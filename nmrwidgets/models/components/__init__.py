"""The kinds of signal, one to a file, and what each declares to the engine."""

from nmrwidgets.models.components._base import WHOLE_MODEL, kind_of
from nmrwidgets.models.components._hamiltonian import (
    Pair,
    coupled_groups,
    require_solvable,
    transitions,
)
from nmrwidgets.models.components._multiplet import Leeway, Multiplet
from nmrwidgets.models.components._patterns import (
    LINES_OF,
    MAX_LINES,
    Pattern,
    Spins,
    pattern_of,
    splittings,
)
from nmrwidgets.models.components._spin_system import SpinSystem

__all__ = [
    "LINES_OF",
    "MAX_LINES",
    "WHOLE_MODEL",
    "Leeway",
    "Multiplet",
    "Pair",
    "Pattern",
    "SpinSystem",
    "Spins",
    "coupled_groups",
    "kind_of",
    "pattern_of",
    "require_solvable",
    "splittings",
    "transitions",
]
