"""Amounts of substances against an internal standard."""

from nmrwidgets.analysis.quantification._quantify import Quantification, quantify
from nmrwidgets.analysis.quantification._substance import Substance
