"""Each component's integral, and the error that a misfit leaves in it and in the area.

Least squares matches the tops of lines, so a wrong shape gets wrong tails, and the baseline sinks
to pay for them. One linear step with the tops weighted down lets the flanks decide tails and
baseline. What is then left at each point goes to the components in proportion to their curves.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import ndimage

from nmrwidgets.fitting._record import Integrals
from nmrwidgets.fitting.engine import Problem, Solution, inverse_of, shape_error, step_units
from nmrwidgets.fitting.refinement import apparent_widths
from nmrwidgets.models import Baseline
from nmrwidgets.spectra import Complexes, Floats

_DISTRUST = 4.0  # times the measured shape error by which tall points are weighted down
_HIDDEN = 0.004  # the shape error that a learned shape may leave below the noise
_STRANGER = 4.0  # a remainder this many times the model's height is another signal
_FOOT_WIDTHS, _FOOT_PPM = 8.0, 0.035  # the larger is how far the foot of a line reaches
_MISSING = 0.3  # a misfit of this share is no fault of shape
_TALL = 0.08  # of the tallest line
_DECISIVE = 3.0  # a curved baseline must remove this many times what it leaves above the noise
# The errors are these shares of: the remainder under a component, what the other baseline would
# change, and the distance from area to integral. Set so that 95% intervals hold on shimmed lines.
_REMAINDER, _BASELINE, _APART = 0.15, 0.5, np.array([[0.8], [0.3]])


def integrals_of(problem: Problem, solution: Solution) -> Integrals:
    areas, flanks = solution.values[problem.quantities.areas], _Flanks(problem, solution)
    if not flanks.share:
        left = flanks.shared_out((problem.points(solution.residual) * flanks.back).real)
        errors = np.zeros((2, 3, len(areas)))
        errors[1, 0] = np.abs(left)  # noise, which the areas do not have
        return Integrals(areas + left, errors, 0.0)
    baselines, foreign = _baselines(problem, flanks.back), flanks.tall_strangers()
    # Strangers are sought over the freer baseline, or its bend would pass for some.
    other = flanks.stepped(baselines[-1], foreign)
    for _ in range(2):
        before, foreign = foreign, flanks.strangers(other.remainder)
        if foreign.any() or before.any():
            other = flanks.stepped(baselines[-1], foreign)
    best = flanks.stepped(baselines[0], foreign) if len(baselines) > 1 else other
    if best.misfit - other.misfit > _DECISIVE * (other.excess + 4):
        best = other
    smooth = ndimage.uniform_filter1d(best.remainder, flanks.width | 1)
    errors = np.empty((2, 3, len(areas)))
    errors[:, 0] = _REMAINDER * flanks.shared_out(np.abs(smooth) * (foreign == 0))
    bent = _BASELINE * (other.integrals - best.integrals)
    errors[:, 1] = bent + np.copysign(_HIDDEN / 2, bent @ areas) * areas  # tails are never sure
    errors[:, 2] = _APART * (areas - best.integrals)
    return Integrals(best.integrals, errors, flanks.share)


def shape_share(problem: Problem, solution: Solution) -> float:
    """The misfit as a share of the signal; 0 where the residual may be noise."""
    fitted, left = problem.levelled(problem.data) - solution.residual, solution.residual
    power, excess = float(fitted @ fitted), problem.noise.excess(float(left @ left), len(left))
    share = np.sqrt(excess / power) if power and excess > 1e-9 * power else 0.0
    return float(
        max(share, _HIDDEN * (power > 0) * (len(solution.values[problem.quantities.shape]) > 3))
    )


class _Step(NamedTuple):
    integrals: Floats
    remainder: Floats  # in absorption
    misfit: float
    excess: float  # of the misfit over what noise would leave


class _Flanks:
    def __init__(self, problem: Problem, solution: Solution) -> None:
        quantities, values, curves = problem.quantities, solution.values, problem.curves
        self._problem, self._solution, self.share = (
            problem,
            solution,
            shape_share(problem, solution),
        )
        self.back = curves.absorption(values)
        turn = curves.turn(values)
        self._heights = np.empty((len(quantities.blocks), len(turn)))
        free, followed = solution.bounds.free, np.bincount(quantities.leader, minlength=len(values))
        rows = np.cumsum(free) - 1
        for height, block in zip(self._heights, quantities.blocks, strict=True):
            if problem.complex and free[block.area] and followed[block.area] == 1:
                curve = values[block.area] * problem.points(solution.rows[rows[block.area]])
            else:
                curve = values[block.area] * turn * curves.unit(block, values)
            np.abs((curve * self.back).real, out=height)
        self._sum = self._heights.sum(axis=0) + 1e-300
        self._steps = np.concatenate([np.gradient(curves.hz[part]) for part in curves.regions])
        self._sign = np.sign(values[quantities.areas].sum())
        if self.share:
            self._rest = problem.data - problem.flat(curves.total(values))
            self._widths = apparent_widths(problem, values) - curves.resolution
            hz = self._widths[self._heights.max(axis=1).argmax()] + curves.resolution
            self.width = int(np.clip(hz / np.median(self._steps), 1, len(turn) / 10 + 1))
            self._tall = ndimage.maximum_filter1d(self._sum, self.width | 1)

    def shared_out(self, remainder: Floats) -> Floats:
        """Each component's part of its integral."""
        return self._heights @ (remainder * self._steps / self._sum)

    def tall_strangers(self) -> Floats:
        """Those that have lifted the fitted baseline, and so show only above the lowest points."""
        if self.share < _MISSING:
            return np.zeros(len(self.back))
        rest = (self._problem.points(self._rest) * self.back).real
        return self.strangers(rest - self._sign * np.quantile(self._sign * rest, 0.05))

    def strangers(self, remainder: Floats) -> Floats:
        """The height of signals that have no component, spread over their near tails.

        At the foot of a line only a tall one is told from a fault of its shape.
        """
        problem, values, curves = self._problem, self._solution.values, self._problem.curves
        foot = np.zeros(len(remainder), bool)
        for block, width in zip(problem.quantities.blocks, self._widths, strict=True):
            ppm, reach = block.visible(values, curves.mhz)[0] / curves.mhz, _FOOT_WIDTHS * width
            reach = max(reach / curves.mhz, _FOOT_PPM)
            foot[slice(*np.searchsorted(curves.ppm, [ppm.min() - reach, ppm.max() + reach]))] = True
        peaks = (self._sign * remainder - 3 * problem.noise.level).clip(0)
        peaks *= peaks > _STRANGER * self._tall + foot * _TALL * self._tall.max()
        return ndimage.maximum_filter1d(peaks, 4 * self.width + 1)

    def stepped(self, baseline: Floats, foreign: Floats) -> _Step:
        problem, values, free = self._problem, self._solution.values, self._solution.bounds.free
        level = problem.noise.level * np.sqrt(problem.noise.redundancy) + 1e-5 * self._tall.max()
        misses = np.hypot(_DISTRUST * min(self.share, 0.15) * self._tall, foreign)
        errors = np.hypot(level, shape_error(misses, self.width, share=1))
        if problem.complex:  # the dispersion of a stranger reaches everywhere
            errors = np.column_stack(
                [errors, np.hypot(errors, foreign.mean() * np.sqrt(self.width))]
            ).ravel()
        weights = 1 / errors
        rows = np.vstack([self._solution.rows, baseline])
        rows *= weights
        gram = rows @ rows.T
        gram[np.diag_indices(free.sum())] += (0.5 / step_units(problem, values)[free]) ** 2
        step = inverse_of(gram, ridge=1e-9).matrix @ (rows @ (self._rest * weights))
        missed, moved = self._rest * weights - step @ rows, values.copy()
        moved[free] += step[: free.sum()]
        remainder = (problem.points(missed / weights) * self.back).real
        areas = problem.quantities.tied(moved)[problem.quantities.areas]
        noise = (weights * problem.noise.level) ** 2
        misfit, scatter = missed @ missed, np.sqrt(2 * problem.noise.redundancy * noise @ noise)
        excess = max(misfit - noise.sum() - 3 * scatter, 0)
        return _Step(areas + self.shared_out(remainder * (foreign == 0)), remainder, misfit, excess)


def _baselines(problem: Problem, back: Complexes) -> list[Floats]:
    """A straight one first, since a parabola takes a line's own foot. A chosen spline stays.

    Where the model has none, an offset would else be summed over the whole region.
    """
    if problem.model.baseline not in (None, Baseline()):
        return [problem.baseline]
    straight = problem.with_model(problem.model.replace(baseline=Baseline(1))).baseline
    if problem.complex:  # lines outside reach much further into the dispersive part
        bends = (np.linspace(-1, 1, len(back[part])) ** 2 for part in problem.curves.regions)
        curved = problem.flat(1j * scipy.linalg.block_diag(*bends) * back.conj())
        straight = np.vstack([straight, curved])
    return [straight, problem.baseline] if problem.model.baseline else [problem.baseline, straight]
