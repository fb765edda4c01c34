"""A spin system from its name in Pople's notation, with the couplings that are usual for it."""

import itertools
import re
from collections.abc import Sequence

from nmrwidgets.models import Tie, Value
from nmrwidgets.models.components import SpinSystem
from nmrwidgets.spectra import InputError, Region, shown

SYSTEMS = ("AB", "AB2", "ABC", "ABX", "ABX3", "AA'BB'")
_GROUP = re.compile(r"([A-Z])('?)(\d{0,2})")
_FAR = 1.5  # ppm from the region at which a distant spin waits until it is given its shift
_NARROW = 0.6  # ppm; a lone region under this holds no distant spin


def is_notation(pattern: str) -> bool:
    """No first-order pattern begins with an A."""
    return pattern.strip()[:1] in ("A", "a")


def spelled(pattern: str) -> str:
    """As a component's `pattern` has it."""
    text = pattern.strip()
    return re.sub("[′’`]", "'", text.upper()) if is_notation(text) else text.lower()


def system_of(name: str, pattern: str, ppm: float | None, regions: Sequence[Region]) -> SpinSystem:
    """The first spin starts at `ppm`, and the others are sought in the regions."""
    notation = spelled(pattern)
    groups = _GROUP.findall(notation)
    labels = [letter + prime for letter, prime, _ in groups]
    unpaired = any(label[0] not in labels[: k + 1] for k, label in enumerate(labels))
    if "".join(map("".join, groups)) != notation or len(set(labels)) < len(labels) or unpaired:
        raise InputError(
            f"Unknown spin system {shown(pattern)}. Give each shift a letter of its own, with a "
            "count or a prime if it has one, as in ABX, AB2 or AA'BB'."
        )
    narrow = len(regions) == 1 and regions[0][1] - regions[0][0] < _NARROW
    shifts: list[Value] = [ppm]
    for spin, label in enumerate(labels[1:], 1):
        if label[1:]:
            shifts.append(Tie(name, quantity=f"ppm_{labels.index(label[0])}"))
        else:
            shifts.append(
                round(regions[0][1] + _FAR + spin / 4, 1) if narrow and label >= "M" else None
            )
    counts = [int(count or 1) for *_, count in groups]
    return SpinSystem(
        name, shifts, _couplings(name, labels, counts), counts=counts, notation=notation
    )


def _couplings(name: str, labels: list[str], counts: list[int]) -> dict[tuple[int, int], Value]:
    """Every pair is coupled. Exchanging the primes gives a pair with the same coupling."""
    mirror = [
        next((k for k, other in enumerate(labels) if other[0] == label[0] and other != label), spin)
        for spin, label in enumerate(labels)
    ]
    geminal = labels[:2] == ["A", "B"] and counts[:2] == [1, 1] and len(labels) > 2
    couplings: dict[tuple[int, int], Value] = {}
    for first, second in itertools.combinations(range(len(labels)), 2):
        low, high = sorted((mirror[first], mirror[second]))
        if (low, high) in couplings:
            j: Value = Tie(name, quantity=f"j_{low}_{high}")
        elif mirror[first] == second:  # meta, as in a para-substituted ring
            j = 2.5 - first / 4
        elif labels[first][1:] != labels[second][1:]:
            j = 0.8
        elif (first, second) == (0, 1) and counts[1] == 1:
            j = -14.0 if geminal else 12.0
        else:
            j = max(8.0 - 2 * first, 3.0) if counts[second] == 1 else 7.0
        couplings[first, second] = j
    return couplings
