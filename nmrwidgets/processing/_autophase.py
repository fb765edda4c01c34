"""Automatic phasing: the straight line that best explains the phases of the spectrum's lines.

Each line counts by how well its phase is known and not by its height, so a huge and distorted
solvent line is one stray point among many. An edited spectrum, such as a DEPT, keeps its sign.
"""

import re

import numpy as np
import scipy.fft
import xarray as xr

from nmrwidgets.processing._line_phases import PhasedLines, find_lines, wrapped
from nmrwidgets.processing._phase import phase
from nmrwidgets.processing._sampling import sampling_of
from nmrwidgets.spectra import (
    Complexes,
    Floats,
    history,
    require_complex,
    require_finite,
    require_spectrum,
    sweep,
    with_step,
)

# What is expected beforehand. Angles are in radians throughout, and slopes span the sweep.
_UPRIGHT, _INVERTED, _STRAY = 0.86, 0.04, 0.10  # shares of the lines
_USUAL_SLOPE = np.radians(100)
_LARGEST_SLOPE = np.radians(10_000)

_EDITED = re.compile("dept|apt|jmod|pendant|inept", re.IGNORECASE)
_SIGN = (
    "Which lines of an edited spectrum point up is a convention that the data cannot tell. If CH "
    "and CH2 have changed places, turn the phase by 180 degrees."
)
_SAME_PHASE = np.cos(np.radians(30))
_ABOVE_NOISE = 4  # times the median height
_CLEARLY = 3  # log odds
_CANDIDATES = 16
_SETTLED = np.radians(0.02)
_PASSES = 12


def autophase(spectrum: xr.DataArray) -> xr.DataArray:
    spectrum = require_spectrum(spectrum, "autophase")
    require_complex(spectrum, "autophase")
    require_finite(spectrum.values, "The spectrum")
    centre, width = sweep(spectrum)
    values = _leading_row(spectrum)
    x = (spectrum["ppm"].values - centre) / width
    p0, p1 = 0.0, _known_slope(spectrum, values, x)
    # Going on until nothing is left to correct is what makes a second call change nothing.
    for _ in range(_PASSES):
        turn, slope, _ = _correction(*_resolved(values * np.exp(1j * (p0 + p1 * x)), x))
        if abs(turn + slope * x[[0, -1]]).max() < _SETTLED:
            break
        p0, p1 = p0 + turn, p1 + slope
    turned = values * np.exp(1j * (p0 + p1 * x))
    is_named = _EDITED.search(str(spectrum.attrs.get("pulse_program")))
    if is_named or (spectrum.ndim == 1 and _has_both_signs(_resolved(turned, x)[0])):
        steps = {step["step"] for step in history(spectrum)}
        agreement = phase_agreement(values, turned) * ("phase" in steps or "fft" not in steps)
        p0 += np.pi * (agreement < (0 if is_named else -_SAME_PHASE))
        if abs(agreement) < _SAME_PHASE and _SIGN not in spectrum.attrs.get("history", ""):
            spectrum = with_step(spectrum, "warning", text=_SIGN)
    return phase(spectrum, float(np.degrees(wrapped(p0))), np.degrees(p1))


def phase_agreement(before: Complexes, after: Complexes) -> float:
    """The mean cosine of a correction, weighted by height so that it counts where the lines are.

    Noise is left out, since a wide and empty sweep would outweigh them.
    """
    size = abs(before)
    lines = np.where(size >= min(_ABOVE_NOISE * np.median(size), size.max() / 2), before, 0)
    return float(np.vdot(lines, after).real / (np.vdot(lines, lines).real or 1))


def _has_both_signs(phased: Complexes) -> bool:
    lines = find_lines(phased)
    clear = lines.phase[(lines.error < 0.2) & (abs(np.sin(lines.phase)) < 0.3)]
    inverted = np.cos(clear) < 0
    return bool(min(inverted.sum(), (~inverted).sum()) >= max(0.2 * len(lines.phase), 2))


def _known_slope(spectrum: xr.DataArray, values: Complexes, x: Floats) -> float:
    """The slope that offsets the FID's late start. A few lines fit many others just as well."""
    sampling = sampling_of(spectrum)
    if sampling is None or sampling.first_order or not sampling.delay:
        return 0.0
    per_second = -2 * np.pi / sampling.dwell
    whole, stated = per_second * sampling.delay, per_second * sampling.dead_time
    if not sampling.start:
        return stated
    # The points that were cut off the FID may have been a filter's delay, and not signal.
    odds = [_correction(*_resolved(values * np.exp(1j * p1 * x), x))[2] for p1 in (whole, stated)]
    return stated if odds[1] > odds[0] + _CLEARLY else whole


def _leading_row(spectrum: xr.DataArray) -> Complexes:
    """The row to set upright: of the strong ones, that with the longest delay, or the last."""
    rows = spectrum.values.reshape(-1, spectrum.sizes["ppm"]).astype(complex, copy=False)
    if len(rows) > 1:
        strength = np.array([np.linalg.norm(row) for row in rows])
        has_delays = "delay" in spectrum.coords and spectrum["delay"].shape == (len(rows),)
        order = spectrum["delay"].values if has_delays else np.arange(len(rows))
        strong = np.flatnonzero(strength >= (0.4 if has_delays else 0.8) * strength.max())
        rows = rows[[strong[order[strong].argmax()]]]
    return rows[0] / (abs(rows[0]).max() or 1)


