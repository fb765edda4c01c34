"""What a page declares of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from nmrwidgets.widgets._controls import Panel
from nmrwidgets.widgets.state import State

ON_THE_SPECTRUM = 100  # the order from which a page works on the data, and does not choose it


class Opener(NamedTuple):
    """Its button in the header."""

    label: str
    tip: str
    icon: str


@dataclass(frozen=True)
class Page:
    heading: str
    panel: Callable[[State], Panel]
    order: int  # of its button, from the left
    opener: Opener | None = None
    applies: Callable[[State], bool] = lambda _: True  # else its button is hidden
    below: Mapping[str, Callable[[State], Panel]] = field(default_factory=dict)  # the table
