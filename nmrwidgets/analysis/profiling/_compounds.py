"""A library entry, checked and turned into spin systems with bounds on their shifts."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from nmrwidgets.models.components import Pair, require_solvable
from nmrwidgets.spectra import Floats, InputError, choice, number, positive, shown, whole

Entry = dict[str, Any]  # one compound, as a library file holds it

LIBRARY_PH = 7.4
_USUAL_PH = (6.6, 8.2)  # what the bounds allow for where the pH is unknown
_PH_DOUBT = 0.3
_REACH, _WIDE_REACH, _RING_REACH = 0.02, 0.04, 0.25  # ppm either way
_RING_PPM = 6.5  # above this, a sensitive proton is on a ring that titrates
_NUCLEAR_SPINS = {"2H": 1.0, "13C": 0.5, "14N": 1.0, "15N": 0.5, "19F": 0.5, "31P": 0.5}
_MOST_SUBSPECTRA = 256
_MOST_SPINS = 200
_WIDEST_HZ = 1000.0


@dataclass(frozen=True, eq=False)
class System:
    """Protons that couple to no others in their compound. Arrays run over its groups of spins."""

    labels: tuple[str, ...]
    ppm: Floats
    low: Floats
    high: Floats
    counts: tuple[int, ...]
    couplings: dict[Pair, float]
    weight: float  # such systems in a molecule
    subspectra: Floats  # for each state of the other nuclei, the Hz that it adds to each shift
    lines: Floats | None  # rows of Hz and weight: a lone group's measured multiplet


@dataclass(frozen=True, eq=False)
class Compound:
    name: str
    synonyms: tuple[str, ...]
    flags: frozenset[str]
    systems: tuple[System, ...]
    pka: Floats
    limits: dict[str, Floats]  # by label: the shift in each form, the most protonated first
    entry: Entry

    def titration(self, system: System, ph: float) -> Floats:
        """How far each shift lies from the listed one."""
        change = _populations(self.pka, ph) - _populations(self.pka, LIBRARY_PH)
        return np.array([self.limits[k] @ change if k in self.limits else 0 for k in system.labels])

    def at_ph(self, ph: float | None) -> tuple[System, ...]:
        if not self.limits:
            return self.systems
        span = _USUAL_PH if ph is None else (ph - _PH_DOUBT, ph + _PH_DOUBT)
        moved = []
        for system in self.systems:
            ends = [self.titration(system, end) for end in span]
            ppm = system.ppm + self.titration(system, LIBRARY_PH if ph is None else ph)
            low, high = system.low + np.minimum(*ends), system.high + np.maximum(*ends)
            moved.append(replace(system, ppm=ppm, low=low, high=high))
        return tuple(moved)


def compound_from(entry: Any) -> Compound:
    name = entry.get("name") if isinstance(entry, Mapping) else None
    if not isinstance(name, str) or not name.strip():
        raise InputError(
            f"A compound needs a 'name' and 'subsystems', but got {shown(entry)}. "
            "nw.Library()['Alanine'] shows the form."
        )
    try:
        return _compound(name.strip(), dict(entry))
    except InputError as error:
        raise InputError(f"In the compound {shown(name)}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        fault = f"lacks {error}" if isinstance(error, KeyError) else f"is malformed ({error})"
        raise InputError(
            f"The compound {shown(name)} {fault}. nw.Library()['Alanine'] shows the form."
        ) from None


def _compound(name: str, entry: Entry) -> Compound:
    titration = entry.get("titration") or {"pKa": [], "limits": {}}
    pka = np.array([number(value, "A pKa") for value in titration["pKa"]])
    limits = {
        label: np.array([number(value, "A limiting shift") for value in values])
        for label, values in titration["limits"].items()
    }
    flags = frozenset(_words(entry, "flags"))
    systems = [_system(part, flags, set(limits)) for part in entry["subsystems"]]
    labels = [label for system in systems for label in system.labels]
    if not 0 < len(labels) <= _MOST_SPINS or len(set(labels)) < len(labels):
        raise InputError(
            f"It needs 1 to {_MOST_SPINS} spins, each with its own label, but has {shown(labels)}."
        )
    for label, values in limits.items():
        if label not in labels or len(values) != len(pka) + 1:
            raise InputError(
                f"The titration of {shown(label)} must name a spin and list {len(pka) + 1} "
                "limits, one more than there are pKa values."
            )
    return Compound(name, _words(entry, "synonyms"), flags, _joined(systems), pka, limits, entry)


def _words(entry: Entry, key: str) -> tuple[str, ...]:
    words = entry.get(key) or ()
    return (words,) if isinstance(words, str) else tuple(word.strip() for word in words)


def _system(part: Mapping[str, Any], flags: frozenset[str], titrated: set[str]) -> System:
    if len(part["spins"]) > _MOST_SPINS:
        raise InputError(f"A subsystem has {len(part['spins'])} spins; the limit is {_MOST_SPINS}.")
    spins = [spin for spin in part["spins"] if spin.get("isotope", "1H") == "1H"]
    others = {spin["label"]: spin for spin in part["spins"] if spin not in spins}
    labels = tuple(spin["label"].strip() for spin in spins)
    ppm, low, high = np.array([_shift(spin, flags, titrated) for spin in spins]).T
    counts = tuple(whole(spin.get("count", 1), "count", 1, 1000) for spin in spins)
    couplings, weak = {}, {label: np.zeros(len(spins)) for label in others}
    for first, second, value in part.get("couplings") or ():
        if first == second or not {first, second} <= {*labels, *others}:
            raise InputError(
                f"A coupling joins two spins of its subsystem, {shown([*labels, *others])}, but "
                f"got {shown(first)} and {shown(second)}."
            )
        if abs(j := number(value, "A coupling")) > _WIDEST_HZ:
            raise InputError(f"A coupling is in Hz, up to {_WIDEST_HZ:g}, but got {j:g}.")
        first, second = sorted((first, second), key=[*labels, *others].index)
        if second in labels:
            couplings[labels.index(first), labels.index(second)] = j
        elif first in labels:
            weak[second][labels.index(first)] = j
    require_solvable(counts, tuple(couplings))
    weight = positive(part.get("weight", 1), "weight")
    subspectra = _subspectra(others, weak, len(spins))
    return System(labels, ppm, low, high, counts, couplings, weight, subspectra, _lines(spins))


def _shift(spin: Mapping[str, Any], flags: frozenset[str], titrated: set[str]) -> Floats:
    """A spin's shift, and the lowest and highest that it may take."""
    if not -5 <= (ppm := number(spin["shift"], "A shift")) <= 25:
        raise InputError(f"A shift is in ppm, from -5 to 25, but got {ppm:g}.")
    if "bounds" in spin:
        low, high = sorted(number(end, "A bound") for end in spin["bounds"])
        if not ppm - 2 <= low <= ppm <= high <= ppm + 2:
            raise InputError(
                f"Bounds must hold their shift and lie within 2 ppm of it, but got {low:g} to "
                f"{high:g} for {ppm:g}."
            )
        return np.array([ppm, low, high])
    reach = _REACH
    if flags & {"ph_sensitive", "wide_bounds", "exchangeable"}:
        unforeseen = ppm > _RING_PPM and spin["label"] not in titrated
        reach = _RING_REACH if unforeseen and "ph_sensitive" in flags else _WIDE_REACH
    return np.array([ppm, ppm - reach, ppm + reach])


