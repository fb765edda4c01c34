"""What a signal may be, if it is not the compound's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from nmrwidgets.analysis.interpretation._absorption import Absorption
from nmrwidgets.analysis.interpretation._signal import Signal
from nmrwidgets.analysis.interpretation._solvent import Solvent, offset_of
from nmrwidgets.chemistry import impurities_in
from nmrwidgets.fitting.search import priors
from nmrwidgets.spectra import Floats

_NO_SINGLET = 0.02  # that what should be one line shows as several
_IN_REACH = 4 * priors.SAME_SHIFT
_LITTLE = 1.0  # nuclei's worth of a known impurity that is no surprise
# Kind, label, the odds per ppm of being just there, and the area that is no surprise.
_Known = tuple[str, str, float, float]
_SILYL_SATELLITES = 4.0  # Hz from the line


@dataclass(frozen=True, eq=False)
class Foreign:
    """Areas are in nuclei of the compound, one for each unit of area that is tried."""

    absorption: Absorption
    solvent: Solvent | None
    nucleus: str
    mhz: float

    @cached_property
    def _offset(self) -> float:
        return offset_of(self.solvent, self.nucleus, self.mhz)

    @cached_property
    def _whole_area(self) -> float:
        return sum(abs(self.absorption.area(*ends)) for ends in self.absorption.survey.ranges)

    @property
    def is_protic(self) -> bool:
        return bool(self.solvent and self.solvent.is_protic)

    @property
    def expects_water(self) -> bool:
        """As one signal. That of a protic solvent is often suppressed, and then in pieces."""
        return self.nucleus == "1H" and self.solvent is not None and not self.is_protic

    def ppm(self, hz: float) -> float:
        """On the axis that the solvent shows."""
        return (hz - self._offset) / self.mhz

    def odds(self, signal: Signal, areas: Floats, *, single: bool) -> dict[tuple[str, str], Floats]:
        """By kind and label, of what is a `single` line or else may have any pattern."""
        found = {}
        if not single:
            trace = priors.trace_odds(areas, signal.width / self.mhz, lone=signal.is_lone)
            found["impurity", ""] = trace if self.nucleus == "1H" else trace / 20
        known = self._singlets if single else self._multiplets
        for kind, label, chance, usual in known(signal) if self.nucleus == "1H" else ():
            if chance > 1e-4:
                found[kind, label] = chance * priors.amount_odds(areas, usual)
        return found

    def water(self, signal: Signal, areas: Floats) -> Floats:
        """The odds that it is water."""
        shape = np.exp(priors.ANY_WIDTH) * (1 if signal.is_lone else _NO_SINGLET)
        listed = self.solvent.standard.water or 0 if self.solvent else 0
        # What moves it far is exchange, which also broadens it.
        if self.ppm(signal.centre) - listed > 0.2 and signal.width < 3 * self.absorption.sharpest:
            shape *= _NO_SINGLET
        return shape * self._water_at(signal.centre) * self._water_amounts(areas)

    def water_under(self, signal: Signal, areas: Floats, nuclei: Floats) -> Floats:
        """The odds that water makes up what it has beyond these nuclei."""
        span = (signal.lines[-1] - signal.lines[0] + 4 * signal.width) / self.mhz
        here = max(map(self._water_at, signal.lines)) * span
        excess = (areas - nuclei).clip(0.25)
        return min(here, 1) * (areas > nuclei) * areas / excess * self._water_amounts(excess)

    def _water_at(self, hz: float) -> float:
        if self.solvent is None or not self.expects_water:
            return 0.0
        return (1 - priors.DRY) * priors.WATER(self.ppm(hz) - (self.solvent.standard.water or 0))

    def _water_amounts(self, areas: Floats) -> Floats:
        thirsty = self.solvent is not None and self.solvent.name == "DMSO-d6"
        return priors.amount_odds(areas, 20 if thirsty else 5)

    def _singlets(self, signal: Signal) -> Iterator[_Known]:
        ppm, solvent = self.ppm(signal.centre), self.solvent
        aqueous = solvent is not None and solvent.name == "D2O"
        shape = 1 if signal.is_lone else _NO_SINGLET
        silyl = abs(np.subtract(signal.lines, signal.centre)).max() < _SILYL_SATELLITES
        error = 0.05 if aqueous else priors.SAME_SHIFT
        at_zero = max(priors.normal(each, error) for each in (ppm, signal.centre / self.mhz))
        reference = priors.REFERENCE * at_zero * (1 if silyl else shape)
        yield "reference", "DSS or TSP" if aqueous else "TMS", reference, 100
        if solvent is None:
            return
        if solvent.is_protic:
            place = priors.PROTIC_WATER(ppm - (solvent.standard.water or 0))
            yield "solvent", "water", place * max(shape, 0.2), 1e4
        for other in solvent.standard.signals["1H"][1:]:
            yield "solvent", solvent.name, priors.normal(ppm - other.ppm, error), 300
        excess = max(np.log(signal.width / self.absorption.sharpest) - 0.5, 0)
        sharp = max(np.exp(-((excess / 0.25) ** 2) / 2), 1e-3)
        for name, ((_, listed), *others) in impurities_in(solvent.name).items():
            if not others and abs(listed - ppm) < _IN_REACH:
                odds = priors.impurity_odds(name) * priors.normal(ppm - listed, priors.SAME_SHIFT)
                odds *= priors.minor_odds(signal.area / self._whole_area)
                yield "impurity", name, odds * shape * sharp, _LITTLE

    def _multiplets(self, signal: Signal) -> Iterator[_Known]:
        ppm = self.ppm(signal.centre)
        for name, signals in impurities_in(self.solvent.name if self.solvent else "").items():
            protons, listed = min(signals, key=lambda each: abs(each[1] - ppm))
            if len(signals) > 1 and abs(listed - ppm) < _IN_REACH:
                odds = priors.impurity_odds(name) * priors.normal(ppm - listed, priors.SAME_SHIFT)
                for others, place in signals:
                    if place != listed and name != "grease":  # a mixture, in any proportion
                        odds *= self._sibling(place + ppm - listed, signal.area * others / protons)
                whole = signal.area * sum(each for each, _ in signals) / protons
                odds *= priors.minor_odds(whole / self._whole_area)
                yield "impurity", name, odds, _LITTLE

    def _sibling(self, ppm: float, area: float) -> float:
        """An impurity's other signal is there in proportion, or under a larger one, or missing."""
        hz, reach = ppm * self.mhz + self._offset, 12 + priors.SAME_SHIFT * self.mhz
        there = self.absorption.between(hz - reach, hz + reach)
        share, is_centred = there.area / area, abs(there.centre - hz) < reach / 2
        if share < 0.4:
            return 0.005
        return np.exp(priors.ITS_OTHER_SIGNAL) if share < 1.7 and is_centred else 1


