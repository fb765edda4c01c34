"""The odds of a set of lines: its likelihood summed over all values, by Laplace's approximation.

BIC charges every parameter alike. Here a line is cheap if it lies among the others and is like
them in width and area. That tells a weak close pair from one broad line, and a line from noise.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import gammaln, logsumexp

from nmrwidgets.analysis.deconvolution._stretch import Stretch, Trial
from nmrwidgets.fitting.engine import PHASE_SPREAD
from nmrwidgets.spectra import Floats

_SCATTERS = (0.04, 0.1, 0.25)  # of the widths in one stretch, each as likely beforehand
_SIZES = 0.9  # the scatter of the lines' log areas
_ODD = 0.03  # the odds that a line's place, width or area has nothing to do with the others'
_DECADES = 3  # over which an odd area may lie
_SCALES = {"phase": 60.0, "phase_own": PHASE_SPREAD, "skew": 10.0}  # degrees
_MIXING = 0.3  # the scale of a decay's own term
_TERM = 2.0  # deviance that each further term of the decay costs beforehand
_LINE = 1.0  # deviance that each further line costs beforehand
_COINCIDENT = 0.45  # widths; the approximation overrates a closer pair
_OVERRATED = 6.0  # by about so much deviance


@dataclass(frozen=True)
class Usual:
    """What the lines of a stretch are like, held while sets of them are compared."""

    own: float  # width in Hz, without what the processing adds
    width: float  # as it appears
    area: float
    centre: float  # ppm
    spread: float  # ppm


def improbability(stretch: Stretch, trial: Trial, usual: Usual) -> float:
    """Minus twice the log of the odds, up to a constant."""
    solution, quantities = trial.solution, trial.problem.quantities
    values, free, count = solution.values, solution.bounds.free, len(trial.lines)
    areas = np.abs(values[quantities.areas]) + 1e-9 * usual.area
    # Where the data leave a value open, the line's own scale bounds the volume.
    scales = np.array([_SCALES.get(name, _MIXING) for _, name in quantities.keys])
    scales[quantities.positions] = 0.5 * usual.width / stretch.mhz
    scales[quantities.widths] = 2 * np.maximum(values[quantities.widths], usual.width)
    scales[quantities.areas] = areas
    # For the other values that scale is the prior, so they need no density below.
    of_lines = scales[np.concatenate([quantities.positions, quantities.widths, quantities.areas])]
    scales, variance = scales[free], stretch.variance(trial)
    curvature = solution.gram * np.outer(scales, scales) / variance + np.eye(len(scales))
    covariance = np.linalg.inv(curvature)
    downhill = solution.rows @ solution.residual * scales / variance
    step = covariance @ downhill
    volume = 2 * np.log(of_lines * np.sqrt(2 * np.pi)).sum() - np.linalg.slogdet(curvature)[1]
    own = (np.cumsum(free) - 1)[quantities.widths]
    widths = values[quantities.widths] + (step * scales)[own]
    errors = (covariance * np.outer(scales, scales))[np.ix_(own, own)]
    likely = logsumexp([_of_widths(widths, errors, usual, scatter) for scatter in _SCATTERS])
    likely += _of_areas(areas, usual)
    likely += _of_places(trial.lines.rows["ppm"], usual, stretch.span / stretch.mhz)
    coincident = int((stretch.gaps(trial.lines) < _COINCIDENT).sum())
    cost = trial.deviance - downhill @ step + _LINE * count + _OVERRATED * coincident
    cost += _TERM * len(trial.lines.shared)
    return float(cost - volume - 2 * likely)


def _of_places(ppm: Floats, usual: Usual, span: float) -> float:
    """The log density, for the lines in any order."""
    among = scipy.stats.norm.pdf(ppm, usual.centre, usual.spread)
    return float(np.log(among + _ODD / span).sum() + gammaln(len(ppm) + 1))


def _of_areas(areas: Floats, usual: Usual) -> float:
    """The log density."""
    alike = scipy.stats.norm.pdf(np.log(areas / usual.area), scale=_SIZES)
    return float(np.log((alike + _ODD / (_DECADES * np.log(10))) / areas).sum())


def _of_widths(widths: Floats, errors: Floats, usual: Usual, scatter: float) -> float:
    """The log density of the fitted widths, with the least fitting ones counted as odd."""
    apart = widths - usual.own
    total = errors + (0.5 * usual.width) ** 2 + (scatter * usual.width) ** 2 * np.eye(len(widths))
    freedom = np.maximum(np.abs(apart), usual.width) ** 2
    inverse = np.linalg.inv(total)
    likely = -0.5 * (apart @ inverse @ apart + np.linalg.slogdet(2 * np.pi * total)[1])
    for _ in widths:
        widened = 1 + freedom * inverse.diagonal()
        gains = 0.5 * (freedom * (inverse @ apart) ** 2 / widened - np.log(widened)) + np.log(_ODD)
        if gains[odd := gains.argmax()] <= 0:
            break
        likely += gains[odd]
        inverse = inverse - np.outer(inverse[odd], inverse[odd]) * freedom[odd] / widened[odd]
        freedom[odd] = 0
    return float(likely)
