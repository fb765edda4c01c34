"""How large couplings are, how far multiplets lean, and how widths scatter within a spectrum.

The densities of H-H couplings follow the 10,729 of over 0.7 Hz in GISSMO's fitted spin systems
(Dashti et al., Anal. Chem. 2017, 89, 12201), smoothed, and parted by kind with textbook ranges.
The other numbers are judgements.
"""

import numpy as np

from nmrwidgets.fitting.search.priors._density import Density

LARGE_J = 4.0  # Hz, from which a coupling is over two or three bonds
SAME_J = 0.7  # Hz within which the two ends of one coupling are measured
RESOLUTION = 0.4  # Hz to which a shift or a coupling is determined: its Occam factor

SMALL_J = Density({0.5: 1, 2: 1, 3: 0.6, LARGE_J: 0.45})
ANY_J = Density({4: 3, 5.5: 5, 7: 18, 8.2: 13, 9.5: 3, 12: 4, 14.5: 4, 17.5: 1, 20: 0.05, 24: 0})
METHYL_J = Density({4: 0.01, 5.3: 0.04, 6.1: 0.6, 6.8: 1, 7.2: 0.6, 7.45: 0.05, 7.7: 0.005, 9: 0})
ETHYL_J = Density({4: 0.01, 6: 0.04, 6.7: 0.5, 7.1: 1, 7.5: 0.9, 7.9: 0.06, 9: 0})
CHAIN_J = Density({4: 0.1, 5: 0.3, 6.3: 0.8, 7.2: 1, 8: 0.4, 9: 0.04, 12: 0})
RIGID_J = Density({4: 0.8, 7: 1, 9: 0.8, 13: 0.6, 16: 0.3, 18.5: 0.12, 20: 0})
RING_J = Density({4: 0.03, 5: 0.12, 6.5: 0.06, 7.5: 0.9, 8.3: 1, 9: 0.35, 9.4: 0.04, 10.2: 0})
ALKENE_J = Density({4: 0.3, 7: 1, 8.5: 0.4, 10.5: 0.7, 13: 0.15, 15.7: 0.8, 17.3: 0.6, 19.5: 0})

# Hz. Couplings to these are as likely in any octave below this.
LARGEST_J = {"F": 60.0, "P": 750.0, "B": 180.0, "other": 1200.0}
_LEAST_HETERO_J = 1.0

ANY_WIDTH = -1.0  # for a line that exchange may broaden, as of OH, NH or water
NO_PARTNER = -7.0  # for a large coupling that no other signal has room for
SEEN_PARTNER = 1.0  # for one whose other end is seen


def proton_coupling(hz: float) -> float:
    """The density per Hz of an H-H coupling of unknown kind."""
    return 0.25 * SMALL_J(hz) if hz < LARGE_J else 0.75 * ANY_J(hz)


def hetero_coupling(hz: float, largest: float) -> float:
    """The density per Hz of a coupling to another nucleus."""
    inside = hz <= largest
    return inside / (max(hz, _LEAST_HETERO_J) * float(np.log(largest / _LEAST_HETERO_J)))


def roof_prior(roof: float, hz: float) -> float:
    """A roof is the coupling over the distance to the partner, which is seldom under 100 Hz."""
    return float(-2 * np.log1p((roof / (0.03 + min(hz, 20) / 100)) ** 2 / 3))


def width_prior(fwhm: float, sharpest: float, *, exchanging: bool = False) -> float:
    """No line is much sharper than the shims allow, and few are three times as broad."""
    ratio = float(np.log(fwhm / sharpest))
    too_sharp = min((min(ratio + 0.3, 0) / 0.12) ** 2 / 2, 8)
    broad = ANY_WIDTH if exchanging else -min(2 * max(ratio - 0.8, 0), 6)
    return broad - too_sharp
