"""The baseline under one region, by asymmetrically reweighted penalised least squares (arPLS).

Left to itself arPLS climbs into the lines. Here it sees only the points clear of them, and is held
to a parabola, which a fit's own baseline can undo exactly.
"""

import warnings

import numpy as np

from nmrwidgets.processing._baseline import peak_wings
from nmrwidgets.spectra import Floats

_MOST_POINTS = 1024
_LEAST_FLANK = 8


def band_baseline(distance: Floats, absorption: Floats, level: float) -> Floats:
    """`distance` is from the region's centre in half widths, so the flanks lie beyond one."""
    scale = float(np.abs(absorption).max()) or 1.0
    signal, level = absorption / scale, max(level / scale, 1e-6)
    flanks = min((distance < -1).sum(), (distance > 1).sum()) >= _LEAST_FLANK
    usable = np.flatnonzero(np.abs(distance) > 1 if flanks else np.isfinite(distance))
    size = len(usable) // _MOST_POINTS + 1
    groups = usable[: len(usable) // size * size].reshape(-1, size)
    groups = groups[np.ptp(groups, axis=1) < size]  # none may straddle the region
    x, y = distance[groups].mean(axis=1), signal[groups].mean(axis=1)
    baseline = np.full(len(signal), np.median(y))
    for _ in range(3):
        wings, doubt = peak_wings(distance, signal - baseline, level, x, widest=0.2)
        clear = np.zeros(len(x), bool)
        for side in (x < 0, x >= 0):  # a parabola needs a hold on both
            clear |= side & (doubt <= max(3 * level, np.quantile(doubt[side], 0.6)))
        baseline = _arpls(x[clear], (y - wings)[clear])(distance)
    return scale * baseline


def noise_around_baseline(values: Floats) -> float:
    x, scale = np.linspace(-1, 1, len(values)), float(np.abs(values).max()) or 1.0
    return scale * float(np.std(values / scale - _arpls(x, values / scale)(x), ddof=3))


def _arpls(x: Floats, y: Floats) -> np.polynomial.Polynomial:
    from pybaselines import Baseline
    from pybaselines.utils import ParameterWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ParameterWarning)  # on points without noise it ends early
        smooth, _ = Baseline(x).pspline_arpls(y, 1e-6, num_knots=2, spline_degree=2, diff_order=2)
    return np.polynomial.Polynomial.fit(x, smooth, 2)
