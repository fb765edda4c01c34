"""What a decoupled 13C spectrum holds: carbons, their couplings to F and P, and foreign lines.

A rate is the number of such lines that a spectrum is expected to have. Sizes are logarithms of
areas, and `unit` is that of one carbon with protons. Couplings and their shifts span the textbook
ranges; the other numbers are judgements.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from nmrwidgets.fitting.search.priors._density import Density
from nmrwidgets.spectra import Array, Floats

CARBONS = 12.0  # the rate of a compound's distinct carbons
_SHIFTS = Density(
    {-20: 0.02, 5: 0.05, 14: 1, 35: 1, 60: 0.7, 85: 0.3, 100: 0.2, 112: 0.8, 124: 2, 128: 5}
    | {131: 2, 140: 1, 150: 0.5, 172: 0.5, 182: 0.08, 215: 0.05, 240: 0.002}
)
_ANYWHERE = 1e-6  # per ppm, for carbenes, iodides and a wrong axis
# The share of the carbons at a shift that have no proton.
_QUATERNARY = {20: 0.003, 40: 0.1, 70: 0.1, 85: 0.3, 115: 0.2, 129: 0.2, 136: 0.65, 155: 0.9}
_EQUIVALENT = {1: 0.72, 2: 0.21, 3: 0.03, 4: 0.025, 6: 0.01, 9: 0.003, 12: 0.002}
_SCATTER, _QUATERNARY_SCATTER = 0.25, 0.4  # of sizes, by relaxation and the Overhauser effect
_OUTLIERS, _OUTLIER_SCATTER = 0.04, 0.9  # such as lines that exchange broadens

# What differs from sample to sample, each with its probability.
_QUATERNARY_AREAS = {0.1: 0.1, 0.18: 0.25, 0.3: 0.35, 0.5: 0.2, 0.85: 0.1}  # of the unit's
# The rates of two kinds of impurity. Traces are ever more numerous the smaller they are, and their
# rate is of those over _TRACE. The lines of a minor compound are about _MINOR each.
_IMPURITY_RATES = {
    (0.02, 0.1): 0.25, (0.02, 3.0): 0.1, (0.15, 0.1): 0.15, (0.15, 3.0): 0.1,
    (0.7, 0.1): 0.1, (0.7, 4.0): 0.1, (3.0, 2.0): 0.12, (12.0, 2.0): 0.08,
}  # fmt: skip
_TRACE, _LARGEST_TRACE, _MINOR, _MINOR_SCATTER = 0.03, 0.15, 0.06, 0.6  # of the unit
# Whether it is edited (APT, DEPT, DEPTQ), and its quaternaries' sign against the largest line's.
_EDITING = {(False, 1): 0.6, (True, 1): 0.2, (True, -1): 0.2}
_WRONG_SIGN = 0.002
_METHYLENE = {0: 0.1, 20: 0.2, 28: 0.6, 65: 0.5, 85: 0.05, 120: 0.03}  # of carbons with protons


@dataclass(frozen=True)
class CarbonSamples:
    """All the ways in which a sample and its experiment may be, one at each index."""

    unit: Floats
    quaternary: Floats  # the size of a carbon without protons
    traces: Floats  # the rate of their lines
    minor: Floats  # and of those of a minor compound
    edited: Array
    sign: Array  # of quaternary carbons
    prior: Floats

    @classmethod
    def below(cls, largest: float) -> "CarbonSamples":
        """For a spectrum whose largest line has this size and points up."""
        units = largest + np.arange(1.0, -3.3, -0.2)
        tables: list[dict[Any, float]] = [_QUATERNARY_AREAS, _IMPURITY_RATES, _EDITING]
        unit, *chosen = np.indices([len(units), *map(len, tables)]).reshape(4, -1)
        pairs = list(zip(tables, chosen, strict=True))
        area, rates, editing = (np.array(list(table))[k] for table, k in pairs)
        prior = np.sum([np.log(list(table.values()))[k] for table, k in pairs], axis=0)
        (traces, minor), (edited, sign) = rates.T, editing.T
        return cls(units[unit], units[unit] + np.log(area), traces, minor, edited > 0, sign, prior)

    def only(self, chosen: Array) -> "CarbonSamples":
        return CarbonSamples(*(column[chosen] for column in vars(self).values()))

    def carbon(self, ppm: Floats, areas: Floats, is_quaternary: Array | bool = False) -> Floats:
        """The density of a carbon's size and sign, with a row for each of these areas."""
        sizes, signs = np.log(abs(areas))[:, None], np.sign(areas)[:, None]
        quaternary = np.where(is_quaternary, 1, _at(ppm, _QUATERNARY))[:, None]
        methylene = _at(ppm, _METHYLENE)[:, None]
        like_quaternary = signs == self.sign
        plain = np.where(like_quaternary, 1, _WRONG_SIGN)
        edited = np.where(like_quaternary, methylene, 1 - methylene)
        with_protons = _size_density(sizes, self.unit, _SCATTER)
        with_protons *= np.where(self.edited, edited, plain)
        without = _size_density(sizes, self.quaternary, _QUATERNARY_SCATTER) * plain
        return (1 - quaternary) * with_protons + quaternary * without

    def impurity(self, areas: Floats) -> Floats:
        """The rate of impurities' lines for each unit of size, laid out likewise."""
        share = abs(areas)[:, None] / np.exp(self.unit)
        signs = np.where(self.edited, 0.5, np.where(areas[:, None] > 0, 1, 0.1))
        traces = self.traces * _TRACE / share / (1 + (share / _LARGEST_TRACE) ** 2)
        return signs * (traces + self.minor * normal(np.log(share / _MINOR), _MINOR_SCATTER))

    def impurities_above(self, area: float) -> Floats:
        """The integral of that rate, from this area up."""
        share = area / np.exp(self.unit)
        traces = _TRACE / share - _TRACE / _LARGEST_TRACE * np.arctan(_LARGEST_TRACE / share)
        minor = scipy.special.ndtr(np.log(_MINOR / share) / _MINOR_SCATTER)
        return self.traces * traces + self.minor * minor


