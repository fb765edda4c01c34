"""Sentences on what is doubtful in a profile."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.analysis.profiling._settings import SILYL, Settings
from nmrwidgets.analysis.profiling._setup import Calibration

_NEUTRAL = (6.0, 8.5)
_UNEXPLAINED = 0.25
_PHASE = 10.0  # degrees


def warnings_on(
    problem: ProfileProblem,
    best: ProfileSolution,
    settings: Settings,
    calibration: Calibration,
    ph: float | None,
    table: pd.DataFrame,
    clusters: pd.DataFrame,
) -> Iterator[str]:
    if not settings.listed:
        yield (
            "The whole library was offered, so expect false positives: absent compounds take up "
            "the signals of unknown ones. List the compounds that the sample may hold."
        )
    if unseen := list(table.index[table["concentration"].isna()]):
        yield (
            f"No signal of {_some(unseen)} lies in the fitted part of the spectrum, so there is "
            "no concentration. Exclude less, or give more of the spectrum."
        )
    weak = list(table.index[~table["detected"] & (table["concentration"] > 0)])
    if weak and settings.listed:
        yield f"The evidence is weak for {_some(weak)}. Check the clusters by eye."
    edge = np.minimum(clusters["ppm"] - clusters["low"], clusters["high"] - clusters["ppm"]) < 1e-6
    stuck = clusters[edge & (clusters["high"] > clusters["low"]) & (clusters["share"] > 0.3)]
    if names := [name for name in stuck.index.unique("compound") if name in table.index]:
        yield (
            f"A cluster of {_some(names)} stopped at the bound of its shift. Move it, or widen its "
            "bounds with Library.with_shifts."
        )
    limits = settings.max_concentration
    if capped := [k for k, most in limits.items() if table["concentration"][k] > 0.999 * most]:
        yield f"{_some(capped)} stopped at max_concentration, and may be higher."
    signal = (problem.values - problem.spline.basis @ best.baseline)[problem.precision > 0]
    left = (np.abs(problem.residual(best)[problem.precision > 0]) - 3).clip(0).sum()
    if (share := min(left / max((np.abs(signal) - 3).clip(0).sum(), 1), 1)) > _UNEXPLAINED:
        yield (
            f"{share:.0%} of the signal is unexplained. Compounds may be missing from the list, "
            "or lie outside their bounds, as at another pH or in another solvent."
        )
    if ph is not None and not _NEUTRAL[0] <= ph <= _NEUTRAL[1]:
        fixed = [c.name for c in settings.compounds if not c.limits and c.name not in SILYL]
        if fixed:
            yield (
                f"At pH {ph:g} shifts may lie far from those listed, and no titration is known "
                f"for {_some(fixed)}. Set starting shifts with Library.with_shifts."
            )
    standard = calibration.standard
    phase = max(abs(best.shape[2]), abs(standard.phase) if standard else 0)
    if np.degrees(phase) > _PHASE:
        yield f"Lines are about {np.degrees(phase):.0f}° out of phase. Phase the spectrum first."
    if standard and settings.reference and settings.reference[0] in SILYL and standard.error > 0.1:
        yield (
            f"The area of the {calibration.silyl} peak is uncertain by {standard.error:.0%}, and "
            "so are all concentrations. Their ratios are not affected."
        )


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
