"""Where earlier releases had `Lineshape`."""

from nmrwidgets.models.lineshapes import Lineshape

__all__ = ["Lineshape"]
