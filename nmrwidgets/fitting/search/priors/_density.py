"""Probability densities: the normal one, and any that is given as a short table."""

from typing import TypeVar

import numpy as np

from nmrwidgets.spectra import Floats

Miss = TypeVar("Miss", float, Floats)


def normal(miss: Miss, scale: float) -> Miss:
    return np.exp(-((miss / scale) ** 2) / 2) / (scale * np.sqrt(2 * np.pi))


class Density:
    """Straight between its points, zero beyond them, and of unit area."""

    def __init__(self, points: dict[float, float]) -> None:
        self._places, heights = np.array(list(points.items()), float).T
        self._heights = heights / np.trapezoid(heights, self._places)

    def __call__(self, value: float) -> float:
        return float(np.interp(value, self._places, self._heights, left=0, right=0))