def shift_density(ppm: float) -> float:
    """Of organic carbons, per ppm."""
    return _SHIFTS(ppm) + _ANYWHERE


def _at(ppm: Floats, table: dict[int, float]) -> Floats:
    return np.interp(ppm, list(table), list(table.values()))


def _size_density(sizes: Floats, of_one: Floats, scatter: float) -> Floats:
    """Of a line of any number of equivalent carbons."""
    levels, back = np.unique(of_one, return_inverse=True)
    miss = (sizes - levels)[..., None] - np.log(list(_EQUIVALENT))
    density = (1 - _OUTLIERS) * normal(miss, scatter) + _OUTLIERS * normal(miss, _OUTLIER_SCATTER)
    return (density @ list(_EQUIVALENT.values()))[:, back]


def normal(miss: Floats, scatter: float) -> Floats:
    return np.exp(-((miss / scatter) ** 2) / 2) / (scatter * np.sqrt(2 * np.pi))


class Stray(NamedTuple):
    """A line that is known to come at a certain place."""

    label: str
    kind: str
    rate: float
    ppm: float
    ppm_scatter: float
    share: float  # of a typical carbon's area
    size_scatter: float


# Solvent with a proton in place of a deuteron; its shift and share are from the solvent's own.
PROTONATED_SOLVENT = Stray("", "solvent", 1.0, 0.3, 0.3, 0.02, 0.9)
_SILANES = (
    Stray("TMS", "reference", 0.3, 0.0, 0.3, 0.3, 2.0),
    Stray("silicone grease", "impurity", 0.2, 1.15, 0.15, 0.05, 2.0),
)
_IN_CHLOROFORM = (
    Stray("grease", "impurity", 0.2, 29.8, 0.1, 0.025, 0.9),
    Stray("acetone", "impurity", 0.2, 31.0, 0.1, 0.025, 0.9),
    Stray("dichloromethane", "impurity", 0.2, 53.55, 0.1, 0.025, 0.9),
)
SPIKES = 0.1  # the rate of lines that are one point wide, and of one at the carrier
NOISE_TAILS = 1.2  # by which the noise's rare tops exceed those of a normal distribution


def strays(solvent: str | None, atoms: Counter[str] | None) -> tuple[Stray, ...]:
    """Those to expect. A compound with silicon has lines of its own where the silanes are."""
    silanes = () if atoms and atoms["Si"] else _SILANES
    return (*silanes, *(_IN_CHLOROFORM if solvent == "CDCl3" else ()))


class Partner(NamedTuple):
    """Equivalent nuclei that split carbons."""

    element: str
    nuclei: int
    share: float  # of all compounds, that have it
    unseen: float  # the probability that the carbon which bears it is not seen as a multiplet


