"""The fallback: a crowd of lines that no pattern explains is one "m"."""

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.analysis.assignment._readings import Reading
from nmrwidgets.models.components import MAX_LINES

_CROWD = 4  # lines; three make one only if they overlap
_GAP, _PROTON_GAP = 3.0, 7.5  # widths and Hz that part two crowds
_CHANCE = 8.0  # log odds that some multiplet may reach by chance among unexplained lines
_THICKET, _PER_LINE = 24, 3.5  # lines in a cluster, and the log odds that each must then bring
_WEAK = 0.08  # of a neighbour's height


def with_crowds(source: SingletFit, reading: Reading) -> list[Group]:
    """The reading with an "m" in place of each run of singlets and doubtful multiplets."""
    lines = np.concatenate([group.lines for group in reading])
    owners = np.repeat(np.arange(len(reading)), [len(group.lines) for group in reading])
    order = np.argsort(lines["hz"], kind="stable")
    lines, owners = lines[order], owners[order]
    heights, usual = heights_of(lines), float(np.median(lines["width"]))
    gap = max(_GAP * usual, _PROTON_GAP * (source.nucleus == "1H"))
    near = np.abs(lines["hz"][:, None] - lines["hz"]) < gap
    hump = lines["width"] > 4 * usual
    telling = (heights > _WEAK * (near * heights).max(axis=1)) & ~hump
    # Among very many lines, most of them poorly explained, almost any inexact pattern can be found.
    poor = np.array([group.evidence < _PER_LINE * len(group.lines) for group in reading])
    thicket = len(lines) > _THICKET and poor[owners[telling]].sum() > 0.7 * telling.sum()
    # So it can among the lines of a real crowd, however few.
    thicket = thicket or (source.imperfect and len(reading) > 2)
    doubted = [
        not group.j
        or group.confidence < 0.5
        or _is_concentric(group, reading)
        or (thicket and inexact)
        for group, inexact in zip(reading, poor, strict=True)
    ]
    weak = [
        doubt or group.evidence < _CHANCE for group, doubt in zip(reading, doubted, strict=True)
    ]
    loose, found, taken = np.array(doubted)[owners], [], set[int]()
    places = np.flatnonzero(telling & np.array(weak)[owners])
    for run in np.split(places, np.flatnonzero(np.diff(lines["hz"][places]) > gap) + 1):
        strays = run[loose[run]]
        close = np.diff(lines["hz"][strays]) < 1.5 * usual
        # A few singlets beside multiplets that hold most of the lines are still singlets.
        if len(strays) < _CROWD - (len(strays) == len(run) and close.all()) or 3 * len(
            strays
        ) < len(run):
            continue
        low, high = lines["hz"][run[[0, -1]]]
        inside = (lines["hz"] >= low - usual) & (lines["hz"] <= high + usual) & ~hump
        sign = np.sign(lines["area"][run].sum())
        members = {
            k for k in owners[inside].tolist() if weak[k] and reading[k].area * sign > 0
        } - taken
        own = lines[np.isin(owners, list(members))]
        if 2 < len(own) <= MAX_LINES:
            found.append(Group.crowd(own))
            taken |= members
    return found + [group for k, group in enumerate(reading) if k not in taken]


def _is_concentric(group: Group, reading: Reading) -> bool:
    """Any mirrored pattern, such as half of an AA'BB', can be read as doublets about one centre."""
    return group.pattern == "d" and any(
        other is not group
        and other.pattern in ("s", "d")
        and abs(other.hz - group.hz) < 0.1 * group.tallest["width"]
        and abs(other.area) > _WEAK * abs(group.area)
        and abs(group.area) > _WEAK * abs(other.area)
        for other in reading
    )
