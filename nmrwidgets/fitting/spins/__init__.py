"""The search for a spin system's shifts and couplings, from which the engine's fit starts."""

from nmrwidgets.fitting.spins._search import SpinSearch
