"""The noise over the fitted points: its level, and the covariance that processing gave it."""

import copy

import numpy as np
import scipy.fft
import xarray as xr

from nmrwidgets.models.forward import Curves
from nmrwidgets.processing import SpectrumNoise, spectrum_noise
from nmrwidgets.spectra import Array, Floats

_WHITE = 0.003  # correlations below this do not matter


class Noise:
    """The noise of the values that a fit compares.

    Attributes
    ----------
    level, freedom
        Standard deviation of one value, from the quiet parts of the whole spectrum, and the
        degrees of freedom behind it.
    redundancy
        Values per independent value, as a line sees them: 2 after zero filling once.
    spread
        The same for the scatter of a sum of squares.
    """

    def __init__(
        self,
        spectrum: xr.DataArray,
        curves: Curves,
        *,
        bare: bool = False,
        found: SpectrumNoise | None = None,
    ) -> None:
        near = None if bare else slice(curves.indices[0], curves.indices[-1] + 1)
        self.found = found = found or spectrum_noise(spectrum, bare=bare, near=near)
        self._complex = np.iscomplexobj(spectrum.values)
        self.level, self.freedom, self.rippled = found.level, found.freedom, found.rippled
        correlation: Array | None = found.correlation
        self.redundancy = self.spread = 1.0
        self._regions = curves.regions
        self._profile: Floats | None = None
        longest = max(region.stop - region.start for region in curves.regions)
        if correlation is None:
            return
        correlation = (correlation if self._complex else correlation.real)[:longest]
        if np.abs(correlation[1:]).max(initial=0) < _WHITE:
            return
        size = scipy.fft.next_fast_len(longest + len(correlation))
        overlap = 1 - np.arange(len(correlation)) / longest
        self._profile = _power_over_time(correlation, size)
        self.redundancy = float(_power_over_time(correlation * overlap, size).max())
        self.spread = float(2 * overlap @ np.abs(correlation) ** 2 - 1)

    def at_level(self, level: float) -> "Noise":
        other = copy.copy(self)
        other.level = level
        return other

    def excess(self, squares: float, count: int, deviations: float = 3) -> float:
        """How far a sum of `count` squares lies above the most that noise would leave."""
        scatter = np.sqrt(2 * self.spread / count + 2 / max(self.freedom, 1))
        return float(squares - count * self.level**2 * (1 + deviations * scatter))

    @property
    def white(self) -> bool:
        return self._profile is None

    @property
    def profile(self) -> Floats:
        """The noise's power over time, with a mean of one, for regions padded to this length."""
        if self._profile is None:
            longest = max(region.stop - region.start for region in self._regions)
            return np.ones(scipy.fft.next_fast_len(longest))
        return self._profile.clip(0)

    def coloured(self, rows: Floats) -> Floats:
        """Each row times the noise's correlation matrix. Regions count as independent."""
        if self._profile is None:
            return rows
        points = rows.view(complex) if self._complex else rows
        result = np.empty_like(points)
        for region in self._regions:
            in_time = scipy.fft.ifft(points[:, region], len(self._profile))
            in_time *= self._profile
            back = scipy.fft.fft(in_time, overwrite_x=True)[:, : region.stop - region.start]
            result[:, region] = back if self._complex else back.real
        return result.view(float)


def _power_over_time(correlation: Array, size: int) -> Floats:
    """The eigenvalues of the circulant matrix that holds this correlation."""
    return 2 * size * scipy.fft.ifft(correlation, size).real - correlation[0].real
