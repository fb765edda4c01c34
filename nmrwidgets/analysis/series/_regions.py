"""Regions that make way for drifting components, and otherwise stay where they were put."""

from itertools import pairwise

import numpy as np

from nmrwidgets.spectra import Floats, Region

_MARGIN = 8  # widths of baseline to keep beside the outer lines


def room_of(regions: tuple[Region, ...], lines: Floats, width: float) -> Floats:
    """The region of these lines, and the stretch that they need in it; NaN if they are in none."""
    first, last = lines.min(), lines.max()
    for index, (low, high) in enumerate(regions):
        if low < last and first < high:
            # Never more than was given, so a neighbour that was cut off on purpose stays out.
            below, above = (
                min(0.7 * gap, 1.3 * gap, _MARGIN * width) for gap in (first - low, high - last)
            )
            return np.array([index, first - below, last + above])
    return np.full(3, np.nan)


def making_room(regions: tuple[Region, ...], needs: Floats) -> tuple[Region, ...]:
    """The regions moved as little as holds `needs`, which are rows as from `room_of`."""
    edges = np.array(regions)
    for index, (low, high) in enumerate(regions):
        if len(own := needs[needs[:, 0] == index]):
            first, last = own[:, 1].min(), own[:, 2].max()
            shift = min(first - low, 0) + max(last - high, 0)
            edges[index] = min(low + shift, first), max(high + shift, last)
    edges = edges[np.argsort(edges.mean(axis=1), kind="stable")]
    for lower, upper in pairwise(edges):
        if upper[0] < lower[1]:
            lower[1] = upper[0] = np.clip((upper[0] + lower[1]) / 2, lower.mean(), upper.mean())
    return tuple((low, high) for low, high in edges.tolist())
