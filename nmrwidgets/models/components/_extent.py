"""What a signal looks like before any fit, for kinds of component that start from that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from nmrwidgets.spectra import Floats


@dataclass(frozen=True, eq=False)
class Extent:
    """Absorptive points at rising Hz from 0 ppm, and the place at which a signal is meant."""

    hz: Floats
    raw: Floats
    near: float = np.nan  # the tallest, if NaN

    @cached_property
    def heights(self) -> Floats:
        """Smoothed only as far as the noise demands."""
        ends = max(len(self.raw) // 30, 1)
        level = self.raw - min(np.median(self.raw[:ends]), np.median(self.raw[-ends:]), key=abs)
        level = level * (1 if level.max() > -level.min() else -1)
        noise = np.median(abs(np.diff(level))) / (level.max() or 1)
        return scipy.ndimage.gaussian_filter1d(
            level, np.clip((40 * noise) ** 2, 0.3, len(level) / 100)
        )

    @cached_property
    def peaks(self) -> tuple[Floats, Floats, Floats]:
        """The places, prominences and widths of the clear ones."""
        top, step = self.heights.max(), np.ptp(self.hz) / (len(self.hz) - 1)
        places, found = scipy.signal.find_peaks(self.heights, prominence=0.06 * top, width=0)
        if not len(places):
            return (
                self.hz[[self.heights.argmax()]],
                np.array([top]),
                np.array([np.ptp(self.hz) / 4]),
            )
        return self.hz[places], found["prominences"], found["widths"] * step

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Of the unbroken stretch of signal at `near`."""
        above = np.flatnonzero(self.heights >= 0.08 * self.heights.max())
        above = above if len(above) else np.arange(len(self.hz))
        near = self.hz[self.heights.argmax()] if np.isnan(self.near) else self.near
        stretches = np.split(above, np.flatnonzero(np.diff(above) > len(self.hz) / 50 + 1) + 1)
        own = min(stretches, key=lambda each: abs(self.hz[each] - near).min())
        return float(self.hz[max(own[0] - 1, 0)]), float(
            self.hz[min(own[-1] + 1, len(self.hz) - 1)]
        )

    def mean(self, low: float, high: float) -> float:
        inside = (self.hz >= low) & (self.hz <= high)
        return float(np.average(self.hz[inside], weights=self.heights[inside].clip(0) + 1e-300))
