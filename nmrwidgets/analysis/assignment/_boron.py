"""Protons on boron: four equal lines from 11B, over seven from 10B that they mostly hide."""

import numpy as np

from nmrwidgets.analysis.assignment._lines import Group, SingletFit, heights_of
from nmrwidgets.analysis.assignment._model import Named
from nmrwidgets.analysis.assignment._window import Form
from nmrwidgets.models.components import Multiplet
from nmrwidgets.spectra import Array

_J = (55.0, 190.0)  # Hz
_J_RATIO, _AREA_RATIO = 0.3349, 0.199 / 0.801  # 10B over 11B: magnetogyric ratios and abundances


def with_boron(source: SingletFit, named: list[Named]) -> list[Named]:
    """The three 10B lines that stand free tell this from any doublet of doublets."""
    lines = source.lines
    four = np.sort(lines[np.argsort(-heights_of(lines))[:4]], order="hz")
    if len(lines) < 6 or not _J[0] < (j := float(np.ptp(four["hz"])) / 3) < _J[1]:
        return named
    middle, width, heights = float(four["hz"].mean()), four["width"].mean(), heights_of(four)
    free = middle + np.array([-3, 0, 3]) * _J_RATIO * j
    seen = abs(lines["hz"][:, None] - free).min(axis=0) < 0.6 * width
    if (
        np.ptp(np.diff(four["hz"])) > 0.02 * j
        or heights.min() < 0.7 * heights.max()
        or seen.sum() < 2
    ):
        return named

    def signal(
        pattern: str, spin: float, own: Array, coupling: float, area: float, fwhm: float
    ) -> Named:
        component = Multiplet(
            "s",
            middle / source.mhz,
            pattern,
            coupling,
            spin=spin,
            fwhm=fwhm,
            area=area,
            lineshape="lorentz",
        )
        return Named(Group(pattern, own, middle, area, (coupling,)), component, 1.0, Form())

    area, fwhm = float(four["area"].sum()), float(four["fwhm"].mean())
    under = lines[abs(lines["hz"] - middle) < 1.5 * j + width]
    return [
        signal("q", 1.5, four, j, area, fwhm),
        signal("sept", 3.0, under, _J_RATIO * j, _AREA_RATIO * area, 1.5 * fwhm),
        *(each for each in named if abs(each.group.hz - middle) > 1.5 * j + width),
    ]
