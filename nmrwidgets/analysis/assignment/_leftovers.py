"""The fallback: a crowd of lines that no pattern explains is one "m"."""

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.analysis.assignment._readings import Reading
from nmrwidgets.fitting.search.priors import line_groups as priors
from nmrwidgets.models.components import MAX_LINES
from nmrwidgets.spectra import Array

_BLEND = 1.3  # times the usual linewidth
_WEAK = 0.08  # of a neighbour's height


def with_crowds(source: SingletFit, reading: Reading, lines: Array) -> list[Group]:
    """The reading with an "m" in place of each run of singlets and doubtful multiplets."""
    owner_of = {line: k for k, group in enumerate(reading) for line, _ in group.shared}
    owner_of |= {line: k for k, group in enumerate(reading) for line in group.key[1]}
    owners = np.array([owner_of[line] for line in lines["source"].tolist()])
    hz, heights, linewidth = lines["hz"], heights_of(lines), float(np.median(lines["width"]))
    gap = max(3 * linewidth, 7.5 * (source.nucleus == "1H"))
    sharp, near = lines["width"] <= 4 * linewidth, np.abs(hz[:, None] - hz) < gap
    telling = sharp & (heights > _WEAK * (near * heights).max(axis=1))
    further = np.array([len(group.lines) + len(group.shared) - 1 for group in reading])
    poor = ([group.evidence for group in reading] <= priors.BY_CHANCE * further)[owners]
    loose = np.array([not g.j or g.confidence < 0.5 or _is_concentric(g, reading) for g in reading])
    loose = loose[owners]
    # Almost any inexact pattern can be found in a real crowd, or among very many poor ones.
    if (source.imperfect and len(reading) > 2) or (len(hz) > 24 and poor[telling].mean() > 0.7):
        # A line that is broader than the rest holds several, which no pattern can share out.
        blends = set(lines["source"][sharp & (lines["width"] > _BLEND * linewidth)].tolist())
        blended = [bool(blends & {*g.key[1], *dict(g.shared)}) for g in reading]
        poor |= (np.array([_leans(group) for group in reading]) | blended)[owners]
        loose |= poor
    places, crowds, taken = np.flatnonzero(telling & (loose | poor)), [], set[int]()
    for run in np.split(places, np.flatnonzero(np.diff(hz[places]) > gap) + 1):
        strays = run[loose[run]]
        overlap = len(strays) == len(run) and (np.diff(hz[run]) < 1.5 * linewidth).all()
        # A few singlets beside multiplets that hold most of the lines are still singlets.
        if len(strays) >= max(3 if overlap else 4, len(run) / 3):
            inside = sharp & (hz >= hz[run[0]] - linewidth) & (hz <= hz[run[-1]] + linewidth)
            inside &= (loose | poor) & (lines["area"] * lines["area"][run].sum() > 0)
            members = set(owners[inside].tolist()) - taken
            if 2 < len(own := lines[np.isin(owners, list(members))]) <= MAX_LINES:
                crowds.append(Group.crowd(own))
                taken |= members
    return crowds + [group for k, group in enumerate(reading) if k not in taken]


def _leans(group: Group) -> bool:
    """Whether it is a doublet with one line twice the other, as two lines of a triplet are."""
    areas = np.abs(group.lines["area"])
    return group.pattern == "d" and bool(areas.max() > 1.7 * areas.min())


def _is_concentric(group: Group, reading: Reading) -> bool:
    """Any mirrored pattern, such as half of an AA'BB', can be read as doublets about one centre."""
    return group.pattern == "d" and any(
        other is not group
        and other.pattern in ("s", "d")
        and abs(other.hz - group.hz) < 0.1 * group.tallest["width"]
        and _WEAK < abs(other.lines["area"].sum() / group.lines["area"].sum()) < 1 / _WEAK
        for other in reading
    )
