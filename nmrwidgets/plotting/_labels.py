"""Labels along an axis that never run into each other."""

import numpy as np
import scipy

from nmrwidgets.spectra import Floats


def spread(places: Floats, pitch: float, low: float, high: float) -> Floats:
    """The places nearest to these rising ones that are `pitch` apart, and within the limits."""
    if not len(places):
        return places
    steps = pitch * np.arange(len(places))
    packed = scipy.optimize.isotonic_regression(places - steps).x
    return packed.clip(low + pitch / 2, high - pitch / 2 - steps[-1]) + steps
