"""Pople's notation: the spins that a name such as AA'BB'C stands for, and their symmetry."""

import itertools
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from nmrwidgets.models._values import Param, Tie, Value
from nmrwidgets.models.components._ladders import Pair
from nmrwidgets.spectra import InputError, shown

_GROUP = re.compile(r"([A-Z])('*)([1-9]\d{0,2})?('*)")
_PLAIN = str.maketrans(
    dict.fromkeys("′’`", "'")
    | dict.fromkeys('"″”', "''")
    | dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
    | dict.fromkeys(" _", "")
)


class Notation:
    """Gives the arguments of the spin system called `name`, from values that go by letter."""

    def __init__(self, notation: object, name: str) -> None:
        text = notation.translate(_PLAIN) if isinstance(notation, str) else ""
        groups = _GROUP.findall(text)
        self.labels = [letter + before + after for letter, before, _, after in groups]
        self.counts = [int(count or 1) for _, _, count, _ in groups]
        self._name, self._members = name, Counter(label[0] for label in self.labels)
        complete = [letter + "'" * k for letter, n in self._members.items() for k in range(n)]
        if not text or "".join(map("".join, groups)) != text or {*complete} != {*self.labels}:
            raise InputError(
                f"Unknown spin system {shown(notation)}. Give each shift a capital letter of its "
                "own, with a count or primes if it has them, as in ABX, A2B3 or AA'BB'."
            )
        spins = list(zip(self.labels, self.counts, strict=True))
        self.text = "".join(label + str(n) * (n > 1) for label, n in spins)
        self._fold = max(self._members.values())
        uneven = len({(label[0], n) for label, n in spins}) > len(self._members)
        if self._fold > 3 or {*self._members.values()} - {1, self._fold} or uneven:
            raise InputError(
                f"The primes of {shown(notation)} show no twofold or threefold symmetry, as those "
                "of AA'BB'C or AA'A''XX'X'' do. Make a SpinSystem with ties of your own."
            )

    def shifts(self, ppm: Any) -> list[Value]:
        given = self._by_letter(ppm, "ppm")
        return [
            given.get(label, Tie(self._name, quantity=f"ppm_{self.labels.index(label[0])}"))
            for label in self.labels
        ]

    def nuclei(self, nuclei: Any) -> list[str]:
        """From one for each letter, or for each spin as a `SpinSystem` takes them."""
        if isinstance(nuclei, tuple | list) and len(nuclei) == len(self.labels):
            return list(nuclei)
        given = self._by_letter(nuclei, "nuclei")
        return [given[label[0]] for label in self.labels]

    def couplings(self, j: Any) -> dict[Pair, Value]:
        """The first of each set of equal pairs has the value, and the rest are tied to it."""
        given = self._given(j)
        couplings: dict[Pair, Value] = {}
        for pairs in self._equal_pairs(given):
            values = [given[pair] for pair in pairs if pair in given]
            if any(value != values[0] for value in values):
                names = [self.labels[a] + self.labels[b] for a, b in pairs if (a, b) in given]
                raise InputError(
                    f"In {self.text}, the couplings {' and '.join(names)} are equal by symmetry, "
                    f"but got {shown(values)}. Give only one of them."
                )
            if values or j is None:
                tie = Tie(self._name, quantity="j_{}_{}".format(*pairs[0]))
                couplings |= dict.fromkeys(pairs, tie)
                couplings[pairs[0]] = values[0] if values else self._usual(*pairs[0])
        return couplings

    def _by_letter(self, values: Any, what: str) -> dict[str, Any]:
        letters = list(self._members)
        if isinstance(values, Mapping) and values.keys() == set(letters):
            return dict(values)
        several = np.iterable(values) and not isinstance(values, str | Mapping)
        listed = list(itertools.islice(values, len(letters) + 1)) if several else [values]
        if len(listed) != len(letters):
            raise InputError(
                f"{what} of {self._name!r} needs one value for each of the letters "
                f"{', '.join(letters)}, but got {shown(values)}."
            )
        return dict(zip(letters, listed, strict=True))

    def _given(self, j: Any) -> dict[Pair, Value]:
        if j is None:
            return {}
        if len(self.labels) == 2 and (isinstance(j, Param | Tie) or not np.iterable(j)):
            return {(0, 1): j}
        places: dict[Any, int] = {
            key: spin for spin, label in enumerate(self.labels) for key in (spin, label)
        }
        given: dict[Pair, Value] = {}
        for key, value in j.items() if isinstance(j, Mapping) else [(None, None)]:
            ends = re.findall(r".'*", key.translate(_PLAIN)) if isinstance(key, str) else key
            spins = sorted(places.get(end, -1) for end in ends) if np.iterable(ends) else []
            if len(spins) != 2 or not 0 <= spins[0] < spins[1] or tuple(spins) in given:
                raise InputError(
                    f"j of {self._name!r} must name pairs of {', '.join(self.labels)}, each once, "
                    f"as in {{{''.join(self.labels[:2])!r}: 8}}, but got {shown(key or j)}."
                )
            given[spins[0], spins[1]] = value
        return given

    def _equal_pairs(self, given: Mapping[Pair, Value]) -> list[list[Pair]]:
        """The sets of pairs that the rotation takes into each other.

        Of the three sets between two letters with a threefold axis, a mirror plane joins two: those
        given one value, or else AX' and AX'' unless both are given.
        """
        turned = [
            self.labels.index(label[0] + "'" * (len(label) % self._members[label[0]]))
            for label in self.labels
        ]
        sets: dict[tuple[str, ...], list[list[Pair]]] = {}
        for a, b in itertools.combinations(range(len(self.labels)), 2):
            images = [(a, b), (turned[a], turned[b]), (turned[turned[a]], turned[turned[b]])]
            pairs = sorted({(min(pair), max(pair)) for pair in images})
            if pairs[0] == (a, b):
                letters = tuple(sorted((self.labels[a][0], self.labels[b][0])))
                sets.setdefault(letters, []).append(pairs)
        for own in sets.values():
            if len(own) == 3:
                values = [[given[pair] for pair in pairs if pair in given][:1] for pairs in own]
                equal = [
                    (a, b) for a, b in ((1, 2), (0, 1), (0, 2)) if values[a] == values[b] != []
                ]
                if mirrored := equal or [(1, 2)] * (not all(values[1:])):
                    own[mirrored[0][0]] += own.pop(mirrored[0][1])
        return [sorted(pairs) for own in sets.values() for pairs in own]

    def _usual(self, first: int, second: int) -> float:
        """Starts that differ, as in a benzene ring where there are primes, and else in a chain."""
        a, b = self.labels[first], self.labels[second]
        primed = [letter for letter, members in self._members.items() if members > 1]
        if a[0] == b[0]:
            return 2.5 - primed.index(a[0]) / 2
        if a[0] in primed and b[0] in primed:  # on a threefold axis, A lies opposite X
            return 8.0 if (a[1:] == b[1:]) == (self._fold == 2) else 0.8
        if self.counts[first] * self.counts[second] > 1:
            return 7.0
        if a[0] in primed or b[0] in primed:
            return 7.5 if primed[-1] in (a[0], b[0]) else 1.3
        if (a, b) == ("A", "B"):
            return -14.0 if len(self.labels) > 2 else 12.0
        return max(8.0 - 2 * first, 3.0)
