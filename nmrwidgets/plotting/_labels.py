"""Labels along an axis that never run into each other."""

import numpy as np
import scipy

from nmrwidgets.spectra import Floats


def spread(places: Floats, pitch: float | Floats, low: float, high: float) -> Floats:
    """The places nearest to these rising ones that give each `pitch` of room, within limits."""
    if not len(places):
        return places
    room = np.broadcast_to(pitch, places.shape)
    steps = np.cumsum(room) - room / 2
    packed = scipy.optimize.isotonic_regression(places - steps).x
    return packed.clip(low, high - room.sum()) + steps
