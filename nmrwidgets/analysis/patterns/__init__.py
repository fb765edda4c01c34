"""The first-order pattern that one signal shows, read from its outline."""

from nmrwidgets.analysis.patterns._naming import named
from nmrwidgets.analysis.patterns._outline import Outline, Splitting
