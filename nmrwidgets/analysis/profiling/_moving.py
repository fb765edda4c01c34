"""Refitting a profile after a cluster has been put somewhere by hand."""

from dataclasses import replace

import numpy as np
import xarray as xr

from nmrwidgets.analysis.profiling._polishing import polished
from nmrwidgets.analysis.profiling._problem import ProfileProblem, ProfileSolution
from nmrwidgets.analysis.profiling._record import Move, ProfileRecord, recorded, rescaled
from nmrwidgets.analysis.profiling._setup import problem_for
from nmrwidgets.analysis.profiling._snapping import snapped


def problem_of(spectrum: xr.DataArray, record: ProfileRecord) -> ProfileProblem:
    """That of a profile from a session."""
    problem = problem_for(spectrum, record.settings, record.calibration, record.ph)
    problem = replace(problem, patterns=record.patterns)
    for move in record.moves:
        problem = _held(problem, record, move, float(spectrum.attrs["mhz"]))
    return problem


def after_move(
    problem: ProfileProblem, record: ProfileRecord, move: Move, mhz: float
) -> tuple[ProfileRecord, ProfileProblem]:
    problem, row = _held(problem, record, move, mhz), _row(record, move)
    reach = problem.canvas.window * problem.canvas.grid.step / 8

    def refitted(solution: ProfileSolution, steps: int) -> ProfileSolution:
        """Its compound, and then those around where it was and is, find their places again."""
        solution, hz = rescaled(solution, 1 / problem.noise), solution.hz.copy()
        near = (np.abs(hz - hz[row]) < reach) | (np.abs(hz - problem.start.hz[row]) < reach)
        hz[row], own = problem.start.hz[row], problem.owners[row]
        # Whichever lone peak sat there gives way, or the two would never change places.
        alone = np.bincount(problem.owners)[problem.owners] == 1
        areas = solution.areas.copy()
        areas[problem.owners[alone & (np.abs(hz - hz[row]) < problem.fwhm)]] = 0
        if len(solution.baseline) != len(problem.start.baseline):  # as another release saved it
            solution = replace(solution, baseline=problem.start.baseline)
        order = np.append(own, np.setdiff1d(problem.owners[near], own))
        return polished(
            problem, snapped(problem, replace(solution, hz=hz, areas=areas), order), steps
        )

    best, *others = record.solutions
    found = [refitted(best, 4), *(refitted(solution, 0) for solution in others)]
    settings, moves = record.settings, (*record.moves, move)
    return recorded(problem, found, settings, record.calibration, record.ph, mhz, moves), problem


def _row(record: ProfileRecord, move: Move) -> int:
    return list(record.clusters.index).index(move[:2])


def _held(problem: ProfileProblem, record: ProfileRecord, move: Move, mhz: float) -> ProfileProblem:
    row, hz, reach = _row(record, move), move[2] * mhz, problem.fwhm
    low, centres, high = problem.low.copy(), problem.start.hz.copy(), problem.high.copy()
    low[row], centres[row], high[row] = hz - reach, hz, hz + reach
    return replace(problem, low=low, high=high, start=replace(problem.start, hz=centres))
