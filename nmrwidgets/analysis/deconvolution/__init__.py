"""Finding the lines of a spectrum without starting values, after NMR-Onion."""

from nmrwidgets.analysis.deconvolution._deconvolve import deconvolve
from nmrwidgets.analysis.deconvolution._next_line import next_line
