"""Telling a FID from a spectrum where the axis has no unit."""

import numpy as np
import scipy.fft

from nmrwidgets.io._columns._layout import Layout
from nmrwidgets.spectra import Array


def is_like_a_fid(layout: Layout) -> bool:
    """Whether it starts at 0, is tallest early, and either rings or swings and dies away."""
    axis, values = layout.axis, layout.columns[0].values.real
    tenth, height = len(axis) // 10, abs(values)
    if tenth < 4 or abs(axis[0]) > 0.5 * (axis[1] - axis[0]) or height.argmax() > 3 * tenth:
        return False
    if not np.diff(values, 2).any():
        return False
    values = values / height.max()
    # The slope is asked as well, because broad lines and baselines have a narrow transform too.
    if _ringing(values - values.mean()) > 3 and _ringing(np.diff(values)) > 2:
        return True
    swings = min(values.max(), -values.min()) > 0.15
    margin = 2 + 30 / tenth  # the medians of a few noisy points differ by chance
    return bool(swings and np.median(height[:tenth]) > margin * np.median(height[-tenth:]))


def _ringing(values: Array) -> float:
    """How much more the power gathers in a few frequencies than in a few points."""
    return _kurtosis(scipy.fft.rfft(values)) / _kurtosis(values)


def _kurtosis(values: Array) -> float:
    power = abs(values) ** 2
    return float((power**2).mean() / power.mean() ** 2)