class CarbonCoupling(NamedTuple):
    partner: Partner
    nuclei: int  # that split this carbon alike
    rate: float
    j: Density
    ppm: Density = _SHIFTS
    bonded: bool = False

    @property
    def is_of_quaternary(self) -> bool:
        return self.bonded and self.partner in (_ARYL_F, _CF3)


_ARYL_F, _ALKYL_F = Partner("F", 1, 0.04, 0.02), Partner("F", 1, 0.01, 0.01)
_CF2, _CF3 = Partner("F", 2, 0.01, 0.1), Partner("F", 3, 0.04, 0.2)
_P = Partner("P", 1, 0.02, 1.0)


def _between(low: float, high: float) -> Density:
    margin = (high - low) / 4
    return Density({low - margin: 0, low: 1, high: 1, high + margin: 0})


_RING = Density({10: 0.01, 95: 0.02, 103: 0.5, 115: 1, 135: 1, 150: 0.3, 170: 0.05, 200: 0})
_REMOTE_J = Density({0.5: 1, 4: 1, 6: 0.15, 10: 0})
_ARYL_J = Density({1: 1, 9: 1, 12: 0.4, 18: 0.4, 21: 0.9, 25: 0.5, 29: 0.05, 40: 0})
# Ethers, then those on carbon, then triflates.
_CF3_J = Density({252: 0, 257: 0.4, 266: 0.2, 272: 1, 290: 0.4, 305: 0.05, 320: 0.7, 335: 0})
_P_J = Density({1: 1, 12: 1, 20: 0.35, 30: 0.04, 45: 0.03, 70: 0.05, 145: 0.025, 200: 0})
COUPLINGS = (
    CarbonCoupling(_ARYL_F, 1, 1.0, _between(238, 258), _between(142, 166), bonded=True),
    CarbonCoupling(_ARYL_F, 1, 4.0, _ARYL_J, _RING),
    CarbonCoupling(_ARYL_F, 2, 0.3, _ARYL_J, _RING),
    CarbonCoupling(_ALKYL_F, 1, 0.5, _between(165, 215), _between(80, 110), bonded=True),
    CarbonCoupling(_ALKYL_F, 1, 3.0, Density({1: 1, 9: 0.6, 14: 0.2, 18: 1, 24: 1, 34: 0})),
    CarbonCoupling(_CF2, 2, 0.5, _between(238, 285), _between(106, 126), bonded=True),
    CarbonCoupling(_CF2, 2, 2.5, Density({1: 1, 7: 1, 12: 0.1, 21: 0.7, 30: 0.7, 38: 0})),
    CarbonCoupling(_CF3, 3, 1.0, _CF3_J, _between(115, 127), bonded=True),
    CarbonCoupling(_CF3, 3, 0.8, _between(28, 40)),
    CarbonCoupling(_CF3, 3, 1.0, _REMOTE_J),
    CarbonCoupling(_CF3, 6, 0.1, _REMOTE_J),
    CarbonCoupling(_CF3, 6, 0.03, _between(28, 36)),
    CarbonCoupling(_P, 1, 5.0, _P_J),
    CarbonCoupling(_P, 1, 1.0, _between(64, 72), _between(14, 32)),  # an alkyl on P=O
    CarbonCoupling(_P, 2, 1.0, _P_J),
)
SECOND_COUPLING = 0.1  # the rate of a further splitting, as a share of its rate alone


def is_possible(coupling: CarbonCoupling, atoms: Counter[str] | None) -> bool:
    return atoms is None or atoms[coupling.partner.element] >= coupling.nuclei


def partners_prior(couplings: Iterable[CarbonCoupling], atoms: Counter[str] | None) -> float:
    """That a compound has all the partners which these couplings need."""
    bonded, needed = Counter[Partner](), Counter[Partner]()
    for each in couplings:
        bonded[each.partner] += each.bonded * each.nuclei
        needed[each.partner] = max(needed[each.partner], each.nuclei, bonded[each.partner])
    prior = sum(np.log(partner.unseen) for partner in needed if not bonded[partner])
    if atoms is None:
        # A partner that nothing vouches for has to show in as many carbons as it usually does.
        rates = sum(each.rate for each in COUPLINGS if each.partner in needed)
        return float(prior + sum(np.log(partner.share) for partner in needed) - rates)
    left = atoms.copy()
    for partner, nuclei in needed.items():
        left[partner.element] -= nuclei
    return float(prior) if min(left.values()) >= 0 else -np.inf
