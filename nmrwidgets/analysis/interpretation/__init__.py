"""From a whole spectrum to its signals, their counts and their patterns."""

from nmrwidgets.analysis.interpretation._interpret import interpret
from nmrwidgets.analysis.interpretation._result import Interpretation
