"""The lines that a search starts from."""

from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.deconvolution._detection import DetectedPeaks, detect
from nmrwidgets.analysis.deconvolution._lines import LineList, new_rows
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.analysis.deconvolution._trial import Trial


def seeded(stretch: Stretch, most: int, line_phases: bool) -> Trial:
    """Lorentzians at the peaks that the derivatives show."""
    curves, sign = stretch.curves, stretch.sign
    # Recorded phasing and dead time turn the lines, and the model repeats that by itself.
    back = curves.absorption(np.zeros(len(curves.quantities))) if stretch.plain.complex else 1
    seen = stretch.faded * back, stretch.raw * back, stretch.level, curves.resolution / stretch.step
    readings = detect(*seen, stretch.phase)
    if sign and any((peaks.signs != sign).any() for peaks in readings):
        # A part of a crowd has no baseline at its ends, and its valleys may pass for lines.
        (peaks,) = detect(*seen, 90 - 90 * sign)
        kept = peaks.signs == sign
        readings = [replace(peaks, places=peaks.places[kept], signs=peaks.signs[kept])]
    trials = [_at_peaks(stretch, peaks, most, line_phases) for peaks in readings]
    return max(trials, key=lambda trial: trial.score)


def _at_peaks(stretch: Stretch, peaks: DetectedPeaks, most: int, line_phases: bool) -> Trial:
    curves = stretch.curves
    width, places = peaks.width * stretch.step, peaks.places[: most + 1]
    own = max(width - curves.resolution, width / 4)
    rows = new_rows(curves.ppm[places], own, 1e-300 * peaks.signs[: most + 1])
    form = stretch.form.replace(terms={"phase": peaks.phase})
    lines = LineList(rows, form, own_phases=line_phases, any_phases=line_phases).with_rows(rows)
    return Trial.of(stretch, lines, steps=6, tolerance=3, within=width)