def heavy_satellites(
    clusters: Sequence[Signal], element: str
) -> Iterator[tuple[Signal, list[Signal]]]:
    """Each signal that has the satellites of this element, with those."""
    label, abundance = priors.SATELLITES[element]
    expected = abundance / 2 / (1 - abundance)
    for host in clusters:
        near = [
            each
            for each in clusters
            if abs(each.centre - host.centre) < priors.LARGEST_J["other"]
            and abs(np.log(each.area / host.area / expected)) < 0.5
        ]
        for below, above in combinations(near, 2):
            miss = abs(below.centre + above.centre - 2 * host.centre)
            if miss < 2 + 0.04 * (above.centre - below.centre):
                yield host, [replace(s, kind="satellite", label=label) for s in (below, above)]
                break


def with_carbon_satellites(signals: Sequence[Signal]) -> list[Signal]:
    """With the unknown impurities named that are a mirrored pair around a far larger signal."""

    def is_satellite(signal: Signal) -> bool:
        return any(
            55 < abs(host.centre - signal.centre) < 130
            and 0.002 < signal.area / host.area < 0.012
            and any(abs(signal.centre + twin.centre - 2 * host.centre) < 8 for twin in signals)
            for host in signals
        )

    return [
        replace(each, kind="satellite", label="13C")
        if (each.kind, each.label) == ("impurity", "") and is_satellite(each)
        else each
        for each in signals
    ]
