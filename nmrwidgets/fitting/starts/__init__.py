"""Starting values from the data."""

from nmrwidgets.fitting.starts._joint import Choices, LineGrid
from nmrwidgets.fitting.starts._linear import WARM, unexplained, warm_start, with_linear_values
from nmrwidgets.fitting.starts._placing import Placer, usual_coupling
from nmrwidgets.fitting.starts._scan import Scan
from nmrwidgets.fitting.starts._search import SIGNIFICANT, Match, in_given_order, search
