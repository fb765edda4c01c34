"""The forward model: from a model's values to the points of a spectrum."""

from nmrwidgets.models.forward._curves import Curves
from nmrwidgets.models.forward._gridding import gridded_sums
from nmrwidgets.models.forward._signals import component_signal, shape_values
