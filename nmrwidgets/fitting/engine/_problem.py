"""One least-squares problem: the data in a model's regions, with the baseline projected out."""

import copy
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.linalg
import xarray as xr

from nmrwidgets.fitting.engine._noise import Noise
from nmrwidgets.models import Baseline, Model
from nmrwidgets.models.forward import Curves
from nmrwidgets.spectra import Array, Floats, InputError, require_finite, require_spectrum, shown

MAX_JACOBIAN = 150_000_000  # points times parameters, at 16 bytes each


class Problem:
    """Vectors here are real: a complex point gives its real and then its imaginary part."""

    def __init__(
        self, spectrum: xr.DataArray, model: Model, progress: Callable[[int], None] | None = None
    ) -> None:
        self.spectrum = require_spectrum(spectrum, "fit", single=True)
        if not isinstance(model, Model):
            raise InputError(
                f"fit needs a nw.Model, but got {shown(model)}. "
                "Wrap the multiplets as in nw.Model([multiplet], region=(1.5, 1.6))."
            )
        self.model, self.quantities = model, model._quantities
        self.curves = Curves(self.spectrum, model)
        points = self.spectrum.values[self.curves.indices]
        require_finite(points, "The region")
        self.complex = np.iscomplexobj(points)
        self.data = self.flat(points.astype(complex))
        self._progress, self._evaluations = progress, [0]

    def with_model(self, model: Model) -> "Problem":
        """The same problem for a model that differs only in its learned shape."""
        other = copy.copy(self)
        other.curves = copy.copy(self.curves)
        other.model = model
        other.quantities = other.curves.quantities = model._quantities
        return other

    def require_solvable(self, free: int) -> None:
        """Refuse a problem with too few points, or one too large, before any work is done."""
        baseline, terms = self.model.baseline, 0
        if baseline:
            parts = 2 if self.complex and not baseline.shared else 1
            terms = parts * len(self.curves.regions) * (baseline.degree + baseline.knots + 1)
        if free + terms >= len(self.data):
            raise InputError(
                f"The model has more parameters than the region has points to determine: {free} "
                f"and {terms} for the baseline, against {len(self.data)} values. Widen the region, "
                "or use fewer components or knots."
            )
        points, rows = len(self.curves.hz), len(self.quantities) + terms
        if points * rows > MAX_JACOBIAN:
            raise InputError(
                f"{rows:,} parameters over {points:,} points is past the limit of {MAX_JACOBIAN:,} "
                "for their product. Fit the spectrum region by region."
            )

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.spectrum, self.curves)

    @cached_property
    def baseline(self) -> Floats:
        """Orthonormal rows that span every baseline the model allows."""
        baseline = self.model.baseline
        if baseline is None:
            return np.zeros((0, len(self.data)))
        bases = [baseline._basis(self.curves.ppm[region]).T for region in self.curves.regions]
        basis = bases[0] if len(bases) == 1 else scipy.linalg.block_diag(*bases)
        if self.complex and baseline.shared:
            return self.flat(basis * ((1 + 1j) / np.sqrt(2)))
        basis = self.flat(np.vstack([basis, 1j * basis]) if self.complex else basis)
        if self.curves.sampling is None or not self.noise.rippled:
            return basis
        ripples = self._ripples(self.curves.sampling.dwell * self.curves.sampling.points)
        _, sizes, rows = np.linalg.svd(ripples - ripples @ basis.T @ basis, full_matrices=False)
        return np.vstack([basis, rows[sizes > 0.3]])

    def _ripples(self, duration: float) -> Floats:
        """Lines outside a region that were cut off, such as water, reach into it as a ripple."""
        regions, hz = self.curves.regions, self.curves.hz
        levels = scipy.linalg.block_diag(*(Baseline(1)._basis(hz[region]).T for region in regions))
        waves = levels * np.exp(-2j * np.pi * duration * hz)
        return self.flat(np.vstack([waves, 1j * waves]))

    def judge_noise_without(self, residual: Floats) -> None:
        """A spectrum cut down to its lines has no quiet stretch until they are taken away."""
        if 2 * len(self.curves.indices) > self.spectrum.size and self.spectrum.size < 8192:
            quiet = self.spectrum.isel(ppm=self.curves.indices).copy(data=self.points(residual))
            self.noise = Noise(quiet, self.curves, bare=True)

    def flat(self, curves: Array) -> Floats:
        """Complex curves as the real vectors that are compared with the data."""
        if self.complex:
            return np.ascontiguousarray(curves).view(float)
        return np.ascontiguousarray(curves.real)

    def points(self, vector: Floats) -> Array:
        """A real vector as points of the spectrum again."""
        return vector.view(complex) if self.complex else vector

    def levelled(self, vectors: Floats) -> Floats:
        """What is left of each vector once its best baseline is taken away."""
        return vectors - (vectors @ self.baseline.T) @ self.baseline

    def gram(self, rows: Floats) -> tuple[Floats, Floats]:
        """The inner products of the levelled rows, and the rows' squared lengths before that."""
        gram, overlap = rows @ rows.T, rows @ self.baseline.T
        lengths = gram.diagonal().copy()
        gram -= overlap @ overlap.T
        return gram, lengths

    def residual(self, values: Floats) -> Floats:
        """Data minus model minus the best baseline."""
        self._count()
        return self.levelled(self.data - self.flat(self.curves.total(values)))

    def linearised(self, values: Floats, free: Array) -> tuple[Floats, Floats]:
        """The residual, and the model's derivative by each free quantity, ties included."""
        self._count()
        total, rows = self.curves.derivatives(values)
        leader, scale = self.quantities.leader, self.quantities.scale
        for follower in np.flatnonzero(leader != np.arange(len(leader))):
            rows[leader[follower]] += scale[follower] * rows[follower]
        kept = np.flatnonzero(free)
        for place in np.flatnonzero(kept != np.arange(len(kept))):  # in place, to spare memory
            rows[place] = rows[kept[place]]
        return self.levelled(self.data - self.flat(total)), self.flat(rows[: len(kept)])

    def _count(self) -> None:
        self._evaluations[0] += 1
        if self._progress:
            self._progress(self._evaluations[0])
