"""Readings of a list of lines: ways to share all of them out among multiplets and singlets."""

from collections.abc import Iterable, Set
from dataclasses import replace
from heapq import nlargest

import numpy as np

from nmrwidgets.analysis.assignment._candidates import candidates
from nmrwidgets.analysis.assignment._lines import Group, SingletFit
from nmrwidgets.fitting.search.priors import line_groups as priors
from nmrwidgets.spectra import Array

Reading = tuple[Group, ...]

_BEAM = 100  # partial readings kept at each line
_READ_AGAIN = 12  # singlets; more are a crowd that no further search would clear up


class Readings:
    def __init__(self, source: SingletFit, lines: Array, groups: Iterable[Group]) -> None:
        self._source, self.lines = source, lines
        places = {line: place for place, line in enumerate(lines["source"].tolist())}
        self._starting: list[list[tuple[int, Group]]] = [[] for _ in lines]
        for group in (*map(Group.singlet, lines), *groups):
            if places.keys() >= {*group.key[1], *dict(group.shared)}:
                taken = [places[line] for line in group.key[1]]
                self._starting[min(taken)].append((sum(1 << place for place in taken), group))

    def best(self, banned: Set[object] = frozenset()) -> Reading | None:
        """The reading with the most evidence that has none of the `banned` groups.

        It goes from line to line, and keeps the best reading for each set of lines taken.
        """
        states: dict[int, tuple[float, Reading]] = {0: (0.0, ())}
        for place, starting in enumerate(self._starting):
            following: dict[int, tuple[float, Reading]] = {}
            allowed = [option for option in starting if option[1].key not in banned]
            for taken, (evidence, reading) in nlargest(_BEAM, states.items(), lambda s: s[1][0]):
                if taken >> place & 1:
                    moves = [(taken, evidence, reading)]
                else:
                    moves = [
                        (taken | lines, evidence + group.evidence, (*reading, group))
                        for lines, group in allowed
                        if not taken & lines
                    ]
                for now, total, longer in moves:
                    if now not in following or total > following[now][0]:
                        following[now] = total, longer
            states = following
        return next((self._completed(reading) for _, reading in states.values()), None)

    def _completed(self, reading: Reading) -> Reading:
        """With hidden lines taken out of the singlets that hide them, and those read again."""
        hidden = [pair for group in reading for pair in group.shared]
        singlets = [group.lines for group in reading if group.pattern == "s"]
        if not hidden or not singlets:
            return reading
        lines = np.sort(np.concatenate(singlets), order="hz")
        before = lines["area"].copy()
        for host, area in hidden:
            lines["area"][lines["source"] == host] -= area
        left = lines["area"] / before
        for name, doubt in (("hz", 0.15 * lines["width"]), ("area", 0.1), ("width", 0.2)):
            wider = lines[f"{name}_error"] + (left < 1) * doubt
            lines[f"{name}_error"] = wider / left.clip(0.5)
        lines = lines[left > 0.15]
        again = candidates(self._source, lines) if len(lines) <= _READ_AGAIN else []
        plain = [group for group in again if not group.shared]
        first, *others = (group for group in reading if group.pattern != "s")
        accounted = len(left) - len(lines)  # lines that are wholly made of hidden ones
        first = replace(first, evidence=first.evidence - priors.HIDDEN_LINE * accounted)
        return (first, *others, *(Readings(self._source, lines, plain).best() or ()))
