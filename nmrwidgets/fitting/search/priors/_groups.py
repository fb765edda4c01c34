"""The kinds of equivalent nuclei: where they lie, how many they are, and how they are split.

Shares and shifts are rounded from the 295 assigned molecules of cheminfo's nmr-learning, and from
textbook tables. The numbers of partners are judgements of what is common in small molecules.
"""

import math
from typing import NamedTuple

import numpy as np

from nmrwidgets.fitting.search._splitting import Splitting
from nmrwidgets.fitting.search.priors import _couplings as couplings
from nmrwidgets.fitting.search.priors._couplings import LARGE_J, RESOLUTION
from nmrwidgets.fitting.search.priors._density import Density
from nmrwidgets.spectra import Floats

SIGNALS = 8.0  # in a spectrum
UNNAMED = 0.3  # the share of them that are an "m"
ANOTHER_SIGNAL = -9.0  # within a cluster: the Occam factor of its shift, width and area
ALIKE = 3.0  # for a second signal with the pattern and the size of the first
ALIKE_METHYLS = 4.0  # the same for two methyls on one carbon, which is its usual cause
STRAY = -5.0  # for a foreign line within a multiplet
SYMMETRIC = 0.12  # the share of molecules whose groups come in pairs


class NucleusGroup(NamedTuple):
    share: float
    ppm: Density
    nuclei: dict[int, float]
    partners: tuple[float, ...]  # the odds of none, one, two... with a large coupling
    j: Density
    equal: float  # that another partner has the same coupling as the last
    distant: tuple[float, ...] = (0.9, 0.05, 0.03, 0.02)  # as `partners`, for small couplings
    hetero: float = 0.06  # that it couples to F, P or B, in a molecule that has them
    needs: str = ""  # "XH" or an element


