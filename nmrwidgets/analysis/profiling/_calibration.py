"""Shift, lineshape and amount from the peak of DSS or TSP, or what can be had without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import lmfit
import numpy as np
import scipy
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from nmrwidgets.analysis.profiling._canvas import Canvas, window_for
from nmrwidgets.analysis.profiling._clusters import ClusterLines
from nmrwidgets.analysis.profiling._trace import Trace, binned
from nmrwidgets.spectra import Array, Floats, InputError, noise_level

SEARCH_PPM = 0.3  # how far off an axis may be
SILICON_HZ = 3.3  # from the methyl line to each of its 29Si satellites
_SILICON_SHARE = 0.047
_CLEAR = 8  # noise levels by which a peak stands out
_WIDEST_HZ = 15.0  # of a standard's peak
_SCATTER_PPM = 0.008  # of clusters about their listed shifts


@dataclass(frozen=True)
class StandardPeak:
    """The fitted peak of a trimethylsilyl group."""

    hz: float
    lorentz: float
    gauss: float
    phase: float  # radians
    satellites: float  # their share of the area
    area: float
    error: float  # of the area, as a share of it

    @property
    def fwhm(self) -> float:
        """By the formula of Olivero and Longbothum."""
        return 0.5346 * self.lorentz + float(np.sqrt(0.2166 * self.lorentz**2 + self.gauss**2))


def fitted_standard(hz: Floats, values: Floats, mhz: float) -> StandardPeak | None:
    near = np.abs(hz) < SEARCH_PPM * mhz + 4 * _WIDEST_HZ
    if near.sum() < 32:
        return None
    hz, tallest, values = hz[near], values.max(), values[near]
    tops, heights, widths = _peaks(hz, values, 1e-5 * tallest)
    fits = (np.abs(hz[tops]) <= SEARCH_PPM * mhz) & (widths < _WIDEST_HZ)
    if not fits.any():
        return None
    tops, heights, widths = tops[fits], heights[fits], widths[fits]
    # Grease and other silanes lie above the standard; only its own satellites lie below.
    first = np.flatnonzero(heights > 0.15 * heights.max())[0]
    first = np.argmax(heights * (np.abs(hz[tops] - hz[tops[first]]) < 2 * SILICON_HZ))
    trace = binned(hz, values, widths[first] / 3)
    return _fitted(trace, float(hz[tops[first]]), float(widths[first]), float(heights[first]))


def _fitted(trace: Trace, centre: float, fwhm: float, height: float) -> StandardPeak:
    lines = [
        ClusterLines(np.zeros(1), np.ones(1)),
        ClusterLines(SILICON_HZ * np.r_[-1, 1], np.full(2, 0.5)),
    ]
    canvas = Canvas(trace.grid, window_for(lines, 3 * fwhm, trace.grid.step))
    main, satellites = canvas.signals(lines)
    near = (np.abs(trace.grid.hz - centre) < 12 * fwhm) & trace.used
    trend = np.linalg.qr(np.vander(trace.grid.hz[near] - centre, 2))[0]

    def misses(parameters: lmfit.Parameters) -> Floats:
        move, lorentz, square, phase, share, area = parameters.valuesdict().values()
        shape = np.array([lorentz, square, phase])
        starts, factors = canvas.placing(np.array([centre + move]), np.zeros(1), shape)
        curve = canvas.summed(starts, canvas.curves(factors * (main + share * (satellites - main))))
        left = (trace.values / height - area * curve)[near]
        return left - trend @ (trend.T @ left)

    start = lmfit.Parameters()
    start.add_many(
        ("move", 0.01, True, -fwhm, fwhm),
        ("lorentz", 0.8 * fwhm, True, 0, 3 * fwhm),
        ("square", 0.1 * fwhm**2, True, 0, 9 * fwhm**2),
        ("phase", 0.01, True, -1.5, 1.5),
        # Under a wide line the satellites cannot be told from the shape, which then holds them.
        ("share", 0.02 * (fwhm < SILICON_HZ), fwhm < SILICON_HZ, 0, _SILICON_SHARE),
        ("area", 1.4 * fwhm, True, 0, None),
    )
    fit = lmfit.minimize(misses, start, method="least_squares", max_nfev=400, calc_covar=False)
    move, lorentz, square, phase, share, area = fit.params.valuesdict().values()
    # That of a plain integral, with misses related over four bins and an uncertain baseline.
    error = 4 * float(np.sqrt(fit.chisqr)) * trace.grid.step / max(area, 1e-9)
    return StandardPeak(centre + move, lorentz, square**0.5, phase, share, area * height, error)


def typical_width(hz: Floats, values: Floats) -> float:
    """That of the narrower among the tall peaks, since the wider hide couplings."""
    _, heights, widths = _peaks(hz, values, 1e-5 * np.abs(values).max(initial=0))
    if not len(heights):
        raise InputError(
            "The spectrum has no peak clear of the noise outside the excluded regions. Check that "
            "it is phased, with its peaks upright."
        )
    tall = np.argsort(-heights)[:30]
    return float(np.quantile(widths[tall[heights[tall] > 0.1 * heights.max()]], 0.3))


def _peaks(hz: Floats, values: Floats, floor: float) -> tuple[Array, Floats, Floats]:
    if len(hz) < 32:
        return np.zeros(0, int), np.zeros(0), np.zeros(0)
    step = float(np.median(np.diff(hz)))
    lag = int(np.clip(2 / step, 1, len(hz) // 16))
    noise = noise_level(values, np.append(np.ones(lag), np.zeros(lag + 2)))[0]
    least, window = max(_CLEAR * noise, floor), max(8 * _WIDEST_HZ / step, 9)
    tops, found = scipy.signal.find_peaks(values, prominence=least, width=0, wlen=window)
    above = values[tops] - np.median(values) > least / 4 - np.ptp(np.quantile(values, [0.05, 0.5]))
    return tops[above], found["prominences"][above], found["widths"][above] * step


def axis_offset(
    trace: Trace,
    patterns: Sequence[ClusterLines],
    listed: Floats,
    fwhm: float,
    mhz: float,
    options: Sequence[float] | None,
) -> float:
    """The Hz from the `listed` centres to where the patterns are found: one of any `options`."""
    step, span = trace.grid.step, max(round(100 / trace.grid.step), 3)
    floor = uniform_filter1d(minimum_filter1d(trace.values, span), span)
    signal = (trace.values - floor - 2 * trace.noise) * trace.used
    canvas = Canvas(trace.grid, window_for(patterns, fwhm, step))
    starts, factors = canvas.placing(listed, np.zeros(len(listed)), np.array([fwhm, 0, 0]))
    reach = round((SEARCH_PPM + 0.05) * mhz / step)
    moves, score = np.arange(-reach, reach + 1), np.zeros(2 * reach + 1)
    scatter = max(_SCATTER_PPM * mhz / step, 1)
    blur = np.exp(-0.5 * (np.arange(-int(3 * scatter), int(3 * scatter) + 1) / scatter) ** 2)
    for start, curve in zip(starts, canvas.curves(canvas.signals(patterns) * factors), strict=True):
        if not curve.max() > 0:
            continue
        around = signal.take(np.arange(start - reach, start + canvas.window + reach), mode="clip")
        core = np.convolve(curve > 0.05 * curve.max(), np.ones(9), "same") > 0
        unit = core * curve / np.linalg.norm(curve[core])
        overlap = scipy.signal.fftconvolve(around, unit[::-1], "valid").clip(0)
        power = (
            scipy.signal.fftconvolve(around**2, core[::-1], "valid").clip(0)
            + core.sum() * trace.noise**2
        )
        match = (overlap**2 / power) ** 3 * np.log1p(overlap / (10 * trace.noise))
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(match, len(blur) // 2), len(blur))
        score += (nearby * blur).max(axis=1)
    if options is not None:
        return float(options[int(np.argmax(np.interp(options, moves * step, score)))])
    # An axis is more often right than wrong, so a far match must be clearly the better one.
    doubt = 0.7 + 0.3 * np.exp(-0.5 * (moves * step / (0.02 * mhz)) ** 2)
    return float(moves[np.argmax(score * doubt)] * step) if score.any() else 0.0
