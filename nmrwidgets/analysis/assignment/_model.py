"""One model from the multiplets that were chosen in each cluster."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmrwidgets.analysis.assignment._components import shape_of, tied
from nmrwidgets.analysis.assignment._lines import Group, SingletFit
from nmrwidgets.analysis.assignment._window import Form, shape_terms
from nmrwidgets.models import SHAPE_TERMS, Model, start_of
from nmrwidgets.models.components import LINE_TERMS, Multiplet, splittings
from nmrwidgets.models.lineshapes import ENVELOPES

_EVOLVED = 0.25  # of the multiplets' area must show J evolution for the model to have it


@dataclass(frozen=True)
class Named:
    group: Group
    component: Multiplet
    confidence: float
    form: Form


def model_of(source: SingletFit, named: Sequence[Named]) -> Model:
    model, groups = source.model, [each.group for each in named]
    terms, lineshape = dict(model.terms), model.lineshape
    if shape := next((each.form.shape for each in named if each.form.shape), None):
        terms = {name: value for name, value in terms.items() if not name.startswith(SHAPE_TERMS)}
        terms, lineshape = terms | shape_terms(shape), "learned"
    echoes = [
        (abs(e.group.area), e.form.tau) for e in named if e.form.tau is not None and e.group.j
    ]
    split = sum(abs(group.area) for group in groups if group.j)
    if evolved := sum(area for area, _ in echoes) > _EVOLVED * split:
        terms["tau"] = max(echoes)[1]
    held, components = shape_of(source.shape), []
    for number, each in enumerate(named, 1):
        component = in_order(each.component).replace(name=f"M{number}")
        if component.lineshape == held:
            component = component.replace(lineshape="learned")
        if len(named) == 1 and model.phase:  # the model's phase is then its own
            own = {name: value for name, value in component.terms.items() if name != "phase_own"}
            component = component.replace(terms=own)
        components.append(component)
    components = tied(source, groups, components)
    firsts, regions = _regions(source, groups)
    if len(regions) < len(model.regions):
        phases = [terms.pop(f"phase_{k + 1}", None) for k in range(len(model.regions))]
        terms |= {f"phase_{k + 1}": phases[first] for k, first in enumerate(firsts)}
        model = model.replace(region=regions)
    return model.replace(
        components=[
            c.replace(lineshape=None) if c.lineshape == lineshape else c for c in components
        ],
        lineshape=lineshape,
        j_evolution=evolved,
        skew=model.skew and any(component.lineshape in ENVELOPES for component in components),
        limits=None,
        terms=terms,
    )


def in_order(component: Multiplet) -> Multiplet:
    """With its couplings from large to small, and the letters in step."""
    pairs = list(zip(component._couplings(), splittings(component.pattern), strict=True))
    if (ordered := sorted(pairs, key=lambda pair: -(start_of(pair[0]) or 0))) == pairs:
        return component
    j, letters = zip(*ordered, strict=True)
    terms = {k: value for k, value in component.terms.items() if not k.startswith(LINE_TERMS)}
    return component.replace(pattern="".join(letters), j=j, spin=component.spin, terms=terms)


def _regions(
    source: SingletFit, groups: Sequence[Group]
) -> tuple[list[int], list[tuple[float, float]]]:
    """The regions with those joined that one multiplet spans, and which old one starts each."""
    old = source.model.regions
    starts = np.ones(len(old), bool)
    for group in groups:
        first, last = np.searchsorted(
            [low for low, _ in old], group.lines["hz"][[0, -1]] / source.mhz
        )
        starts[max(first, 1) : last] = False
    firsts = np.flatnonzero(starts).tolist()
    stops = [*firsts[1:], len(old)]
    return firsts, [(old[a][0], old[b - 1][1]) for a, b in zip(firsts, stops, strict=False)]
