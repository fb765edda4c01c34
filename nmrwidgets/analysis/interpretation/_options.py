"""The ways to read one stretch of a spectrum as the compound's, and their scores for each count."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nmrwidgets.analysis.interpretation._absorption import Absorption
from nmrwidgets.analysis.interpretation._methyls import gain_by_methyls
from nmrwidgets.analysis.interpretation._signal import Signal
from nmrwidgets.fitting.search import (
    CROWD_MISFIT,
    SHAPE_ERROR,
    Outline,
    Splitting,
    evidence,
    priors,
    readings_of,
)
from nmrwidgets.spectra import Array, Floats

_LEAST_POINTS = 12
_SECOND_ORDER = 0.11  # the misfit that a symmetric signal's best pattern leaves, if it has none
_ASYMMETRY = 0.2  # at which a stretch is hardly one signal
_ONE_TOP = 2.0  # the most resolved lines that a singlet earns evidence for
_WIDEST = 75.0  # Hz that couplings between protons span
_LARGEST_J = 21.0  # Hz, between protons


class Partners(NamedTuple):
    """The other signals, in which a coupling needs room for its other end."""

    signals: Sequence[Signal]

    def prior(self, reading: Splitting, which: int, nuclei: Array) -> Floats:
        """Of one of its couplings, for each number of nuclei. Both ends count the same pairs."""
        count, j, roof = reading.groups[which]
        room, seen = np.zeros(len(nuclei)), False
        for other in self.signals:
            apart = other.hz - reading.hz
            if abs(roof) > 0.2 and not 0 < apart * roof < 4 * j:  # a steep roof points at it
                continue
            own = other.reading
            if own is None:
                room += other.nuclei * min((other.lines[-1] - other.lines[0] + other.width) / j, 8)
                continue
            for others, hz, _ in own.groups:
                # The mean of unequal couplings may stand for each of them.
                if abs(hz - j) < priors.SAME_J * (1 + (max(count, others) > 1)):
                    room += other.nuclei * np.minimum(others, nuclei)  # each pair only once
                    seen |= abs(hz - j) < priors.SAME_J / 2
            # A broader line may hide a few partners, until exchange decouples it.
            hidden = np.sqrt(max(own.fwhm**2 - reading.fwhm**2, 0)) / j
            room += other.nuclei * min(hidden, 3) * (0.7 < hidden < 8)
        lacking = (1 - room / np.maximum(nuclei * count, 1)).clip(0)
        weight = 1 if j >= priors.LARGE_J else j / (2 * priors.LARGE_J)
        return weight * (
            priors.NO_PARTNER * np.minimum(2 * lacking, 1) + priors.SEEN_PARTNER * seen
        )


@dataclass(frozen=True, eq=False)
class SignalOption:
    """No reading, which is an "m"; or one; or two alike that share the nuclei."""

    readings: tuple[Splitting, ...]
    evidence: float
    odds: dict[int | None, Floats]  # as from `priors.multiplet_odds`

    def scores(self, partners: Partners | None) -> Floats:
        """For each number of nuclei: a row for most molecules, and one for symmetric ones."""
        nuclei = np.arange(len(next(iter(self.odds.values()))))
        total = np.zeros(len(nuclei))
        for hetero, odds in self.odds.items():
            prior = np.zeros(len(nuclei))
            if partners and self.readings:
                for which in set(range(len(self.readings[0].j))) - {hetero}:
                    prior += partners.prior(self.readings[0], which, nuclei)
            total += odds * np.exp(prior)
        scores = np.log(np.array([total, priors.in_pairs(total)]) + 1e-300)
        if len(self.readings) == 2:
            each, scores = scores, np.full(scores.shape, -np.inf)
            second = each[:, : (len(nuclei) + 1) // 2]
            alike = np.where(nuclei[::2] == 6, priors.ALIKE_METHYLS, priors.ALIKE)
            scores[:, ::2] = second + priors.ANOTHER_SIGNAL + alike
        return self.evidence + scores


def symmetry_of(asymmetry: float) -> float:
    """From 1 for a stretch that is its own mirror image, to 0."""
    return float(np.exp(-((asymmetry / _ASYMMETRY) ** 2)))


def hoped_for(
    absorption: Absorption, signal: Signal, asymmetry: float, ppm: float, premises: priors.Premises
) -> list[SignalOption]:
    """An "m" with about the most evidence that a pattern could give it, at no cost in time."""
    lines, outline = absorption.resolved_lines(signal), absorption.outline(signal)
    crowd = _as_crowd(outline, signal, lines, asymmetry, premises.sharpest)
    named = evidence(outline, 0.02 + asymmetry / 3, lines) + 3 - 1.5 * np.log2(lines)
    may_have_pattern = asymmetry < 2 * _ASYMMETRY and _is_narrow(signal, premises)
    best = max(crowd, named) if may_have_pattern else crowd
    return [
        SignalOption((), best, {None: priors.crowd_odds(ppm, premises, symmetry_of(asymmetry))})
    ]


def options_of(
    absorption: Absorption, signal: Signal, asymmetry: float, ppm: float, premises: priors.Premises
) -> list[SignalOption]:
    """The first is the "m"."""
    lines, outline = absorption.resolved_lines(signal), absorption.outline(signal)
    crowd = _as_crowd(outline, signal, lines, asymmetry, premises.sharpest)
    as_crowd = priors.crowd_odds(ppm, premises, symmetry_of(asymmetry))
    found = [SignalOption((), crowd, {None: as_crowd})]
    if (
        len(outline.hz) < _LEAST_POINTS
        or asymmetry > 2 * _ASYMMETRY
        or not _is_narrow(signal, premises)
    ):
        return found
    span = signal.lines[-1] - signal.lines[0]
    largest = max(_LARGEST_J, min(premises.largest_j, 1.05 * span))
    for reading in readings_of(outline, signal.lines, largest, boron="B" in premises.has):
        # Outer lines beyond the outline, or a pedestal under it, show in its area.
        miss = np.log(max(reading.area / signal.area, 1e-3)) / 0.15
        own = evidence(outline, reading.misfit, lines)
        if not reading.j:  # one line under many tops explains only their envelope
            own = min(own, evidence(outline, reading.misfit, min(lines, _ONE_TOP)))
        own -= 2.5 * np.log1p(miss**2 / 4)
        found.append(SignalOption((reading,), own, priors.multiplet_odds(reading, ppm, premises)))
        for pair, uneven in _as_two(reading) if premises.protons else ():
            odds = priors.multiplet_odds(pair[0], ppm, premises)
            found.append(SignalOption(pair, own + uneven, odds))
    # A few tall lines that leave a little over may be a methyl's, on other protons' signal.
    simple = (r.misfit for each in found for r in each.readings if sum(r.counts) < 3)
    if premises.protons and 2 * SHAPE_ERROR < min(simple, default=0) < CROWD_MISFIT:
        as_crowd *= np.exp(gain_by_methyls(absorption, signal, ppm, premises))
    return found


def _as_crowd(
    outline: Outline, signal: Signal, lines: float, asymmetry: float, sharpest: float
) -> float:
    """Symmetry is evidence for one signal of second order, which takes more than a line or two."""
    enough = min((len(signal.lines) * max(signal.width / (2 * sharpest), 1) - 1) / 4, 1)
    return evidence(outline, _SECOND_ORDER, lines) * symmetry_of(asymmetry) * enough


def _is_narrow(signal: Signal, premises: priors.Premises) -> bool:
    return signal.lines[-1] - signal.lines[0] < _WIDEST + 3 * premises.largest_j


def _as_two(reading: Splitting) -> Iterator[tuple[tuple[Splitting, Splitting], float]]:
    """One of its splittings may be the distance between two like signals; and the prior of that."""
    simple = reading.form == "first order" and sum(reading.counts) <= 3
    for which, (count, j, roof) in enumerate(reading.groups if simple else ()):
        groups = reading.groups
        groups[which] = count - 1, j, roof
        one = replace(reading.split_by(groups), area=reading.area / 2)
        pair = replace(one, hz=one.hz + j / 2), replace(one, hz=one.hz - j / 2)
        yield pair, priors.roof_prior(roof, 0)


def share_as_one(reading: Splitting, ppm: float) -> float:
    """By the priors alone, that these lines are one multiplet of protons and not two alike."""
    premises = priors.Premises(True, frozenset({"XH"}), reading.fwhm, most=12, hetero=0)
    one, two = priors.multiplet_odds(reading, ppm, premises)[None].sum(), 1e-300
    for (half, _), _ in _as_two(reading):
        alike = np.exp(priors.ANOTHER_SIGNAL + priors.ALIKE)
        two += alike * priors.multiplet_odds(half, ppm, premises)[None].sum()
    return float(one / (one + two))


def signals_of(signal: Signal, option: SignalOption) -> list[Signal]:
    """A stretch whose nuclei are counted, under this option."""
    if len(option.readings) < 2:
        return [replace(signal, reading=next(iter(option.readings), None))]
    half = replace(signal, nuclei=signal.nuclei // 2, area=signal.area / 2)
    return [replace(half, reading=each, centre=each.hz) for each in option.readings]
