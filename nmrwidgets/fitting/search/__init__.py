"""The search for the best reading of a spectrum, its score, and the patterns that it proposes."""

from nmrwidgets.fitting.search._outline import BORON_10, Outline
from nmrwidgets.fitting.search._readings import evidence, reading_as, readings_of
from nmrwidgets.fitting.search._run import Move, climbed
from nmrwidgets.fitting.search._score import (
    CELLS_PER_LINE,
    CROWD_MISFIT,
    SHAPE_ERROR,
    log_likelihood,
    shares_of,
)
from nmrwidgets.fitting.search._splitting import Splitting
