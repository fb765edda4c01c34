"""What a profile is fitted to, what is varied, and what it costs.

Everything here is in units of the noise, and in Hz on the spectrum's own axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from nmrwidgets.analysis.profiling._baseline import BaselineSpline, spline_under
from nmrwidgets.analysis.profiling._canvas import GAUSS, Canvas, window_for
from nmrwidgets.analysis.profiling._clusters import Cluster, ClusterLines
from nmrwidgets.analysis.profiling._trace import ProfileGrid, Trace
from nmrwidgets.fitting.engine import shape_error
from nmrwidgets.spectra import Array, Complexes, Floats

_SMOOTHING_HZ = (6.0, 24.0)  # the height under a shape error is the larger of these means
_PULL = 60.0  # the cost of a shift at its bound
# The changes that cost 1. They are small because neighbouring points miss alike.
_WIDTH = 0.02  # of a cluster's width
_SHAPE = 0.01  # of the shared widths, and radians
_SUPPRESSION = 0.005  # squared ppm
_WIDTH_TAIL = 80.0  # the cost of a width from which it grows only as a logarithm
_WATER_PPM = 4.78
_BROAD_HZ = 25.0  # that exchange adds to a line


@dataclass(frozen=True, eq=False)
class ProfileSolution:
    areas: Floats  # of one proton of each compound
    hz: Floats  # each cluster's centre
    widths: Floats  # the Lorentzian Hz that each cluster adds
    shape: Floats  # shared: Lorentzian width, the Gaussian's square, phase, and saturation
    baseline: Floats


@dataclass(frozen=True, eq=False)
class ProfileProblem:
    canvas: Canvas
    values: Floats
    precision: Floats  # 1 / the miss that is to be expected at a point; 0 where it is left out
    noise: float  # in the spectrum's units
    spline: BaselineSpline
    fwhm: float
    start: ProfileSolution  # also what the shifts and widths are pulled towards
    clusters: Sequence[Cluster]
    patterns: Sequence[ClusterLines]
    low: Floats
    high: Floats
    from_water: Floats  # each cluster's ppm from it, squared
    most: Floats  # upper bounds on the areas
    overshoot: float
    knee: float  # expected misses beyond which the loss is no longer a square

    @cached_property
    def owners(self) -> Array:
        return np.array([cluster.compound for cluster in self.clusters])

    @cached_property
    def protons(self) -> Floats:
        return np.array([pattern.protons.sum() for pattern in self.patterns])

    @cached_property
    def signals(self) -> Complexes:
        return self.canvas.signals(self.patterns)

    @cached_property
    def pulls(self) -> Floats:
        """The cost of each cluster's squared Hz from its listed centre."""
        return _PULL / np.maximum((self.high - self.low) / 2, self.canvas.grid.step) ** 2

    @cached_property
    def width_scales(self) -> Floats:
        return _WIDTH * (self.fwhm + self.start.widths)

    @cached_property
    def shape_scales(self) -> Floats:
        return np.array([_SHAPE * self.fwhm, 2 * _SHAPE * self.fwhm**2, _SHAPE, _SUPPRESSION])

    def surviving(self, solution: ProfileSolution) -> Floats:
        """The share of each cluster that suppression of the water leaves."""
        return self.from_water / (self.from_water + solution.shape[3])

    def placing(self, solution: ProfileSolution) -> tuple[Array, Complexes]:
        starts, factors = self.canvas.placing(solution.hz, solution.widths, solution.shape)
        return starts, factors * self.surviving(solution)[:, None]

    def placed(self, solution: ProfileSolution) -> tuple[Array, Complexes]:
        starts, factors = self.placing(solution)
        return starts, factors * self.signals

    def background(self, solution: ProfileSolution) -> Floats:
        widths = (solution.widths + solution.shape[0]).clip(0)
        areas = solution.areas[self.owners] * self.protons * self.surviving(solution)
        return (
            self.canvas.wings(solution.hz, areas * widths) + self.spline.basis @ solution.baseline
        )

    def residual(self, solution: ProfileSolution) -> Floats:
        starts, signals = self.placed(solution)
        curves = self.canvas.curves(signals) * solution.areas[self.owners, None]
        return self.values - self.background(solution) - self.canvas.summed(starts, curves)

    def loss(self, misses: Array) -> Array:
        """Summed over the last axis. Signal left over may be another compound's, and costs little.

        Overshoot cannot be, and keeps pulling however large it is.
        """
        over = misses * (1 / self.knee)
        left = np.maximum(over, 0)
        over -= left
        for part in (left, over):  # in place, as a search spends most of its time here
            part *= part
            part += 1
        np.sqrt(over, out=over)
        over -= 1
        over *= 2 * self.overshoot
        over += np.log(left, out=left)
        return self.knee**2 * np.einsum("...i->...", over)

    def weights(self, residual: Floats) -> Floats:
        """Those with which a least-squares step lowers the loss."""
        square = 1 + (residual * self.precision / self.knee) ** 2
        return self.precision**2 * np.where(residual > 0, 1 / square, self.overshoot / square**0.5)

    def cost(self, solution: ProfileSolution, residual: Floats) -> float:
        start = self.start
        return float(
            self.loss(residual * self.precision)
            + self.pulls @ (solution.hz - start.hz) ** 2
            + _WIDTH_TAIL * np.log(self._oddness(solution)).sum()
            + np.sum(((solution.shape - start.shape) / self.shape_scales) ** 2)
            + solution.baseline @ self.spline.penalty @ solution.baseline
        )

    def width_pulls(self, solution: ProfileSolution) -> Floats:
        """Most clusters have the shared width, but one that clearly has not is let go."""
        return 1 / (self.width_scales**2 * self._oddness(solution))

    def _oddness(self, solution: ProfileSolution) -> Floats:
        return 1 + ((solution.widths - self.start.widths) / self.width_scales) ** 2 / _WIDTH_TAIL

    def total(self, solution: ProfileSolution) -> float:
        return self.cost(solution, self.residual(solution))

    def blurred(
        self, fwhm: float, solution: ProfileSolution
    ) -> tuple["ProfileProblem", ProfileSolution]:
        """With data and model both broadened by a Gaussian of this width."""
        sigma = fwhm * np.sqrt(GAUSS / 2) / np.pi / self.canvas.grid.step
        base = self.spline.basis @ solution.baseline
        values = base + gaussian_filter1d((self.values - base) * (self.precision > 0), sigma)
        more = np.array([0, fwhm**2, 0, 0])
        start = replace(self.start, shape=self.start.shape + more)
        wider = replace(solution, shape=solution.shape + more)
        return replace(self, values=values, start=start), wider