_METHYL_PPM = Density({0.3: 0, 0.75: 0.3, 0.9: 1, 1.3: 1, 1.6: 0.4, 2.0: 0.15, 2.3: 0})
# fmt: off
GROUPS = {
    "methyl on C or CH": NucleusGroup(
        0.086, _METHYL_PPM, {3: 0.55, 6: 0.24, 9: 0.145, 12: 0.035, 18: 0.025, 27: 0.004},
        (0.45, 0.55), couplings.METHYL_J, 0.998, hetero=0.03),
    "methyl on CH2": NucleusGroup(
        0.044, _METHYL_PPM, {3: 0.8, 6: 0.15, 9: 0.035, 12: 0.01},
        (0.0, 0.0, 1.0), couplings.ETHYL_J, 0.998, hetero=0.03),
    "methyl on a ring, C=X or X": NucleusGroup(
        0.13,
        Density({1.4: 0, 1.7: 0.5, 2.1: 1, 2.5: 1, 2.8: 0.5, 3.4: 0.5, 3.8: 1.2, 4.1: 0.2, 4.6: 0}),
        {3: 0.8, 6: 0.16, 9: 0.025, 12: 0.012, 18: 0.002},
        (0.97, 0.03), couplings.CHAIN_J, 0.998, hetero=0.05),
    "methyl on C=C": NucleusGroup(
        0.025, Density({1.4: 0, 1.6: 1, 2.0: 0.8, 2.4: 0}), {3: 0.88, 6: 0.11, 9: 0.01},
        (0.7, 0.3), couplings.METHYL_J, 0.998, (0.4, 0.35, 0.15, 0.1), 0.03),
    "silyl": NucleusGroup(
        0.08, Density({-0.4: 0, 0: 1, 0.25: 1, 0.7: 0}),
        {3: 0.25, 6: 0.3, 9: 0.33, 12: 0.05, 18: 0.06, 27: 0.01},
        (1.0,), couplings.CHAIN_J, 0.9, needs="Si"),
    "methylene": NucleusGroup(
        0.17, Density({0: 0, 1: 0.1, 1.3: 0.8, 3.7: 1, 4.4: 0.8, 5.3: 0.25, 6.2: 0}),
        {2: 0.82, 4: 0.135, 6: 0.025, 8: 0.015, 12: 0.004},
        (0.24, 0.1, 0.3, 0.16, 0.11, 0.07, 0.012, 0.005, 0.003), couplings.CHAIN_J, 0.75),
    "methine, or half a methylene": NucleusGroup(
        0.25, Density({0: 0, 0.9: 0.25, 1.6: 1, 3.0: 0.9, 4.2: 1, 5.2: 0.5, 6.2: 0.1, 7: 0}),
        {1: 0.87, 2: 0.115, 3: 0.006, 4: 0.009},
        (0.08, 0.2, 0.27, 0.19, 0.11, 0.05, 0.055, 0.03, 0.015), couplings.RIGID_J, 0.4,
        (0.6, 0.27, 0.1, 0.03), 0.12),
    "aromatic": NucleusGroup(
        0.24, Density({5.7: 0, 6.5: 0.2, 7.0: 0.8, 7.4: 1, 8.0: 0.5, 8.7: 0.12, 9.6: 0}),
        {1: 0.62, 2: 0.32, 3: 0.012, 4: 0.04, 5: 0.002, 6: 0.005, 8: 0.002},
        (0.2, 0.53, 0.27), couplings.RING_J, 0.6, (0.5, 0.32, 0.15, 0.03), 0.3),
    "alkene or aldehyde": NucleusGroup(
        0.06, Density({3.8: 0, 4.8: 0.7, 5.8: 1, 6.8: 0.5, 7.9: 0.25, 8.6: 0.03, 9.4: 0.1, 9.8: 0.4,
                       10.7: 0}),
        {1: 0.85, 2: 0.14, 3: 0.005, 4: 0.005},
        (0.2, 0.33, 0.22, 0.14, 0.08, 0.03), couplings.ALKENE_J, 0.35, (0.5, 0.25, 0.15, 0.1), 0.1),
    "exchangeable": NucleusGroup(
        0.09, Density({0.5: 0, 1.5: 2, 3: 1.2, 5: 1, 8.5: 0.8, 11: 0.4, 13.5: 0.25, 18: 0}),
        {1: 0.69, 2: 0.21, 3: 0.08, 4: 0.012, 6: 0.003},
        (0.76, 0.16, 0.075, 0.005), couplings.RIGID_J, 0.9, needs="XH"),
    "anything else, such as a hydride": NucleusGroup(
        0.01, Density({-40: 0, -25: 1, 0: 1, 20: 0.3, 60: 0}),
        {1: 0.5, 2: 0.25, 3: 0.12, 4: 0.05, 6: 0.04, 9: 0.02, 12: 0.02},
        (0.5, 0.2, 0.15, 0.1, 0.02, 0.01, 0.01), couplings.ANY_J, 0.7, hetero=0.7),
}
# fmt: on
_CROWD = {1: 0.28, 2: 0.28, 3: 0.14, 4: 0.11, 5: 0.06, 6: 0.04}  # nuclei in an "m"
_OTHER_NUCLEI = {1: 0.5, 2: 0.17, 3: 0.22, 4: 0.03, 6: 0.06, 9: 0.01, 12: 0.005}
_AB = {2: 0.95, 4: 0.05}
_GEMINAL = Density({5: 0, 8: 0.15, 11.5: 0.8, 14: 1, 17: 0.7, 20: 0})
_HETERO_PARTNERS = (0.0, 0.62, 0.22, 0.13, 0.02, 0.003, 0.007, 0.001, 0.001)


class Premises(NamedTuple):
    """What the priors need to know of a spectrum and its formula."""

    protons: bool  # or another nucleus
    has: frozenset[str]  # elements, and "XH" where exchangeable protons may show
    sharpest: float  # Hz, of its lines
    most: int  # nuclei in one signal
    hetero: float  # 1 where the formula makes couplings to other nuclei likely, else less
    is_referenced: bool = True  # or its shifts tell nothing

    def at(self, group: NucleusGroup, ppm: float) -> float:
        """The share of all signals that are this group's and lie here, per ppm."""
        return group.share * (group.ppm(ppm) if self.is_referenced else 0.2)

    @property
    def largest_j(self) -> float:
        """To other nuclei; 0 where it has none."""
        if not self.protons:
            return couplings.LARGEST_J["other"]
        return max(couplings.LARGEST_J.get(element, 0.0) for element in ("", *self.has))


def pattern_prior(reading: Splitting) -> float:
    """Where nothing is known of the nuclei, as for an impurity."""
    total = STRAY * len(reading.strays) - 0.5 * sum(reading.counts)
    for _, j, roof in reading.groups:
        other = 0.05 * couplings.hetero_coupling(j, couplings.LARGEST_J["other"])
        total += math.log(RESOLUTION * (couplings.proton_coupling(j) + other) + 1e-12)
        total += couplings.roof_prior(roof, j)
    return total


