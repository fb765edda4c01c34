"""The numbers of a finished profile: all that a session stores, and curves are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from nmrwidgets.analysis.profiling._clusters import ClusterLines
from nmrwidgets.analysis.profiling._evidence import evidence
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.analysis.profiling._settings import SILYL, Settings
from nmrwidgets.analysis.profiling._setup import Calibration, modelled, unit_area
from nmrwidgets.analysis.profiling._warnings import warnings_on
from nmrwidgets.spectra import Array, Floats, InputError

Move = tuple[str, int, float]  # compound, cluster, ppm

_CLEAR, _PLAIN = 3.0, 10.0  # errors by which a concentration stands above zero
_OWN_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class ProfileRecord:
    settings: Settings
    calibration: Calibration
    ph: float | None
    moves: tuple[Move, ...]
    table: pd.DataFrame
    clusters: pd.DataFrame
    ensemble: pd.DataFrame
    warnings: tuple[str, ...]
    patterns: Sequence[ClusterLines]  # of each row of `clusters`
    owners: Array  # which of a solution's areas each has
    surviving: Floats  # its share that suppression of the water has left
    solutions: Sequence[
        ProfileSolution
    ]  # the best first; areas and baseline in the spectrum's units
    baseline: Floats  # rows of Hz and height


def rescaled(solution: ProfileSolution, factor: float) -> ProfileSolution:
    return replace(solution, areas=solution.areas * factor, baseline=solution.baseline * factor)


def recorded(
    problem: ProfileProblem,
    found: Sequence[ProfileSolution],
    settings: Settings,
    calibration: Calibration,
    ph: float | None,
    mhz: float,
    moves: tuple[Move, ...] = (),
) -> ProfileRecord:
    """The first of the solutions `found` is the profile."""
    compounds, best, used = modelled(settings, calibration), found[0], problem.precision > 0
    names, proof = [compound.name for compound in compounds], evidence(problem, best)
    areas = np.array([solution.areas for solution in found])
    spread = np.sqrt(np.mean((areas[1:] - best.areas) ** 2, axis=0)) if len(found) > 1 else 0
    sd = np.sqrt(proof.statistical**2 + proof.misfit**2 + spread**2)
    share = np.array([proof.shares[problem.owners == k].max() for k in range(len(names))])
    detected = proof.seen & (best.areas > np.where(share > _OWN_SHARE, _CLEAR, _PLAIN) * sd)
    areas[:, ~proof.seen] = sd[~proof.seen] = np.nan
    unit, doubt = unit_area(settings, calibration) / problem.noise, np.zeros(len(names))
    if settings.reference:
        name, amount = settings.reference
        own = names.index(name)
        if name in SILYL and calibration.standard:
            areas[:, own], doubt[:] = amount * unit, calibration.standard.error
        elif areas[0, own] > _CLEAR * proof.statistical[own]:
            unit, doubt[:] = areas[0, own] / amount, sd[own] / areas[0, own]
        else:
            raise InputError(
                f"The reference {name} was not found in the spectrum. Name another, give its "
                "shifts with Library.with_shifts, or pass reference=None."
            )
        doubt[own] = 0
    asked = [names.index(compound.name) for compound in settings.compounds]
    index = pd.Index([names[k] for k in asked], name="compound")
    columns = {
        "concentration": areas[0] / unit,
        "concentration_sd": np.hypot(sd, doubt * areas[0]) / unit,
        "detected": detected,
        "share": share,
        "area_per_proton": areas[0] * problem.noise,
    }
    table = pd.DataFrame({key: values[asked] for key, values in columns.items()}, index)
    chi2 = pd.Index([problem.total(s) / used.sum() for s in found], name="reduced_chi2")
    clusters = _cluster_table(problem, best, names, proof.shares, mhz)
    return ProfileRecord(
        settings=settings,
        calibration=calibration,
        ph=ph,
        moves=moves,
        table=table,
        clusters=clusters,
        ensemble=pd.DataFrame(areas[:, asked] / unit, chi2, index),
        warnings=tuple(warnings_on(problem, best, settings, calibration, ph, table, clusters)),
        patterns=problem.patterns,
        owners=problem.owners,
        surviving=problem.surviving(best),
        solutions=[rescaled(solution, problem.noise) for solution in found],
        baseline=np.array(
            [problem.canvas.grid.hz, problem.noise * (problem.spline.basis @ best.baseline)]
        )[:, used],
    )


def _cluster_table(
    problem: ProfileProblem, best: ProfileSolution, names: list[str], shares: Floats, mhz: float
) -> pd.DataFrame:
    lorentz = (best.shape[0] + best.widths).clip(0)
    columns = {
        "compound": [names[owner] for owner in problem.owners],
        "spins": [cluster.spins for cluster in problem.clusters],
        "protons": [float(cluster.protons) for cluster in problem.clusters],
        "ppm": best.hz / mhz,
        "low": problem.low / mhz,
        "high": problem.high / mhz,
        "fwhm": 0.5346 * lorentz + np.sqrt(0.2166 * lorentz**2 + best.shape[1]),
        "share": shares,
    }
    table = pd.DataFrame(columns)
    table["cluster"] = table.groupby("compound").cumcount()
    return table.set_index(["compound", "cluster"])
