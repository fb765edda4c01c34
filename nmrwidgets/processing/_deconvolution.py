"""Reference deconvolution: dividing out the distortion that a known singlet shows."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
import xarray as xr

from nmrwidgets.processing._noise import spectrum_noise
from nmrwidgets.processing._sampling import sampling_of
from nmrwidgets.processing._transform import fft, zero_fill
from nmrwidgets.spectra import (
    Array,
    Complexes,
    Floats,
    InputError,
    points_in,
    positive,
    ppm_range,
    require_fid,
    with_step,
)

_LEAST_SNR = 30
_TABLE = 96  # points at which the history holds what the step did to signal and noise


def deconvolve_reference(
    fid: xr.DataArray, region: Sequence[float], fwhm: float | None = None
) -> xr.DataArray:
    fid = require_fid(fid, "deconvolve_reference")
    if fid.ndim > 1:
        raise InputError(
            "deconvolve_reference needs one FID, since each run of a series has its own "
            "distortion. Pick one with .isel(run=0)."
        )
    spectrum = fft(zero_fill(fid, 2))
    sampling = sampling_of(spectrum)
    assert sampling is not None
    inside = points_in(spectrum["ppm"].values, (region := ppm_range(region)), 24)
    points, level = spectrum.values[inside], spectrum_noise(spectrum).level
    if not np.abs(points - np.median(points.real)).max() > _LEAST_SNR * level:
        raise InputError(
            f"There is no line {_LEAST_SNR} times above the noise between {region[0]:g} and "
            f"{region[1]:g} ppm. Choose a region around a strong singlet."
        )
    # Earlier windows stay in force, so the reference is measured without them.
    weights, time = sampling.weights, np.arange(sampling.points, dtype=float) * sampling.dwell
    measured, area = _reference_fid(spectrum.values, inside, weights, time)
    noise = level / abs(area) * np.sqrt(2 * len(points) / spectrum.size / (weights @ weights))
    if fwhm is None:
        fwhm = 2 / (
            np.pi * np.abs(scipy.fft.fft(measured, spectrum.size)).max() * 2 * sampling.dwell
        )
    fwhm = positive(fwhm, "fwhm")
    # Where the reference is lost in the noise, fade out instead of dividing by it.
    power = np.maximum(np.abs(measured) ** 2, (3 * noise) ** 2 + 1e-12)
    correction = np.zeros(fid.size, complex)
    correction[: len(time)] = np.exp(-np.pi * fwhm * time) * measured.conj() / power
    starts = np.unique((len(time) * np.linspace(0, 1, _TABLE, endpoint=False) ** 1.5).astype(int))

    def tabulated(values: Array) -> Floats:
        return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))

    response = tabulated(np.abs(measured) ** 2 / power).clip(1e-6)
    gain = np.sqrt(tabulated(np.abs(correction[: len(time)]) ** 2)) / response
    table = {"times": sampling.start + tabulated(time), "response": response, "noise_gain": gain}
    return with_step(
        fid.copy(data=fid.values * correction),
        "deconvolve_reference",
        region=list(region),
        fwhm=fwhm,
        **{name: [float(f"{value:.5g}") for value in values] for name, values in table.items()},
    )


def _reference_fid(
    spectrum: Complexes, inside: slice, weights: Floats, time: Array
) -> tuple[Complexes, complex]:
    """The singlet's own FID, on resonance and starting from one; and its complex area.

    Cutting it out of the spectrum would lose its tails. So Lorentzian terms that match the tails
    are taken over whole, and only the rest, which ends inside the region, is cut out.
    """
    size, count = len(spectrum), inside.stop - inside.start
    spacing = 1 / (size * time[1])
    hz = (np.arange(inside.start, inside.stop) - size // 2) * spacing
    points = spectrum[inside]
    power = np.abs(np.gradient(points)) ** 2  # which neither phase nor baseline affects
    centre = power @ hz / power.sum()
    width = max(2 * np.sqrt(power @ (hz - centre) ** 2 / power.sum()), 2 * spacing)
    turning = np.exp(2j * np.pi * centre * time)
    decays = np.array([(width * time) ** n * np.exp(-np.pi * width * time) for n in range(3)])
    curves = scipy.fft.fftshift(scipy.fft.fft(weights * decays * turning, size), axes=1)[:, inside]
    # Whatever is still alive at the end of the FID leaves ripples.
    ripple = np.exp(-2j * np.pi * hz * len(time) * time[1]) * curves[:2]
    levels = np.vander(np.linspace(-1, 1, count), 2).T
    tails = np.abs(hz - centre) > min(centre - hz[0], hz[-1] - centre) / 3
    basis = np.vstack([curves, levels, ripple])
    terms = np.linalg.lstsq(basis[:, tails].T, points[tails])[0]
    rest = np.zeros(size, complex)
    taper = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) * 6 / count, 1)
    rest[inside] = (points - terms[:5] @ basis[:5]) * taper
    in_time = scipy.fft.ifft(scipy.fft.ifftshift(rest))[: len(time)] / turning
    usable = np.maximum(weights, 1e-3 * weights.max())
    usable[0] = max(usable[:2].max(), usable[0])
    measured = (terms[:3] @ decays + in_time / usable) / terms[0]
    # On resonance means that its centre of gravity, the early turning of its phase, is at zero.
    early = max(int(0.1 / (width * time[1])), 2)
    offset = np.angle(np.vdot(measured[: early - 1], measured[1:early])) / time[1]
    return measured * np.exp(-1j * offset * time), complex(terms[0])