def crowd_odds(ppm: float, premises: Premises, symmetry: float = 0.0) -> Floats:
    """Of an "m" at this shift, per ppm, for each number of nuclei.

    One that is symmetric is mostly one group of second order, and not several that overlap.
    """
    several = _by_count(_CROWD, premises.most)
    beyond = np.arange(len(_CROWD) + 1, premises.most + 1)
    several[beyond] = 0.025 * (7 / beyond) ** 2
    if not premises.protons:
        return 0.1 * SIGNALS * UNNAMED * several
    odds = 1e-6 * several
    several *= 1 - 0.7 * symmetry
    for group in _possible(premises):
        one = 0.7 * symmetry * (1 - group.partners[0])
        holding = several * (np.arange(len(several)) >= min(group.nuclei))  # a methyl has three
        own = one * _by_count(group.nuclei, premises.most) + holding
        odds += premises.at(group, ppm) * own
    return SIGNALS * UNNAMED * odds


def multiplet_odds(reading: Splitting, ppm: float, premises: Premises) -> dict[int | None, Floats]:
    """Of this reading, per ppm, for each number of nuclei.

    They are given apart for each coupling that may be one to another nucleus, and for none.
    """
    shape = sum(couplings.roof_prior(roof, j) for _, j, roof in reading.groups)
    common = SIGNALS * (1 - UNNAMED) * math.exp(shape + STRAY * len(reading.strays))
    sharp, broad = (
        common * math.exp(couplings.width_prior(reading.fwhm, premises.sharpest, exchanging=each))
        for each in (False, True)
    )
    if not premises.protons:
        split = math.prod(_to_other_nucleus(n, j, premises) for n, j, _ in reading.groups)
        return {None: 0.1 * broad * split * _by_count(_OTHER_NUCLEI, premises.most)}
    if reading.form == "boron":
        chance = 0.02 * _to_other_nucleus(
            1, reading.j[0], premises._replace(has=frozenset("B"), hetero=1)
        )
        return {0: broad * chance * _by_count({1: 0.2, 2: 0.1, 3: 0.3, 4: 0.4}, premises.most)}
    if reading.form == "AB":
        chance = 0.2 * (premises.at(GROUPS["methylene"], ppm) + 0.003) * _GEMINAL(reading.j[0])
        apart = RESOLUTION / 40  # its two shifts lie within some 40 Hz
        return {0: sharp * chance * RESOLUTION * apart * _by_count(_AB, premises.most)}
    odds = {}
    for hetero in [None, *range(len(reading.j) if premises.largest_j else 0)]:
        own = [each for k, each in enumerate(reading.groups) if k != hetero]
        odds[hetero] = np.zeros(premises.most + 1)
        for group in _possible(premises):
            chance = premises.at(group, ppm) * _split(group, own)
            if hetero is not None:
                chance *= group.hetero * _to_other_nucleus(
                    reading.counts[hetero], reading.j[hetero], premises
                )
            if chance:
                width = broad if group.needs == "XH" else sharp
                odds[hetero] += chance * width * _by_count(group.nuclei, premises.most)
    return odds


def in_pairs(odds: Floats) -> Floats:
    """The same in a symmetric molecule."""
    doubled = np.zeros(odds.shape)
    doubled[..., ::2] = odds[..., : (odds.shape[-1] + 1) // 2]
    return 0.25 * odds + 0.75 * doubled


def _possible(premises: Premises) -> list[NucleusGroup]:
    return [group for group in GROUPS.values() if not group.needs or group.needs in premises.has]


def _by_count(odds: dict[int, float], most: int) -> Floats:
    """A number that is not listed is not impossible, as signals coincide."""
    found = 2e-3 / np.arange(1.0, most + 2)
    found[0] = 0
    for count, chance in odds.items():
        found[count : count + 1] = chance
    return found


def _split(group: NucleusGroup, splittings: list[tuple[int, float, float]]) -> float:
    chance = 1.0
    for is_large, odds, density, equal in (
        (True, group.partners, group.j, group.equal),
        (False, group.distant, couplings.SMALL_J, 0.6),
    ):
        own = [(count, j) for count, j, _ in splittings if (j >= LARGE_J) == is_large]
        partners = sum(count for count, _ in own)
        chance *= odds[partners] if partners < len(odds) else 1e-4
        if own:
            chance *= equal ** (partners - len(own)) * (1 - equal) ** (len(own) - 1)
            chance *= math.factorial(len(own)) * math.prod(RESOLUTION * density(j) for _, j in own)
    return chance


def _to_other_nucleus(partners: int, j: float, premises: Premises) -> float:
    density = couplings.hetero_coupling(j, premises.largest_j)
    return (
        (premises.hetero if premises.protons else 1)
        * _HETERO_PARTNERS[partners]
        * RESOLUTION
        * density
    )
