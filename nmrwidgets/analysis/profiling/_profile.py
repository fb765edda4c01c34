"""Profiling, after COMPLETE AUTOFIT by P. Mercier of Chenomx."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing

import numpy as np
import xarray as xr

from nmrwidgets.analysis.profiling import _search
from nmrwidgets.analysis.profiling._library import Library
from nmrwidgets.analysis.profiling._ph import estimated_ph
from nmrwidgets.analysis.profiling._record import recorded
from nmrwidgets.analysis.profiling._refinement import refined
from nmrwidgets.analysis.profiling._result import Profile
from nmrwidgets.analysis.profiling._settings import WATER, checked
from nmrwidgets.analysis.profiling._setup import calibrated, modelled, problem_for
from nmrwidgets.fitting.engine import one_blas_thread
from nmrwidgets.spectra import InputError, Progress, Region, require_spectrum, shown, tracked


def profile(
    spectrum: xr.DataArray,
    compounds: Iterable[str] | None = None,
    *,
    reference: tuple[str, float] | None = ("DSS", 0.5),
    ph: float | None = None,
    seed: int | np.random.Generator | None = None,
    library: Library | None = None,
    exclude: Region | Iterable[Region] | None = WATER,
    baseline: bool = True,
    refine: bool | None = None,
    bin_hz: float | None = None,
    max_concentration: float | Mapping[str, float] | None = None,
    overshoot: float = 1.0,
    starts: int = 8,
    executor: Executor | None = None,
    progress: Progress = True,
) -> Profile:
    """Find how much of each library compound a mixture holds.

    Parameters
    ----------
    spectrum
        A phased 1H spectrum in water. Only its real part is used.
    compounds
        Names in the library. By default all, which gives false positives.
    reference
        DSS, TSP or another compound of the library, and its concentration, whose unit the results
        take. With None, concentrations are areas per proton, and only their ratios mean anything.
    ph
        Moves the compounds whose titration is known. By default it is estimated where they allow.
    seed
        Makes the result repeatable.
    library
        By default ``nw.Library()``.
    exclude
        A ppm range to leave out, or several. By default that of water.
    baseline
        Whether a smooth baseline is fitted with the compounds.
    refine
        Also fit couplings, and the shifts within clusters. It is slower, and pays where patterns
        differ from the library's, as far from pH 7. By default it is done for up to 12 compounds.
    bin_hz
        The spacing of the points that are fitted; by default a third of the linewidth. Wider bins
        are quicker and suffer less from a poor lineshape, but tell overlapping compounds apart
        less well.
    max_concentration
        An upper bound for all compounds, or for some by name.
    overshoot
        Multiplies the cost of a fit that stands above the spectrum.
    starts
        How many random starts make up the ensemble.
    executor
        Any `concurrent.futures.Executor`, to share out the starts. The numbers stay the same.
    progress
        True for a bar on a long job, False for none, or a function that is called with the starts
        done. An exception from it ends the job.

    Raises
    ------
    InputError
        Among other causes: the spectrum is not of 1H, or lacks the reference's peak.
    """
    spectrum = require_spectrum(spectrum, "profile", single=True)
    if not is_proton(spectrum):
        nucleus = spectrum.attrs["nucleus"]
        raise InputError(
            f"profile needs a 1H spectrum, like those of its library, but got {shown(nucleus)}. "
            "Use nw.fit or nw.deconvolve for other nuclei."
        )
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, but got {shown(executor)}. "
            "Pass one such as ProcessPoolExecutor(), or leave it out."
        )
    tracked((), 0, "", progress)  # checks it before any work is done
    settings = checked(
        compounds,
        library,
        reference=reference,
        ph=ph,
        seed=seed,
        exclude=exclude,
        baseline=baseline,
        refine=refine,
        bin_hz=bin_hz,
        max_concentration=max_concentration,
        overshoot=overshoot,
        starts=starts,
    )
    mhz, ph = float(spectrum.attrs["mhz"]), settings.ph
    pilot, last, *seeds = np.random.SeedSequence(settings.seed).spawn(settings.starts + 2)
    with one_blas_thread():
        calibration = calibrated(spectrum, settings)
        problem = problem_for(spectrum, settings, calibration, ph)
        known = modelled(settings, calibration)
        if ph is None and sum(bool(known[owner].limits) for owner in problem.owners) > 1:
            ph = estimated_ph(problem, _search.searched(problem, pilot), known, mhz)
            problem = problem if ph is None else problem_for(spectrum, settings, calibration, ph)
        with closing(_search.solutions(problem, seeds, executor)) as each:
            found = list(tracked(each, len(seeds), "Profiling", progress))
        found = sorted([_search.consensus(problem, found, last), *found], key=problem.total)
        if settings.refine:
            problem, found[0] = refined(problem, found[0], mhz, np.random.default_rng(last))
            found = sorted((_search.settled(problem, own, 3) for own in found), key=problem.total)
        return Profile(spectrum, recorded(problem, found, settings, calibration, ph, mhz), problem)


def is_proton(spectrum: xr.DataArray) -> bool:
    return str(spectrum.attrs.get("nucleus", "1H")).upper() in ("1H", "H1")
