"""The one model of how real lines differ from any shape that is fitted to them.

A point misses by a share of the signal's height there, and so do its neighbours within a line
width. Where lines are tall, this outweighs the noise; on their flanks it does not.
"""

import numpy as np

from nmrwidgets.spectra import Floats

USUAL_SHARE = 0.012  # where a fit cannot measure it, as its number of lines is still open


def shape_error(height: Floats, points: float = 1.0, share: float = USUAL_SHARE) -> Floats:
    """The standard deviation that each point counts as having, if so many `points` miss alike."""
    return share * height * np.sqrt(points)
