"""Putting an axis that was rounded for writing back on its even grid."""

import numpy as np

from nmrwidgets.spectra import Floats

_SINGLE_PRECISION = 2.0**-22  # many programs compute their axes in it


def is_ordered(axis: Floats) -> bool:
    """Whether it rises or falls throughout. Rounding may have made neighbours equal."""
    steps = np.diff(axis)
    return bool(axis[0] != axis[-1] and (steps.min() >= 0 or steps.max() <= 0))


def even_grid(axis: Floats) -> Floats | None:
    """The grid that rounds to `axis`, with any cut-out regions kept; None if there is none."""
    if not is_ordered(axis):
        return None
    steps, span = abs(np.diff(axis)), abs(axis[-1] - axis[0])
    if np.ptp(steps) <= 1e-7 * steps.min():
        return axis
    digit = _last_digit(axis)
    if steps.min() == 0 and (digit >= 1 or digit > span / 10):
        return None
    slack = 0.75 * digit + _SINGLE_PRECISION * abs(axis).max()
    usual = np.median(steps)
    # Two or three long steps among equal ones are rows left out, and no rounding.
    exact = np.count_nonzero(abs(steps - usual) > 1e-7 * usual) <= 3 < len(steps) / 10
    gaps = steps > 1.5 * usual + (0 if exact else 2 * slack)
    if gaps.sum() > len(steps) / 10:
        return None
    counts = np.where(gaps, np.rint(steps / (steps[~gaps].mean() or span)), 1)
    index = np.concatenate([[0], np.cumsum(counts)])
    index -= index.mean()
    grid = axis.mean() + index * ((index * (axis - axis.mean())).sum() / (index**2).sum())
    return grid if abs(grid - axis).max() <= slack else None


def _last_digit(axis: Floats) -> float:
    """The place to which the largest values were rounded, which is the coarsest."""
    largest = axis[abs(axis) >= 10 ** np.floor(np.log10(abs(axis).max()))]
    if len(largest) < 20:  # a few may be round by chance
        largest = axis[np.argsort(abs(axis))[-20:]]
        is_mixed = np.ptp(np.floor(np.log10(abs(largest) + 1e-300))) > 0
        if is_mixed and len(axis) <= 200:  # the smaller ones have more decimals, or as many
            fine = abs(np.diff(axis)).min() / 100
            return max(
                (digit for k in range(1, 21) if (digit := _digit(largest[-k:])) < fine),
                default=_digit(largest),
            )
        return _digit(largest) * (10 if is_mixed else 1)
    return _digit(largest)


def _digit(values: Floats) -> float:
    for decimals in range(10):
        scaled = values * 10.0**decimals
        if abs(scaled - np.rint(scaled)).max() < 1e-4:
            return 10.0**-decimals
    return 0.0
