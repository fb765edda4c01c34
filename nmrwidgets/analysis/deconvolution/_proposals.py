"""Where the residual asks for one more line."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy import ndimage

from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.spectra import Array, Floats

_RUNG = 2.7  # between the widths that are tried
_LEAST_NOVELTY = 1e-5


@dataclass(frozen=True)
class Proposal:
    gain: float  # the expected fall in deviance
    ppm: float
    width: float  # as it would appear, in Hz
    area: float


def proposals(trial: Trial) -> list[Proposal]:
    """The best line at each of several places, best first.

    Each is judged by the part of it that the present lines could not imitate by changing their
    areas, places and widths. So a pair that hides as one line shows too.
    """
    stretch, problem, usual = trial.stretch, trial.problem, trial.usual_width
    rows = _orthonormal(trial)
    weights = np.ones(stretch.count) if stretch.weights is None else stretch.weights
    turn = problem.curves.turn(np.nan_to_num(trial.solution.values))
    count = len(turn)
    size = scipy.fft.next_fast_len(2 * count)
    vectors = problem.points(
        np.ascontiguousarray(np.vstack([trial.solution.residual, rows]) * weights)
    )
    in_time = scipy.fft.fft(vectors * turn.conj(), size)
    squared = scipy.fft.fft(weights[:: 1 + problem.complex] ** 2, size)
    apart = scipy.fft.fftfreq(size, 1 / size) * stretch.step
    signs, best = _signs(stretch, trial), np.zeros((3, count))
    for width in _trial_widths(stretch, usual):
        line = 1 / (np.pi * (width / 2 + 1j * apart))
        overlaps = scipy.fft.ifft(in_time * scipy.fft.fft(line).conj())[:, :count].real
        seen = np.abs(line) ** 2 if problem.complex else (line * turn[count // 2]).real ** 2
        length = scipy.fft.ifft(squared * scipy.fft.fft(seen).conj())[:count].real
        novel = np.maximum(length - (overlaps[1:] ** 2).sum(axis=0), 0) + _LEAST_NOVELTY * length
        gain = overlaps[0] ** 2 / novel * (overlaps[0] * signs >= 0)
        better = gain > best[0]
        best[:, better] = np.array([gain, np.full(count, width), overlaps[0] / novel])[:, better]
    gain, widths, areas = best
    tops = (
        gain
        == ndimage.maximum_filter1d(gain, int(min(usual, widths[gain.argmax()]) / stretch.step) | 3)
    ) & (gain > 0)
    return [
        Proposal(gain[k] / trial.variance, stretch.curves.ppm[k], widths[k], areas[k])
        for k in np.flatnonzero(tops)[np.argsort(-gain[tops], kind="stable")][:40]
    ]


def _trial_widths(stretch: Stretch, usual: float) -> Floats:
    narrowest = max(stretch.curves.resolution, stretch.step) * 1.2
    widths = usual * _RUNG ** np.arange(-6.0, 5)
    return np.unique(np.clip(widths[widths > narrowest / 2], narrowest, stretch.span / 5))


def _orthonormal(trial: Trial) -> Floats:
    """Rows that span the baseline and every small change of the present lines."""
    solution, problem = trial.solution, trial.problem
    if not len(solution.rows):
        return problem.baseline
    sizes = np.sqrt(solution.gram.diagonal().clip(1e-300))
    values, vectors = np.linalg.eigh(solution.gram / np.outer(sizes, sizes))
    kept = values > 1e-9
    mixing = (vectors[:, kept] / np.sqrt(values[kept])).T / sizes
    return np.vstack([problem.baseline, problem.levelled(mixing @ solution.rows)])


def _signs(stretch: Stretch, trial: Trial) -> Array:
    """The sign that a new line must have at each point: that of the signal nearby. 0 for any."""
    rows = trial.lines.rows
    if not len(rows):
        return np.full(len(stretch.curves.ppm), stretch.sign)
    apart = (stretch.curves.ppm[:, None] - rows["ppm"]) * stretch.mhz
    return np.sign((rows["area"] / (stretch.widths(trial.lines) ** 2 + apart**2)).sum(axis=1))