def _subspectra(others: Mapping[str, Any], weak: Mapping[str, Floats], size: int) -> Floats:
    offsets = np.zeros((1, size))
    for label, other in others.items():
        spin = _NUCLEAR_SPINS[choice(other["isotope"], "isotope", _NUCLEAR_SPINS)]
        for _ in range(whole(other.get("count", 1), "count", 1, 8)):
            states = np.outer(np.arange(-spin, spin + 1), weak[label])
            offsets = (offsets[:, None] + states).reshape(-1, size)
            if len(offsets) > _MOST_SUBSPECTRA:
                raise InputError(
                    f"Its other nuclei have over {_MOST_SUBSPECTRA} states. Drop some."
                )
    return offsets


def _lines(spins: list[Mapping[str, Any]]) -> Floats | None:
    if not any("lines" in spin for spin in spins):
        return None
    rows = [(number(hz, "A line"), positive(size, "Its weight")) for hz, size in spins[0]["lines"]]
    lines = np.array(rows).reshape(-1, 2)
    if len(spins) > 1 or not rows or np.abs(lines[:, 0]).max() > _WIDEST_HZ:
        raise InputError(
            "A spin with 'lines' stands alone in its subsystem, and lists pairs of Hz from its "
            f"shift (up to {_WIDEST_HZ:g}) and weight."
        )
    return lines / [1, lines[:, 1].sum()]


def _joined(systems: list[System]) -> tuple[System, ...]:
    """Identical halves become one system, so that they move together."""

    def likeness(system: System) -> tuple[Any, ...]:
        spins = sorted(zip(system.ppm, system.low, system.high, system.counts, strict=True))
        pairs = sorted((*sorted(system.ppm[list(k)]), j) for k, j in system.couplings.items())
        return spins, pairs, repr(system.subspectra), repr(system.lines)

    halves = [
        list(alike) for _, alike in itertools.groupby(sorted(systems, key=likeness), likeness)
    ]
    return tuple(replace(alike[0], weight=sum(s.weight for s in alike)) for alike in halves)


def _populations(pka: Floats, ph: float) -> Floats:
    logs = np.append(0, np.cumsum(ph - pka))
    shares = 10 ** (logs - logs.max())
    return shares / shares.sum()
