"""From a spectrum and the user's choices to the problem that is searched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from nmrwidgets.analysis.profiling import _calibration
from nmrwidgets.analysis.profiling._calibration import StandardPeak
from nmrwidgets.analysis.profiling._clusters import Cluster, clusters_of, library_patterns
from nmrwidgets.analysis.profiling._compounds import Compound
from nmrwidgets.analysis.profiling._library import Library
from nmrwidgets.analysis.profiling._problem import ProfileProblem, posed
from nmrwidgets.analysis.profiling._settings import SILYL, Settings
from nmrwidgets.analysis.profiling._trace import binned, outside
from nmrwidgets.processing import sampling_of
from nmrwidgets.spectra import Array, Floats, InputError, require_finite

_BINS_PER_WIDTH = 3
_USUAL_PPM = (-0.5, 10.0)
# Of the loss. Once patterns are refined, less of what they miss is to be set aside.
_KNEE, _REFINED_KNEE = 3.0, 12.0
_FINEST_HZ = 0.15
_SLACK_PPM = 0.01  # that bounds gain where no standard fixes the axis


@dataclass(frozen=True, eq=False)
class Calibration:
    standard: StandardPeak | None
    silyl: str | None  # which standard it is
    offset: float  # Hz from the library's scale to the spectrum's
    fwhm: float


def points_used(spectrum: xr.DataArray, settings: Settings) -> tuple[Array, Array]:
    """Masks of the stretch that the compounds may reach, and of its part that is not excluded."""
    ppm = spectrum["ppm"].values
    ends = [end for c in settings.compounds for s in c.systems for end in (*s.low, *s.high)]
    inside = (ppm >= min(_USUAL_PPM[0], min(ends) - 0.5)) & (
        ppm <= max(_USUAL_PPM[1], max(ends) + 0.5)
    )
    return inside, inside & outside(ppm, settings.exclude)


def calibrated(spectrum: xr.DataArray, settings: Settings) -> Calibration:
    mhz, (inside, used) = float(spectrum.attrs["mhz"]), points_used(spectrum, settings)
    hz, values = spectrum["ppm"].values * mhz, spectrum.values.real.astype(float)
    if used.sum() < 64:
        raise InputError(
            f"Only {used.sum()} points lie from {_USUAL_PPM[0]:g} to {_USUAL_PPM[1]:g} ppm outside "
            "the excluded regions, and 64 are needed. Give more of the spectrum, or exclude less."
        )
    require_finite(np.where(used, values, 0), "The spectrum")
    values = _bridged(hz, values)
    standard = _calibration.fitted_standard(hz[used], values[used], mhz)
    named = settings.reference and settings.reference[0]
    listed = {name: Library()._compound(name).systems[0].ppm[0] * mhz for name in SILYL}
    if named in SILYL:
        if standard is None:
            raise InputError(
                f"There is no {named} peak clear of the noise within {_calibration.SEARCH_PPM:g} "
                f"ppm of 0; the spectrum runs from {hz[0] / mhz:.3g} to {hz[-1] / mhz:.3g} ppm. "
                "Phase and reference it, or pass reference=None for relative amounts."
            )
        return Calibration(standard, named, float(standard.hz - listed[named]), standard.fwhm)
    fwhm = _calibration.typical_width(hz[used], values[used])
    if standard is not None and not 0.4 < standard.fwhm / fwhm < 2:
        standard = None  # something else, or bound to protein
    trace = binned(
        hz[inside],
        values[inside],
        fwhm / _BINS_PER_WIDTH,
        np.multiply(settings.exclude, mhz).tolist(),
    )
    clusters = _clusters(settings.compounds, mhz, settings.ph)
    centres = mhz * np.array([cluster.ppm for cluster in clusters])
    options = None if standard is None else [standard.hz - listed[name] for name in SILYL]
    offset = _calibration.axis_offset(
        trace, library_patterns(clusters, mhz), centres, fwhm, mhz, options
    )
    if standard is None or options is None:
        return Calibration(None, None, offset, fwhm)
    return Calibration(standard, SILYL[options.index(offset)], offset, standard.fwhm)


def modelled(settings: Settings, calibration: Calibration) -> list[Compound]:
    """The compounds asked for, then the standard's signals.

    Its methyl peak and its chain have their own amounts, as a deuterated standard has no chain.
    """
    compounds = [compound for compound in settings.compounds if compound.name != calibration.silyl]
    if calibration.standard is None or calibration.silyl is None:
        return compounds
    standard, share = Library()._compound(calibration.silyl), calibration.standard.satellites
    split = _calibration.SILICON_HZ
    lines = np.array([(-split, share / 2), (0, 1 - share), (split, share / 2)])
    systems = replace(standard.systems[0], lines=lines), *standard.systems[1:]
    return compounds + [replace(standard, systems=(system,)) for system in systems]


def problem_for(
    spectrum: xr.DataArray, settings: Settings, calibration: Calibration, ph: float | None
) -> ProfileProblem:
    mhz, inside = float(spectrum.attrs["mhz"]), points_used(spectrum, settings)[0]
    hz, values = spectrum["ppm"].values[inside] * mhz, spectrum.values.real[inside].astype(float)
    values = _bridged(hz, values)
    step = max(settings.bin_hz or calibration.fwhm / _BINS_PER_WIDTH, _FINEST_HZ)
    if sampling := sampling_of(spectrum):
        step = max(step, 1 / (2 * sampling.dwell * sampling.points))
    trace = binned(hz, values, step, np.multiply(settings.exclude, mhz).tolist())
    compounds, standard = modelled(settings, calibration), calibration.standard
    clusters = _clusters(compounds, mhz, ph)
    problem = posed(
        trace,
        mhz,
        calibration.offset,
        clusters,
        library_patterns(clusters, mhz),
        ["exchangeable" in compound.flags for compound in compounds],
        _shape(calibration),
        fwhm=calibration.fwhm,
        slack=0 if standard else _SLACK_PPM * mhz,
        baseline=settings.baseline,
        overshoot=settings.overshoot,
        knee=_REFINED_KNEE if settings.refine else _KNEE,
    )
    limits = [
        settings.max_concentration.get(c.name, np.inf) if c in settings.compounds else np.inf
        for c in compounds
    ]
    return replace(
        problem, most=np.array(limits) * unit_area(settings, calibration) / problem.noise
    )


def unit_area(settings: Settings, calibration: Calibration) -> float:
    """One proton's area at the concentration 1, if DSS or TSP gives it; else 1."""
    if settings.reference and settings.reference[0] in SILYL and calibration.standard:
        return calibration.standard.area / (9 * settings.reference[1])
    return 1.0


def _bridged(hz: Floats, values: Floats) -> Floats:
    """Points that are left out may be NaN, as where water was cut away."""
    known = np.isfinite(values)
    return values if known.all() else np.interp(hz, hz[known], values[known])


def _shape(calibration: Calibration) -> Floats:
    if (standard := calibration.standard) is None:
        return np.array([calibration.fwhm, 0, 0, 0])
    return np.array([standard.lorentz, standard.gauss**2, 0, 0])


def _clusters(compounds: Sequence[Compound], mhz: float, ph: float | None) -> list[Cluster]:
    return [c for k, own in enumerate(compounds) for c in clusters_of(own.at_ph(ph), mhz, k)]
