"""From groups of lines to components, and from those to one model."""

from collections.abc import Sequence

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.models import SHAPE_TERMS, Model, Value, indices, start_of
from nmrwidgets.models.components import LINE_TERMS, Multiplet, splittings


def component_of(source: SingletFit, group: Group, name: str, *, plain: bool = False) -> Multiplet:
    """It has the shape and phase of the group's lines, unless it is to be `plain`."""
    lines = group.lines[np.argsort(-heights_of(group.lines), kind="stable")]
    quantities, origin = source.model._quantities, int(lines["source"][0])
    terms: dict[str, Value] = {
        f"roof_{k}": float(np.clip(roof, -0.69, 0.69)) for k, roof in enumerate(group.roofs, 1)
    }
    if plain:
        widths = np.maximum(lines["width"] - source.curves.resolution / 2, lines["width"] / 3)
    else:
        widths, decay = lines["fwhm"], indices(quantities.blocks[origin].decay)
        terms |= {quantities.keys[index][1]: source.values[index] for index in decay}
        if abs(phase := np.average(lines["phase"], weights=np.abs(lines["area"]))) > 1:
            terms["phase_own"] = phase
    fwhm = widths.min() if group.pattern == "m" else np.average(widths, weights=heights_of(lines))
    for k, line in enumerate(lines if group.pattern == "m" else ()):
        if k:
            terms[f"shift_{k + 1}"] = line["hz"] - lines["hz"][0]
            terms[f"intensity_{k + 1}"] = line["area"] / lines["area"][0]
        if k != widths.argmin():
            terms[f"broadening_{k + 1}"] = widths[k] - fwhm
    return Multiplet(
        name,
        group.hz / source.mhz,
        group.pattern,
        group.j,
        fwhm=fwhm,
        area=group.area,
        lineshape=None if plain else source.model.components[origin].lineshape,
        spin=group.spin,
        terms=terms,
    )


def model_of(source: SingletFit, groups: Sequence[Group]) -> Model:
    """Ideal lines keep their shape. For the others the fit chooses one, and any J evolution."""
    model, plain = source.model, source.imperfect
    stale = ("tau", *SHAPE_TERMS) if plain else ("tau",)
    terms = {name: value for name, value in model.terms.items() if not name.startswith(stale)}
    # Regions that one multiplet spans are joined.
    old, starts = model.regions, np.ones(len(model.regions), bool)
    for group in groups:
        ends = group.lines["hz"][[0, -1]] / source.mhz
        first, last = np.searchsorted([low for low, _ in old], ends)
        starts[max(first, 1) : last] = False
    if not starts.all():
        firsts = np.flatnonzero(starts).tolist()
        phases = [terms.pop(f"phase_{k + 1}", None) for k in range(len(old))]
        terms |= {f"phase_{k + 1}": phases[first] for k, first in enumerate(firsts)}
        spans = zip(firsts, [*firsts[1:], len(old)], strict=True)
        model = model.replace(region=[(old[a][0], old[b - 1][1]) for a, b in spans])
    return model.replace(
        components=[component_of(source, g, f"M{k}", plain=plain) for k, g in enumerate(groups, 1)],
        lineshape="auto" if plain else model.lineshape,
        j_evolution=False,
        skew=model.skew and not plain,
        limits=None,
        terms=terms,
    )


def in_order(component: Multiplet, least: float) -> Multiplet:
    """With its couplings from large to small, and without those of under `least` Hz."""
    j = [start_of(value) or 0.0 for value in component._couplings()]
    order = [k for k in np.argsort(np.negative(j), kind="stable").tolist() if j[k] > least]
    if order == list(range(len(j))):
        return component
    terms = {k: value for k, value in component.terms.items() if not k.startswith(LINE_TERMS)}
    for new, old in enumerate(order, 1):
        if (roof := component.terms.get(f"roof_{old + 1}")) is not None:
            terms[f"roof_{new}"] = roof
    pattern = "".join(splittings(component.pattern)[k] for k in order) or "s"
    return component.replace(pattern=pattern, j=[j[k] for k in order], terms=terms)
