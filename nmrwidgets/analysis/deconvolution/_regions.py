"""Cutting a spectrum into pieces that can be searched one by one."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
from scipy import ndimage

from nmrwidgets.analysis.deconvolution._detection import detect
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.spectra import Array, Floats, Region

_EVIDENT = 6.5  # standard deviations, which noise does not reach anywhere in a spectrum
_MARGIN = 12  # line widths of baseline on each side of a signal
_OVERLAP = 5  # line widths of a neighbouring piece whose lines are fitted too
_CROWD = 22  # peaks; time grows with their square, so more are searched in parts


@dataclass(frozen=True)
class Piece:
    core: Region  # whose lines it keeps
    searched: Region
    peaks: int
    height: float
    width: float  # of the tallest line, in points
    points: int
    sign: float = 0  # of all the peaks of the signal that it is a part of, if they share one


def pieces_of(whole: Stretch, *, by_signal: bool) -> list[Piece]:
    """Without `by_signal` they cover the stretch, and one that is not crowded stays whole."""
    ppm, count = whole.curves.ppm, len(whole.curves.ppm)
    width = detect(whole.faded, whole.raw, whole.level, whole.curves.resolution / whole.step)[
        0
    ].width
    spans = _signals(whole, width) if by_signal else [(0, count)]
    pieces, overlap = [], int(_OVERLAP * width) + 2
    for start, stop in spans:
        points = whole.faded[start:stop]
        peaks = detect(
            points, whole.raw[start:stop], whole.level, whole.curves.resolution / whole.step
        )[0]
        places = np.sort(peaks.places)
        cuts = [0, *_cuts(places, _roughness(points, peaks.width)), stop - start]
        for low, high in pairwise(cuts):
            # The ends lie between points, so that none belongs to two pieces.
            first, last = start + low, start + high - 1
            nudge = 0.25 * whole.step / whole.mhz
            wide = ppm[[max(first - overlap, start), min(last + overlap, stop - 1)]]
            pieces.append(
                Piece(
                    core=(float(ppm[first] - nudge), float(ppm[last] + nudge)),
                    searched=(float(wide[0] - nudge), float(wide[1] + nudge)),
                    peaks=int(((places >= low) & (places < high)).sum()),
                    height=float(np.abs(points[low:high] - points[low:high].mean()).max()),
                    width=peaks.width,
                    points=high - low,
                    sign=peaks.signs[0]
                    if len(set(peaks.signs)) == 1 and abs(peaks.phase) < 45
                    else 0,
                )
            )
    return pieces


def _signals(whole: Stretch, width: float) -> list[tuple[int, int]]:
    """The runs of points near anything that bends more than noise does, at any of a few scales."""
    near = np.zeros(len(whole.faded), bool)
    for scale in (1, 2, 4, 8, 16):
        window = max(int(2 * scale * width) | 1, 5)
        if 4 * window > len(near) and scale > 1:
            break
        taps = scipy.signal.savgol_coeffs(min(window, len(near) - 1 | 1), 2, deriv=2)
        bend = np.abs(scipy.signal.fftconvolve(whole.faded, taps, mode="valid"))
        noise = max(whole.level * np.linalg.norm(taps), 1e-7 * bend.max(), 1e-300)
        # Where the baseline is uneven, a broad line has to stand out from that.
        bend = np.pad(bend / max(noise, np.quantile(bend, 0.3) * (scale > 2)), len(taps) // 2)
        tops = (bend > _EVIDENT) & (bend == ndimage.maximum_filter1d(bend, window))
        tops &= bend > 0.02 * ndimage.maximum_filter1d(bend, 8 * window)
        if scale > 1:
            tops &= ~ndimage.maximum_filter1d(near, window)
        reach = max(int(_MARGIN * width * np.sqrt(scale)), 16)
        near |= ndimage.maximum_filter1d(tops, 2 * reach + 1)
    return [(part.start, part.stop) for (part,) in ndimage.find_objects(ndimage.label(near)[0])]


def _roughness(points: Array, width: float) -> Floats:
    """How much goes on around each point."""
    lag = max(int(width), 1)
    padded = np.pad(points, lag, mode="edge")
    return ndimage.gaussian_filter1d(np.abs(padded[2 * lag :] - padded[: -2 * lag]), 2 * width)


def _cuts(places: Array, roughness: Floats) -> list[int]:
    """The calmest points that leave no part crowded."""
    # Ripples beside a strong line hardly count: a cut through its foot would cost far more.
    if (
        np.where(roughness[places] < 0.05 * roughness[places].max(initial=0), 0.4, 1).sum()
        <= _CROWD
    ):
        return []
    low, high = places[[len(places) // 4, -len(places) // 4]]
    cut = int(low + roughness[low : high + 1].argmin())
    return [*_cuts(places[places < cut], roughness), cut, *_cuts(places[places >= cut], roughness)]