def _resolved(values: Complexes, x: Floats) -> tuple[Complexes, Floats]:
    """Zero-filled if its FID lasts to the end, since smoothing would mix that into the start."""
    size = len(values)
    trend = np.linspace(values[0], values[-1], 2 * size - 1)  # so that the ends of a slice meet
    fid = scipy.fft.ifft(values - trend[::2])
    margin = size // 20 + 1
    if abs(fid[-4 * margin : -margin]).sum() <= 0.003 * abs(fid[margin : 4 * margin]).sum():
        return values, x
    finer = scipy.fft.fft(fid, 2 * size)[:-1] + trend
    return finer, np.interp(np.arange(len(finer)) / 2, np.arange(size), x)


def _correction(values: Complexes, x: Floats) -> tuple[float, float, float]:
    """The turn and the slope that are still needed, and their log odds against stray lines."""
    lines = find_lines(values)
    if not len(lines.phase):  # noise, or a slice that one line or a crowd fills
        total = (values * abs(values) ** 2).sum()
        is_signal = abs(total) > 0.4 * (abs(values) ** 3).sum()
        return (-float(np.angle(total)) if is_signal else 0), 0, 0
    lines = lines._replace(position=np.interp(lines.position, np.arange(len(x)), x))
    turns = np.linspace(-np.pi, np.pi, 24, endpoint=False)
    turns, _, odds = _refined(lines, turns, np.zeros_like(turns), free_slope=False)
    turn, slope, best = turns[odds.argmax()], 0.0, odds.max()
    if np.ptp(lines.position) > 0:
        turns, slopes, odds = _refined(lines, *_candidates(lines), free_slope=True)
        if odds.max() > best:
            turn, slope, best = turns[odds.argmax()], slopes[odds.argmax()], odds.max()
    stray = len(lines.phase) * np.log(_STRAY / (2 * np.pi))
    return float(wrapped(turn)), float(slope), float(best - stray)


def _candidates(lines: PhasedLines) -> tuple[Floats, Floats]:
    """Turns and slopes at which many lines agree, either all upright or with some inverted."""
    count = int(_LARGEST_SLOPE * np.ptp(lines.position) / 0.2) + 1
    slopes = np.linspace(-_LARGEST_SLOPE, _LARGEST_SLOPE, 2 * count + 1)
    pointers = np.exp(1j * (lines.phase + np.outer(slopes, lines.position)))
    weights = np.log1p(0.3 / lines.error)
    chosen, turns = [], []
    for fold in (1, 2):
        sums = pointers**fold @ weights
        score = np.pad(abs(sums) + _slope_odds(slopes), 1, constant_values=-np.inf)
        tops = np.flatnonzero((score[1:-1] >= score[:-2]) & (score[1:-1] >= score[2:]))
        tops = tops[np.argsort(-score[1 + tops])[: _CANDIDATES // fold]]
        for half_turns in range(fold):
            chosen.append(slopes[tops])
            turns.append(np.pi * half_turns - np.angle(sums[tops]) / fold)
    return np.concatenate(turns), np.concatenate(chosen)


def _refined(
    lines: PhasedLines, turns: Floats, slopes: Floats, *, free_slope: bool
) -> tuple[Floats, Floats, Floats]:
    """Each start taken to its nearest optimum by reweighted least squares, and its log odds."""
    x, error = lines.position, lines.error
    for widened in (8, 4, 2, *[1] * 60):  # so that a start is not caught by one precise line
        miss = wrapped(lines.phase + turns[:, None] + slopes[:, None] * x)
        share = np.where(abs(miss) < np.pi / 2, _UPRIGHT, _INVERTED)
        miss = wrapped(2 * miss) / 2
        spread = (widened * error) ** 2 + miss**2
        belonging = share * widened * error / (np.pi * spread)  # Cauchy
        likelihood = belonging + _STRAY / (2 * np.pi)
        weight = 2 * belonging / likelihood / spread
        mean_x = weight @ x / weight.sum(axis=1)
        lever = x - mean_x[:, None]
        stiffness = (weight * lever**2).sum(axis=1) + 1e-12
        tilt = -(weight * lever * miss).sum(axis=1) / stiffness * free_slope
        turn = -(weight * miss).sum(axis=1) / weight.sum(axis=1) - tilt * mean_x
        turns, slopes = turns + turn, slopes + tilt
        odds = np.log(likelihood).sum(axis=1)
        close = odds > odds.max() - 15  # the others cannot win
        if widened == 1 and (abs(turn) + abs(tilt))[close].max() < _SETTLED / 20:
            break
    if free_slope:  # a slope has to earn its place, by Occam's factor
        room = np.minimum(np.sqrt(2 * np.pi / stiffness) / _USUAL_SLOPE, 0.5)
        # Across one multiplet, overlap alone can look like a steep slope.
        largest = _LARGEST_SLOPE * min(3 * np.ptp(x), 1)
        odds += np.where(abs(slopes) < largest, _slope_odds(slopes) + np.log(room), -np.inf)
    return turns, slopes, odds


def _slope_odds(slopes: Floats) -> Floats:
    return -np.log1p((slopes / _USUAL_SLOPE) ** 2)