def posed(
    trace: Trace,
    mhz: float,
    offset: float,
    clusters: Sequence[Cluster],
    patterns: Sequence[ClusterLines],
    broad: Sequence[bool],
    shape: Floats,
    *,
    fwhm: float,
    slack: float,
    baseline: bool,
    overshoot: float,
    knee: float,
) -> ProfileProblem:
    """`offset` takes the library's Hz to the spectrum's, to within `slack`.

    `broad` says of each compound whether its protons exchange.
    """
    step = trace.grid.step
    window = window_for(patterns, fwhm, step)
    hz, low, high = offset + mhz * np.array([(c.ppm, *c.bounds) for c in clusters]).T
    low, high = low - slack * (high > low), high + slack * (high > low)
    # Empty points on either side, so that no cluster's window leaves the grid.
    before = window + max(int((trace.grid.start - low.min()) / step), 0)
    after = window + max(int((high.max() - trace.grid.hz[-1]) / step), 0)
    grid = ProfileGrid(trace.grid.start - before * step, step, before + trace.grid.size + after)
    values, used = (np.pad(a, (before, after)) for a in (trace.values / trace.noise, trace.used))
    spline = spline_under(Trace(grid, values, used, 1.0), mhz, window, baseline)
    signal = (values - spline.basis @ spline.start) * used
    sizes = (max(round(width / step), 3) for width in _SMOOTHING_HZ)
    level = np.maximum(*(uniform_filter1d(np.abs(signal), size) for size in sizes))
    widths = _BROAD_HZ * np.array([broad[cluster.compound] for cluster in clusters])
    return ProfileProblem(
        canvas=Canvas(grid, window),
        values=values,
        precision=used / np.hypot(1, shape_error(level)),
        noise=trace.noise,
        spline=spline,
        fwhm=fwhm,
        start=ProfileSolution(np.zeros(len(broad)), hz, widths, shape, spline.start),
        clusters=clusters,
        patterns=patterns,
        low=low,
        high=high,
        from_water=np.abs((hz - offset) / mhz - _WATER_PPM).clip(0.05) ** 2,
        most=np.full(len(broad), np.inf),
        overshoot=overshoot,
        knee=knee,
    )
