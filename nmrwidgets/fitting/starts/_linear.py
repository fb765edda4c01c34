"""Starting values: from rough positions to a model that is near the data."""

import numpy as np
import scipy.linalg

from nmrwidgets.fitting.engine import Bounds, Problem, angles, area_signs
from nmrwidgets.spectra import Array, Floats

WARM = 0.05  # a start that leaves less than this share of the signal's power needs no search
_TOGETHER = 0.25  # ppm within which spins are taken to have one phase


def warm_start(problem: Problem, bounds: Bounds, given: Floats) -> Floats | None:
    """The given values, with any missing areas and phase, if they are near the data already."""
    if np.isnan(np.delete(given, [*problem.quantities.areas, *_phases(problem)])).any():
        return None
    if np.isnan(given).any():
        given, _ = with_linear_values(problem, bounds, given)
    return given if unexplained(problem, problem.residual(given)) < WARM else None


def unexplained(problem: Problem, residual: Floats) -> float:
    """The share of the signal's power that is left in the residual, over what noise may leave."""
    signal, noise = problem.levelled(problem.data), problem.noise
    floor = len(signal) * noise.level**2
    excess = noise.excess(float(residual @ residual), len(signal))
    return float(max(excess, 0) / max(float(signal @ signal) - floor, excess, 1e-300))


def with_linear_values(
    problem: Problem, bounds: Bounds, values: Floats, *, phase: bool = True
) -> tuple[Floats, float]:
    """`values` with the phase and the areas that suit the data, and the sum of squares left."""
    quantities, curves = problem.quantities, problem.curves
    signal, values = problem.levelled(problem.data), values.copy()
    loose = [index for index in _phases(problem) if bounds.free[index]] if phase else []
    values[loose] = 0
    values[quantities.areas] = np.nan_to_num(values[quantities.areas])
    values = quantities.tied(np.nan_to_num(values))
    units = curves.units(values)
    if loose:
        before = curves.turn(values)
        values[loose] = _estimated_phases(problem, values, units, signal)[
            np.array(loose) - quantities.phases.start
        ]
        values = quantities.tied(bounds.clipped(values))
        units *= curves.turn(values) / before
    rows = problem.flat(units)
    gram, lengths = problem.gram(rows)
    overlap = rows @ signal
    # Areas are a linear map of the free ones, through any ties.
    areas = quantities.areas
    free = areas[bounds.free[areas]]
    mapping = (quantities.leader[areas, None] == free) * quantities.scale[areas, None]
    rest = values[areas] - mapping @ values[free]
    if len(free):
        matrix = mapping.T @ (gram + np.diag(1e-4 * lengths + 1e-300)) @ mapping
        values[free] = scipy.linalg.cho_solve(
            scipy.linalg.cho_factor(matrix), mapping.T @ (overlap - gram @ rest)
        )
        values = quantities.tied(bounds.clipped(values))
        # A zero area would leave the position without a gradient, so wrong signs become small.
        wrong = (area_signs(problem, values) * values[areas] < 0) & bounds.free[areas]
        values[areas[wrong]] *= -0.1
        values = quantities.tied(bounds.clipped(values))
    found = values[areas]
    return values, float(signal @ signal - 2 * found @ overlap + found @ gram @ found)


def _phases(problem: Problem) -> range:
    return range(problem.quantities.phases.start, problem.quantities.phases.stop)


def _by_spin(problem: Problem, values: Floats, units: Array) -> Array:
    """A row for each shift: a spin system is cut up, as distant spins may differ in phase."""
    rows = []
    for block, unit in zip(problem.quantities.blocks, units, strict=True):
        shifts = values[block.places, None]
        first_near = (np.abs(shifts - shifts.T) < _TOGETHER).argmax(axis=1)
        nearest = first_near[np.abs(problem.curves.ppm - shifts).argmin(axis=0)]
        rows.append(unit * (nearest == np.arange(len(shifts))[:, None]))
    return np.vstack(rows)


def _estimated_phases(problem: Problem, values: Floats, units: Array, signal: Floats) -> Floats:
    """The phase quantities that bring most of each component into absorption, of either sign."""
    curves, quantities = problem.curves, problem.quantities
    points = problem.points(signal)
    units = _by_spin(problem, values, units) if len(quantities.places) > len(units) else units
    lengths = np.einsum("ij,ij->i", units.view(float), units.view(float))
    amplitudes = (units @ points.conj()).conj() / np.sqrt(lengths + 1e-300)
    amplitudes /= np.abs(amplitudes).max() or 1
    places = np.searchsorted(curves.ppm, values[quantities.places])
    basis = curves.phase_basis[:, places.clip(0, len(curves.ppm) - 1)]
    squares = amplitudes**2 / np.sqrt(np.abs(amplitudes) + 1e-12)  # lets weaker lines count
    if len(angles(quantities)) == len(basis):
        return np.degrees(np.angle(basis @ squares)) / 2
    # Try slopes of up to two turns across the regions, preferring small ones and equal signs.
    turns = np.linspace(-2, 2, 145)
    slopes = 360 * turns / np.ptp(curves.ppm)
    unwound = np.exp(-1j * np.radians(np.outer(slopes, basis[1])))
    doubled = unwound**2 @ squares
    same_sign = np.abs(unwound @ amplitudes) / (np.abs(amplitudes).sum() or 1)
    best = (np.abs(doubled) * (1 + 0.3 * same_sign) * (1 - 0.04 * np.abs(turns))).argmax()
    return np.array([np.degrees(np.angle(doubled[best])) / 2, slopes[best]])
