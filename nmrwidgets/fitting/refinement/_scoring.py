"""The score by which a rival reading of some multiplets replaces the present one."""

import numpy as np

from nmrwidgets.fitting.refinement._placement import Solved
from nmrwidgets.fitting.refinement._stand_ins import LIKENESS
from nmrwidgets.fitting.refinement._weak import stands_out
from nmrwidgets.fitting.search import log_likelihood
from nmrwidgets.fitting.search.priors import (
    NO_SIGNAL,
    click_prior,
    coupling_prior,
    methyl_prior,
    unassigned_prior,
    width_prior,
)
from nmrwidgets.fitting.starts import Placer
from nmrwidgets.spectra import Array, Floats

_REACH = 3.0  # linewidths from a line, within which the misfit is its own


def log_odds(trial: Solved, fit: Solved, placer: Placer, members: Array) -> float:
    """Of `trial` against `fit`, which read these multiplets differently.

    The misfit is that around their lines, so a strong signal elsewhere does not drown a weak one.
    """
    problem, noise = fit.problem, fit.problem.noise
    width = placer.line_width(placer.region[members][0])
    near, lines = _surroundings(trial, fit, placer, members, width)
    after, before = trial.misfit, fit.misfit
    signal = float(np.linalg.norm(problem.levelled(problem.data)[near])) + 1e-300
    gain = float(before @ before - after @ after)
    misfit = max(noise.excess(float(before[near] @ before[near]), int(near.sum())), gain, 0)
    shape_error = LIKENESS if fit.stand_ins else 0.0
    scatter = np.sqrt(fit.variance(before)) / signal
    trial_likelihood, likelihood = (
        log_likelihood(np.sqrt(squares) / signal, lines, shape_error, scatter)
        for squares in (misfit - gain, misfit)
    )
    # The others have given way, and may have gone far to do so.
    everyone = problem.quantities.first_order & (placer.region >= 0)
    everyone &= members | ~(trial.absent | fit.absent)
    trial_prior, prior = (_log_prior_of(each, placer, everyone) for each in (trial, fit))
    return trial_likelihood + trial_prior - likelihood - prior


def log_prior(fit: Solved, values: Floats, placer: Placer, members: Array) -> float:
    """Of these multiplets' couplings, widths and distances from their clicks."""
    curves, given = fit.problem.curves, fit.problem.quantities.given()
    proton = fit.problem.spectrum.attrs.get("nucleus", "1H") == "1H"
    total = 0.0
    for index in np.flatnonzero(members).tolist():
        block, sharpest = fit.blocks[index], placer.line_width(placer.region[index])
        fwhm = values[block.fwhm] + curves.resolution / 2
        total += width_prior(max(fwhm, sharpest), sharpest)
        for hz, start in zip(values[block.j], given[block.j], strict=True):
            total += coupling_prior(hz, start, sharpest, proton=proton)
            total += proton * methyl_prior(hz, len(block.pattern.weights), values[block.ppm])
        if not np.isnan(click := given[block.ppm] * curves.mhz):
            hz, weights = block.visible(values, curves.mhz)
            centre, aim = values[block.ppm] * curves.mhz, np.sqrt(fwhm * sharpest)
            total += click_prior((centre - click) / aim, (hz - click) / aim, weights)
    return total


def _log_prior_of(fit: Solved, placer: Placer, members: Array) -> float:
    """With that of the lines which are left to any stand-ins."""
    values, present = fit.solution.values, members & ~fit.absent
    if not fit.stand_ins:
        return log_prior(fit, values, placer, present)
    # Beside stand-ins, a multiplet could have any values at no cost by having no area.
    for index in np.flatnonzero(present).tolist():
        present[index] = stands_out(fit.problem, values, fit.misfit, index)
    left = fit.stand_ins.by_line(fit.stand_ins.remainder(fit.solution.residual).areas)
    prior = log_prior(fit, values, placer, present) + NO_SIGNAL * (members & ~present).sum()
    return float(prior + unassigned_prior(left).sum())


def _surroundings(
    trial: Solved, fit: Solved, placer: Placer, members: Array, width: float
) -> tuple[Array, int]:
    """The values near the members' lines in either fit, and how many lines are resolved there."""
    hz, near = fit.problem.curves.hz, np.zeros(len(fit.problem.curves.hz), bool)
    for each in (trial, fit):
        values = each.solution.values
        for index in np.flatnonzero(members).tolist():
            reach = _REACH * max(values[fit.blocks[index].fwhm], width)
            for line in placer.lines(index, values):
                near[slice(*np.searchsorted(hz, [line - reach, line + reach]))] = True
    counts = []
    for each in (trial, fit):
        lines = np.hstack([placer.lines(k, each.solution.values) for k in range(len(members))])
        inside = near[np.searchsorted(hz, lines).clip(max=len(hz) - 1)]
        counts.append(len(np.unique(np.rint(lines[inside] / width))))
    return np.repeat(near, 1 + fit.problem.complex), max(counts) + 1
