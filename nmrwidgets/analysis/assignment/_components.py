"""From groups of lines to the components of a model."""

from collections.abc import Sequence

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.models import Tie, Value, indices, start_of
from nmrwidgets.models.components import Leeway, Multiplet, pattern_of
from nmrwidgets.models.lineshapes import ENVELOPES, Shape

_LEAST_PHASE = 1.0  # degrees that are worth a quantity of their own


def component_of(source: SingletFit, group: Group, name: str) -> Multiplet:
    """It starts from the group's lines, and has the lineshape of the tallest."""
    lines, origin = group.lines, int(group.tallest["source"])
    weights = heights_of(lines) + 1e-300
    terms: dict[str, Value] = {}
    if (
        abs(phase := np.average(lines["phase"], weights=np.abs(lines["area"]) + 1e-300))
        > _LEAST_PHASE
    ):
        terms["phase_own"] = phase
    fwhm = np.average(lines["fwhm"], weights=weights)
    if group.pattern == "m":
        lines = lines[np.argsort(-weights, kind="stable")]
        fwhm = lines["fwhm"].min()
        for k, line in enumerate(lines, 1):
            if k > 1:
                terms[f"shift_{k}"] = line["hz"] - lines["hz"][0]
                terms[f"intensity_{k}"] = line["area"] / lines["area"][0]
            if k != lines["fwhm"].argmin() + 1:
                terms[f"broadening_{k}"] = line["fwhm"] - fwhm
    return Multiplet(
        name,
        group.hz / source.mhz,
        group.pattern,
        group.j,
        fwhm=fwhm,
        area=group.area,
        lineshape=source.model.components[origin].lineshape or source.model.lineshape,
        spin=group.spin,
        leeway=_leeway(group) if group.soft else None,
        terms=terms,
    )


def with_own_widths(group: Group, component: Multiplet) -> Multiplet:
    """A soft multiplet keeps the widths of its lines if they clearly differ, as in second order."""
    lines, places = group.lines, np.array(group.j) @ component._lines().steps
    if not group.soft or len(lines) != len(places):
        return component
    narrowest = lines[lines["fwhm"].argmin()]
    added = lines["fwhm"] - narrowest["fwhm"]
    errors = np.hypot(lines["width_error"], narrowest["width_error"])
    if not (added / lines["width"] > np.maximum(3 * errors, 0.05)).any():
        return component
    pairs = zip(np.argsort(places), added, strict=True)
    terms = {f"broadening_{line + 1}": hz for line, hz in pairs if hz}
    fwhm = max((start_of(component.fwhm) or 0) - added.mean(), narrowest["fwhm"])
    return component.replace(fwhm=fwhm, terms={**component.terms, **terms})


def _leeway(group: Group) -> Leeway:
    """Room for what the lines show, and as much again."""
    pattern, lines = pattern_of(group.pattern, (group.spin,) * len(group.j)), group.lines
    hz = group.hz + np.array(group.j) @ pattern.steps
    nearest = np.abs(hz - lines["hz"][:, None]).argmin(axis=1)
    roof = np.ptp(np.log(np.abs(lines["area"]) / pattern.weights[nearest]))
    off = np.abs(lines["hz"] - hz[nearest])
    uneven = (off > 3 * lines["hz_error"] + 0.04 * lines["width"]).any()
    spacing = max(round(4 * off.max() / np.mean(group.j), 2), 0.05) if uneven else 0
    return Leeway(spacing, round(float(np.expm1(min(1.5 * roof + 0.2, 2))), 1))


def tied(
    source: SingletFit, groups: Sequence[Group], components: Sequence[Multiplet]
) -> list[Multiplet]:
    """The components with the terms of their decays tied as their lines had them."""
    quantities, leaders, result = source.model._quantities, dict[int, str](), []
    for group, component in zip(groups, components, strict=True):
        block, terms = quantities.blocks[group.tallest["source"]], dict(component.terms)
        for index in indices(block.decay):
            terms.pop(name := quantities.keys[index][1], None)
            if component.lineshape in ENVELOPES:
                leader = leaders.setdefault(int(quantities.leader[index]), component.name)
                terms[name] = source.values[index] if leader == component.name else Tie(leader)
        result.append(component.replace(terms=terms))
    return result


def shape_of(terms: Sequence[float]) -> Shape | None:
    """A learned shape as it stands, from the offset, width and weight of each term in turn."""
    return Shape(*np.reshape(terms, (-1, 3)).T.tolist()) if terms else None


def frozen(components: Sequence[Multiplet], terms: Sequence[float]) -> list[Multiplet]:
    """The components with a learned shape, whose terms these are, held as it stands."""
    return [
        c.replace(lineshape=shape_of(terms)) if c.lineshape == "learned" else c for c in components
    ]
