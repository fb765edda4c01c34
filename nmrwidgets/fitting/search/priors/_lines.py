"""What the lines of a stretch are like, before they are grouped into multiplets."""

import numpy as np
from scipy.special import gammaln

from nmrwidgets.fitting.search.priors._density import normal
from nmrwidgets.spectra import Floats

WIDTH_SCATTER = 0.12  # of the log widths of lines that are alike
_AREA_SCATTER = 0.8  # of their log areas
_ODD = 0.02  # the odds that a line's place, width or area has nothing to do with the others'
_ODD_RANGE = 7.0  # of the logarithm of such a width or area
_ANOTHER_LINE = -1.2
_COINCIDENT = -3.0  # for two lines that are much closer than their width
_PATCH = -15.0  # for one under a line of another width or size: it rather mends that one's shape
_SHOULDER = -4.0
RESOLVED = 0.6  # widths; closer lines cannot be told from a flaw of the shape
_FLAW = -6.0  # for each line where shapes are flawed, since a flaw can pass for one
_UNRESOLVED = -40.0  # the same, for a pair that is not resolved

ANOTHER_TERM = -1.0  # of the lineshape
_BASELINE_TERM = -3.5
LINE_PHASES = -25.0  # few experiments turn each line differently


def lines_prior(hz: Floats, widths: Floats, areas: Floats, usual: float, span: float) -> float:
    """The log density of lines in any order, per Hz of place and width and per unit of area.

    The tallest may be any line within `span`. Each further one probably lies among the others,
    has the `usual` width, and has an area like that of those that are taller.
    """
    if not len(hz):
        return 0.0
    order = np.argsort(-areas / widths, kind="stable")
    hz, widths, areas = hz[order], widths[order], areas[order]
    centre = np.average(hz, weights=areas)
    spread = np.sqrt(np.average((hz - centre) ** 2, weights=areas)) + 2 * usual
    taller = np.cumsum(np.log(areas))[:-1] / np.arange(1, len(hz))
    width_ratios = np.log(widths[1:] / usual)
    alike = np.array(
        [
            normal(hz[1:] - centre, spread),
            normal(width_ratios, WIDTH_SCATTER),
            normal(np.log(areas[1:]) - taller, _AREA_SCATTER),
        ]
    )
    anywhere = 1 / np.array([[span], [_ODD_RANGE], [_ODD_RANGE]])
    density = np.log(anywhere).sum() + np.log(alike + _ODD * anywhere).sum()
    density -= np.log(widths * areas).sum()
    return float(density + gammaln(len(hz) + 1) + _ANOTHER_LINE * len(hz))


def spacing_prior(
    gaps: Floats, widths: Floats, areas: Floats, flawed: bool, lorentzian: bool
) -> float:
    """Of lines in order of shift, whose `gaps` are in widths of the broader neighbour."""
    if flawed:
        return float(_FLAW * len(widths) + _UNRESOLVED * np.sum(gaps < RESOLVED))
    overlap = gaps < 2 * RESOLVED
    unlike = (np.abs(np.diff(np.log(widths))) > 0.5) | (np.abs(np.diff(np.log(areas))) > 2.5)
    prior = _COINCIDENT * np.sum(gaps < 0.75 * RESOLVED) + _PATCH * np.sum(overlap & unlike)
    # The shim that has changed the decay may have given the lines shoulders too.
    return float(prior if lorentzian else prior + _SHOULDER * np.sum(overlap))


def baseline_prior(terms: int, added: int, flawed: bool) -> float:
    """Terms that the search has `added` may stand for the feet of flawed lines."""
    return _BASELINE_TERM * terms + _PATCH * added * flawed
