"""What a user's start says of a multiplet, and what a line without a component costs.

The numbers are judgements. Each prior is zero at its most likely value, or nearly so.
"""

import numpy as np

from nmrwidgets.fitting.search.priors._couplings import (
    ETHYL_J,
    LARGEST_J,
    METHYL_J,
    hetero_coupling,
    proton_coupling,
)
from nmrwidgets.spectra import Floats

_CLICK_WITHIN = 0.5  # linewidths by which a click is usually off
_ON_A_LINE = 0.15  # of clicks are on one of a multiplet's lines, and not on its centre
_ANYWHERE = 3e-4  # the density of a click far from the signal, over that of one on its centre
NO_SIGNAL = -9.0  # for a click that has no signal at all, while others have no component
_GIVEN_WITHIN = 0.1  # the share by which a given coupling is usually off
_GIVEN_WRONG = 0.2  # of given couplings say nothing
_UNRESOLVED = 0.05  # the odds that a user names a splitting which does not show
_HETERO = 0.03  # of a proton's couplings are to other nuclei
_TRACE = 0.1  # of the largest line: lesser ones without a component are to be expected
_COMMONEST = 7.0  # Hz, of any kind of H-H coupling
_METHYL_PPM = 0.6, 1.6  # of a methyl group on a saturated carbon
_METHYLS = 0.9  # of the plain doublets and triplets there
_METHYL_J = {2: METHYL_J, 3: ETHYL_J}  # by the number of lines


def click_prior(centre: float, lines: Floats, weights: Floats) -> float:
    """For a multiplet whose centre and lines are so many linewidths from the click."""
    on_the_centre = (1 - _ON_A_LINE) * _student(centre / _CLICK_WITHIN)
    on_a_line = _ON_A_LINE * weights @ _student(lines / _CLICK_WITHIN)
    return float(np.log(on_the_centre + on_a_line + _ANYWHERE))


def coupling_prior(hz: float, given: float, linewidth: float, *, proton: bool) -> float:
    """`given` is NaN where the user gave none."""
    odds = _density(hz, proton) / _density(_COMMONEST, proton=True)
    odds *= _UNRESOLVED + (1 - _UNRESOLVED) * hz**4 / (hz**4 + linewidth**4)
    if not given > 0:
        return float(np.log(odds))
    near = _student((hz / given - 1) / _GIVEN_WITHIN)
    return float(np.log((1 - _GIVEN_WRONG) * near + _GIVEN_WRONG * odds))


def methyl_prior(hz: float, lines: int, ppm: float) -> float:
    """What a proton's pattern and shift add to `coupling_prior`: a methyl's J varies little."""
    if lines not in _METHYL_J or not _METHYL_PPM[0] < ppm < _METHYL_PPM[1]:
        return 0.0
    here, commonest = (
        1 - _METHYLS + _METHYLS * _METHYL_J[lines](j) / _density(j, proton=True)
        for j in (hz, _COMMONEST)
    )
    return float(np.log(here / commonest))


def _density(hz: float, proton: bool) -> float:
    """Per Hz, of a coupling of unknown kind."""
    hetero = hetero_coupling(min(hz, LARGEST_J["other"]), LARGEST_J["other"])
    return (1 - _HETERO) * proton_coupling(hz) + _HETERO * hetero if proton else hetero


def unassigned_prior(size: Floats) -> Floats:
    """The Occam factor of a line that no component has, whose area is this share of the largest."""
    return -np.log1p((size / _TRACE) ** 2) / 2


def _student(deviations: Floats | float) -> Floats:
    """Student's density with three degrees of freedom, over its peak."""
    return (1 + np.square(deviations) / 3) ** -2
