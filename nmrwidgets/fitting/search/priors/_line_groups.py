"""How the lines of a multiplet stray from first order, and how unrelated lines scatter.

The densities of couplings are those of every other search. The other numbers are judgements.
"""

from typing import NamedTuple

import numpy as np

from nmrwidgets.fitting.search._splitting import Splitting
from nmrwidgets.fitting.search.priors._couplings import (
    LARGEST_J,
    RESOLUTION,
    hetero_coupling,
    proton_coupling,
)
from nmrwidgets.fitting.search.priors._groups import Premises, multiplet_odds
from nmrwidgets.spectra import Floats

HIDDEN_LINE = -3.0  # for a line of a multiplet that lies under another's
UNSEEN_LINE = -0.7  # for one that is lost in the noise
LEANING_PARTNER, AB_PARTNER = 1.5, 6.0  # for a roofed doublet whose partner fits roughly, exactly
FURTHER_PARAMETER = -2.0  # the Occam factor of a roof or coupling that only a refit shows
BY_CHANCE = 4.0  # the evidence that each further line may bring by chance in a crowd


_MISLEADING_SHIFT = -3.0  # for a signal of no listed group, or an axis that is not referenced
_HZ = np.arange(0, LARGEST_J["F"], 0.1)
_OF_PROTONS = [0.9 * proton_coupling(j) + 0.1 * hetero_coupling(j, LARGEST_J["F"]) for j in _HZ]


class Scatter(NamedTuple):
    """Standard deviations of a multiplet's lines, beyond their errors."""

    of_width: float  # in place, as a share of the linewidth
    of_j: float  # and of the largest coupling
    area: float  # in the logarithm, as are the next three
    width: float
    roof: float  # from one line of a splitting to the next
    lone_roof: float  # the same for a doublet that has nothing to lean towards
    shares: tuple[float, float]  # of multiplets that are like this, among ideal and real lines


SCATTERS = (  # exact, roofed, and loosely first order
    Scatter(0.01, 0.001, 0.015, 0.04, 1e-3, 1e-3, (0.75, 0.2)),
    Scatter(0.015, 0.002, 0.03, 0.05, 0.3, 0.115, (0.2, 0.3)),
    Scatter(0.06, 0.012, 0.1, 0.2, 0.3, 0.07, (0.05, 0.5)),
)


def largest_coupling(nucleus: str, pattern: str, spin: float) -> float:
    """In Hz. A proton may couple to fluorine, but two lines alone are no evidence of that."""
    if nucleus != "1H":
        return 35.0 if spin == 1 else 320.0 if nucleus == "13C" else LARGEST_J["other"]
    return 3.0 if spin == 1 else 21.0 if pattern == "d" else LARGEST_J["F"]


def splitting_prior(nucleus: str, partners: int, j: Floats, spin: float) -> Floats:
    """Against a singlet, per Hz of each coupling. `j` has a row for each multiplet."""
    if nucleus == "1H":
        density = np.log(np.interp(j, _HZ, _OF_PROTONS))
    else:  # most carbons are singlets, unless they are the solvent's
        density = -np.log(np.maximum(j, 16)) - 2.5 * (nucleus == "13C" and spin < 1)
    return density.sum(axis=1) - 0.5 * (partners - 1)


def shift_prior(reading: Splitting, ppm: float) -> float:
    """What the groups that have protons at this shift add to `splitting_prior`."""
    premises = Premises(True, frozenset({"XH"}), reading.fwhm, most=12, hetero=0)
    own, singlet = (
        multiplet_odds(each, ppm, premises)[None].sum() + 1e-300
        for each in (reading, reading.split_by([]))
    )
    anywhere = splitting_prior("1H", sum(reading.counts), np.array([reading.j]), 0.5)[0]
    here = np.log(own / singlet / RESOLUTION ** len(reading.j) + 1e-300)
    return float(np.logaddexp(here - anywhere, _MISLEADING_SHIFT))


def chance_proposed(nucleus: str, pattern: str, singlets: int, *, real_protons: bool) -> float:
    """That no reading which was never proposed is the true one, for a group among so many singlets.

    Several singlets in one cluster are mostly what is left of a multiplet, unless they are carbons.
    And a real pattern that its outline does not show is often wrong.
    """
    each = 1.0 if nucleus == "13C" else 0.25 if pattern == "s" else 0.8
    return each ** max(singlets - 1, 0) * (0.6 if real_protons and pattern != "s" else 1.0)


def singlets_prior(nucleus: str, largest_j: Floats, places: Floats, sizes: Floats) -> Floats:
    """The density of so many places, and of so many pairs of log area and log width, by chance."""
    span = np.maximum(2 * largest_j, 30)  # Hz
    spread = 0.3 if nucleus == "13C" else 1.25  # carbons are much alike
    return -places * np.log(span) - sizes * np.log(spread)
