"""A set of singlets as plain arrays, and the model that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from nmrwidgets.models import SHAPE_TERMS, Model, Param, Tie, Value
from nmrwidgets.models.components import Multiplet
from nmrwidgets.models.lineshapes import Shape
from nmrwidgets.spectra import Array, Floats

LINE = np.dtype([("ppm", float), ("fwhm", float), ("area", float), ("phase_own", float)])
_TURN = 35  # degrees


@dataclass(frozen=True, eq=False)
class LineList:
    rows: Array  # of LINE, in order of shift
    form: Model  # without components: the region, lineshape, baseline and shared values
    shared: Mapping[str, float] = field(default_factory=dict)  # the decay's terms, alike for all
    own_phases: bool = False
    any_phases: bool = False  # only on request: lines that are turned far can cancel each other

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def label(self) -> str:
        shape = self.form.lineshape if isinstance(self.form.lineshape, str) else "borrowed"
        return shape + " + skew" * self.form.skew + " + line phases" * self.own_phases

    def shape_terms(self) -> Floats:
        """The offset, added width and weight of each Lorentzian that a line is split into."""
        if isinstance(shape := self.form.lineshape, Shape):
            return shape._values().reshape(-1, 3)
        terms = self.form.terms if shape == "learned" else {}
        count = sum(name.startswith(SHAPE_TERMS[0]) for name in terms)
        rows = [[terms[f"{name}_{k + 1}"] for name in SHAPE_TERMS] for k in range(count)]
        return np.array(rows or [[0, 0, 1]], float)

    def with_rows(self, *rows: Array) -> Self:
        joined = np.concatenate([np.atleast_1d(part) for part in rows])
        return replace(self, rows=np.sort(joined, order="ppm"))

    def without(self, places: list[float]) -> Self:
        return self.with_rows(self.rows[~np.isin(self.rows["ppm"], places)])

    def model(self, first: int = 1) -> Model:
        """The lines are named L1, L2... from high to low shift, counting from `first`."""
        names = [f"L{first + k}" for k in range(len(self))]
        components = []
        for name, (ppm, fwhm, area, phase) in zip(names, self.rows[::-1].tolist(), strict=True):
            terms: dict[str, Value] = dict(self.shared)
            if name != names[0]:
                terms = dict.fromkeys(terms, Tie(names[0]))
            if self.own_phases:
                terms["phase_own"] = (
                    phase
                    if self.any_phases
                    else Param(float(np.clip(phase, -_TURN, _TURN)), min=-_TURN, max=_TURN)
                )
            components.append(Multiplet(name, ppm, fwhm=fwhm, area=area, terms=terms))
        return self.form.replace(components=components)

    def at(self, model: Model, values: Floats) -> Self:
        """These lines with the fitted values of their `model`."""
        quantities = model._quantities
        rows = np.zeros(len(self), LINE)
        rows["ppm"], rows["fwhm"] = values[quantities.positions], values[quantities.widths]
        rows["area"] = values[quantities.areas]
        if self.own_phases:
            rows["phase_own"] = [values[block.turn].item() for block in quantities.blocks]
        leader = quantities.blocks[0].name
        shared = {term: float(values[quantities.index[leader, term]]) for term in self.shared}
        start = quantities.phases.start
        terms = {key[1]: v for key, v in zip(quantities.keys[start:], values[start:], strict=True)}
        return replace(self, form=self.form.replace(terms=terms), shared=shared).with_rows(rows)


def new_rows(ppm: Floats | float, fwhm: Floats | float, area: Floats | float) -> Array:
    rows = np.zeros(np.size(ppm), LINE)
    rows["ppm"], rows["fwhm"], rows["area"] = ppm, fwhm, area
    return rows


def halved(row: Array, share: float, apart: float, mhz: float) -> Array:
    """One line as two `apart` Hz from each other, the lower holding `share` of the area."""
    rows = np.repeat(row, 2)
    rows["ppm"] += np.array([share - 1, share]) * apart / mhz
    rows["area"] *= [share, 1 - share]
    rows["fwhm"] = np.maximum(row["fwhm"] - 1.6 * share * (1 - share) * apart, row["fwhm"] / 3)
    return rows


def merged(rows: Array, mhz: float) -> Array:
    """Several lines as one, of the same area and about the same outline."""
    weights = np.abs(rows["area"]) + 1e-300
    one = rows[[weights.argmax()]]
    one["ppm"], one["area"] = np.average(rows["ppm"], weights=weights), rows["area"].sum()
    spread = np.average(np.abs(rows["ppm"] - one["ppm"]), weights=weights) * mhz
    one["fwhm"] = np.average(rows["fwhm"], weights=weights) + spread
    return one
