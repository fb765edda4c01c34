"""What lies under the signals of a problem: its noise, and the baselines that the model allows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import xarray as xr

from nmrwidgets.fitting.engine._noise import Noise
from nmrwidgets.models import Baseline
from nmrwidgets.models.forward import Curves
from nmrwidgets.processing import SpectrumNoise, sampling_of
from nmrwidgets.spectra import Array, Floats


def flat(curves: Array, both_parts: bool) -> Floats:
    if both_parts:
        return np.ascontiguousarray(curves).view(float)
    return np.ascontiguousarray(curves.real)


@dataclass(frozen=True, eq=False)
class Background:
    """Worked out on first use, once for all problems over the same points."""

    spectrum: xr.DataArray
    curves: Curves
    spline: Baseline | None
    known_noise: Noise | SpectrumNoise | None = None

    @cached_property
    def noise(self) -> Noise:
        known = self.known_noise
        return known if isinstance(known, Noise) else Noise(self.spectrum, self.curves, found=known)

    @cached_property
    def baseline(self) -> Floats:
        """Orthonormal rows that span every baseline the model allows."""
        baseline, both = self.spline, np.iscomplexobj(self.spectrum.values)
        if baseline is None:
            return np.zeros((0, len(self.curves.hz) * (1 + both)))
        bases = [baseline._basis(self.curves.ppm[region]).T for region in self.curves.regions]
        basis = bases[0] if len(bases) == 1 else scipy.linalg.block_diag(*bases)
        if both and baseline.shared:
            return self._flat(basis * ((1 + 1j) / np.sqrt(2)))
        basis = self._flat(np.vstack([basis, 1j * basis]) if both else basis)
        # Also under bare lineshapes, so that switching to them changes nothing else.
        if not self.noise.rippled or not (sampling := sampling_of(self.spectrum)):
            return basis
        ripples = self._ripples(sampling.dwell * sampling.points)
        _, sizes, rows = np.linalg.svd(ripples - ripples @ basis.T @ basis, full_matrices=False)
        return np.vstack([basis, rows[sizes > 0.3]])

    def _ripples(self, duration: float) -> Floats:
        """Lines outside a region that were cut off, such as water, reach into it as a ripple."""
        regions, hz = self.curves.regions, self.curves.hz
        levels = scipy.linalg.block_diag(*(Baseline(1)._basis(hz[region]).T for region in regions))
        waves = levels * np.exp(-2j * np.pi * duration * hz)
        return self._flat(np.vstack([waves, 1j * waves]))

    def _flat(self, curves: Array) -> Floats:
        return flat(curves, np.iscomplexobj(self.spectrum.values))
