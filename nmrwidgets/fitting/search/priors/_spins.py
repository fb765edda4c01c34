"""How far a spin system's values lie from those that the user gave."""

import numpy as np

from nmrwidgets.spectra import Floats

SHIFT_ERROR, COUPLING_ERROR = 6.0, 1.5  # Hz, as from a textbook or a prediction
_OTHER_SIGN = -1.5


def start_prior(hz: Floats, given: Floats, spins: int) -> float:
    """Of shifts and then couplings in Hz. A start may be quite wrong, so the tails are Cauchy's."""
    errors = np.where(np.arange(len(hz)) < spins, SHIFT_ERROR, COUPLING_ERROR)
    # The sign of a coupling under 1 Hz is seldom known.
    turned = np.abs(given[spins:]).clip(max=1) ** 2 @ (hz[spins:] * given[spins:] < 0)
    return float(_OTHER_SIGN * turned - np.nansum(np.log1p(((hz - given) / errors) ** 2)))
