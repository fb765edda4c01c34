"""One least-squares problem: the data in a model's regions, with the baseline projected out."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
import scipy.sparse
import xarray as xr

from nmrwidgets.fitting.engine._background import Background, flat
from nmrwidgets.fitting.engine._noise import Noise
from nmrwidgets.models import Model, Quantities
from nmrwidgets.models.forward import Curves
from nmrwidgets.processing import SpectrumNoise
from nmrwidgets.spectra import Array, Floats, InputError, require_finite, require_spectrum, shown

MAX_JACOBIAN = 150_000_000  # points times parameters, at 16 bytes each
_REACH = 3.5  # standard deviations of a blur


@dataclass(frozen=True, eq=False)
class Problem:
    """It never changes: other data, noise, weights or blur make another one.

    Vectors here are real: a complex point gives its real and then its imaginary part.
    """

    spectrum: xr.DataArray
    model: Model
    curves: Curves
    complex: bool
    data: Floats
    _background: Background
    _progress: Callable[[], None] | None
    _noise: Noise | None = None  # each in place of the background's
    _baseline: Floats | None = None
    _sums: scipy.sparse.csr_array | None = None
    weights: Floats | None = None

    @staticmethod
    def of(
        spectrum: xr.DataArray,
        model: Model,
        progress: Callable[[int], None] | None = None,
        noise: Noise | SpectrumNoise | None = None,
    ) -> "Problem":
        """`progress` hears of each evaluation, by this problem or any that is made from it."""
        spectrum = require_spectrum(spectrum, "fit", single=True)
        if not isinstance(model, Model):
            raise InputError(
                f"fit needs a nw.Model, but got {shown(model)}. "
                "Wrap the multiplets as in nw.Model([multiplet], region=(1.5, 1.6))."
            )
        model = model._observed_as(spectrum.attrs.get("nucleus"))
        curves = Curves(spectrum, model)
        points = spectrum.values[curves.indices]
        require_finite(points, "The region")
        both, background = (
            np.iscomplexobj(points),
            Background(spectrum, curves, model.baseline, noise),
        )
        done = itertools.count(1)
        count = (lambda: progress(next(done))) if progress else None
        return Problem(
            spectrum, model, curves, both, flat(points.astype(complex), both), background, count
        )

    @property
    def quantities(self) -> Quantities:
        return self.curves.quantities

    @property
    def noise(self) -> Noise:
        return self._noise or self._background.noise

    @property
    def baseline(self) -> Floats:
        """Orthonormal rows that span every baseline the model allows."""
        return self._background.baseline if self._baseline is None else self._baseline

    def with_model(self, model: Model) -> "Problem":
        """For a model with the same regions and kind of phase.

        Another baseline has to come before any weights or blur.
        """
        model, background = model._observed_as(self.spectrum.attrs.get("nucleus")), self._background
        if model.baseline != background.spline:
            background = replace(background, spline=model.baseline, known_noise=background.noise)
        return replace(
            self, model=model, curves=self.curves.with_model(model), _background=background
        )

    def part(self, model: Model) -> "Problem":
        """For some of its regions, without measuring the spectrum's noise again."""
        other = Problem.of(self.spectrum, model, noise=self.noise.found)
        return replace(other, _progress=self._progress)

    def on(self, spectrum: xr.DataArray) -> "Problem":
        """For the same points under other processing."""
        return replace(Problem.of(spectrum, self.model), _progress=self._progress)

    def with_data(self, data: Floats) -> "Problem":
        return replace(self, data=data)

    def with_noise(self, noise: Noise) -> "Problem":
        return replace(self, _noise=noise)

    def with_noise_from(self, residual: Floats) -> "Problem":
        """A spectrum cut down to its lines has no quiet stretch until they are taken away.

        Nor has that of a very short FID, whose ripples zero filling shows everywhere.
        """
        sampling, size = self.curves.sampling, self.spectrum.size
        rippled = sampling is not None and sampling.points < min(size, 256)
        if (2 * len(self.curves.indices) <= size and not rippled) or size >= 8192:
            return self
        noise = self.noise_in(residual)
        if rippled:  # of so few independent values, the fit has taken a good part
            taken = len(self.quantities) * noise.redundancy / len(self.data)
            noise = noise.at_level(noise.level / np.sqrt(max(1 - taken, 0.25)))
        return self.with_noise(noise)

    def noise_in(self, residual: Floats) -> Noise:
        quiet = self.spectrum.isel(ppm=self.curves.indices).copy(data=self.points(residual))
        return Noise(quiet, self.curves, bare=True)

    def as_lorentzians(self) -> "Problem":
        return replace(self, curves=self.curves.as_lorentzians())

    def weighted(self, weights: Floats) -> "Problem":
        """With each value of the data, and of any curve, times its weight."""
        baseline = np.linalg.qr((self.baseline * weights).T)[0].T
        return replace(self, data=self.data * weights, weights=weights, _baseline=baseline)

    def blurred(self, hz: float) -> "Problem":
        """Through a Gaussian of this standard deviation, which smooths false minima away.

        Data, model and baseline all take the same weighted sums, so the true values still fit.
        """
        sums = [_gaussian_sums(self.curves.hz[region], hz) for region in self.curves.regions]
        other = replace(self, _sums=scipy.sparse.block_diag(sums, format="csr"))
        rows = other.flat(self.points(np.ascontiguousarray(self.baseline)))
        baseline = scipy.linalg.orth(rows.T).T if len(rows) else rows
        return replace(other, data=other.flat(self.points(self.data)), _baseline=baseline)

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

    def flat(self, curves: Array) -> Floats:
        """Complex curves as the real vectors that are compared with the data."""
        vectors = flat(curves if self._sums is None else (self._sums @ curves.T).T, self.complex)
        return vectors if self.weights is None else vectors * self.weights

    def points(self, vector: Floats) -> Array:
        """A real vector as points of the spectrum again."""
        points = vector.view(complex) if self.complex else vector
        return points if self._sums is None else self._sums.T @ points

    def levelled(self, vectors: Floats) -> Floats:
        """What is left of each vector once its best baseline is taken away."""
        return vectors - (vectors @ self.baseline.T) @ self.baseline

    def gram(self, rows: Floats) -> tuple[Floats, Floats]:
        """The inner products of the levelled rows, and the rows' squared lengths before that."""
        gram, overlap = rows @ rows.T, rows @ self.baseline.T
        lengths = gram.diagonal().copy()
        gram -= overlap @ overlap.T
        return gram, lengths

    def count(self) -> None:
        """One more evaluation, for whoever follows the progress."""
        if self._progress:
            self._progress()

    def residual(self, values: Floats) -> Floats:
        """Data minus model minus the best baseline."""
        self.count()
        return self.levelled(self.data - self.flat(self.curves.total(values)))

    def linearised(self, values: Floats, free: Array) -> tuple[Floats, Floats]:
        """The residual, and the model's derivative by each free quantity, ties included."""
        self.count()
        total, rows = self.curves.derivatives(values, free[self.quantities.leader])
        leader, scale = self.quantities.leader, self.quantities.scale
        for follower in np.flatnonzero(leader != np.arange(len(leader))):
            rows[leader[follower]] += scale[follower] * rows[follower]
        kept = np.flatnonzero(free)
        for place in np.flatnonzero(kept != np.arange(len(kept))):  # in place, to spare memory
            rows[place] = rows[kept[place]]
        return self.levelled(self.data - self.flat(total)), self.flat(rows[: len(kept)])


def _gaussian_sums(hz: Floats, blur: float) -> scipy.sparse.csr_array:
    """A row of unit length for each Gaussian, about one standard deviation apart."""
    nearest = np.searchsorted(hz, np.linspace(hz[0], hz[-1], int(np.ptp(hz) / blur) + 2))
    centres = hz[np.unique(nearest.clip(max=len(hz) - 1))]
    first, stop = (np.searchsorted(hz, centres + side * _REACH * blur) for side in (-1, 1))
    edges = np.append(0, np.cumsum(stop - first))
    rows = np.repeat(np.arange(len(centres)), stop - first)
    columns = np.arange(edges[-1]) + (first - edges[:-1])[rows]
    weights = np.exp(-(((hz[columns] - centres[rows]) / blur) ** 2) / 2)
    weights /= np.sqrt(np.bincount(rows, weights**2))[rows]
    return scipy.sparse.csr_array((weights, columns, edges), (len(centres), len(hz)))
