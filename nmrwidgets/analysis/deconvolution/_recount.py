"""A second look at lines that leave only noise: is a doubtful one none, or a broad one two?"""

from collections.abc import Iterator

import numpy as np

from nmrwidgets.analysis.deconvolution._growth import usual_width, without
from nmrwidgets.analysis.deconvolution._lines import LineList, new_rows
from nmrwidgets.analysis.deconvolution._odds import Usual, improbability
from nmrwidgets.analysis.deconvolution._plausibility import is_regular
from nmrwidgets.analysis.deconvolution._stretch import Stretch, Trial

_TRIES = 4  # of each kind in a round
_MOST_PARTS = 4  # into which a broad line is split
_SURE = 8.0  # standard errors of area, from which a line is not questioned


def recounted(stretch: Stretch, starts: list[Trial], most: int) -> tuple[Trial, Trial] | None:
    """The start that leads to the likeliest lines, and those; None where they are not ordinary."""
    ends = [(*_likeliest(stretch, start, most), start) for start in starts]
    _, best, start = min(ends, key=lambda end: end[0])
    # Patches show a faulty shape, and must not be smoothed over before the shapes compete.
    if not is_regular(stretch, best):
        return None
    # Drawing the widths together has cost deviance, which BIC would hold against it.
    parameters = min(best.parameters, (start.score - best.deviance) / stretch.price)
    return start, stretch.priced(best, parameters)


def _likeliest(stretch: Stretch, trial: Trial, most: int) -> tuple[float, Trial]:
    """The best lines that dropping, merging and splitting reach, after their improbability."""
    usual = _usual(stretch, trial.lines)
    best = _fit(stretch, trial.lines, usual)
    least = improbability(stretch, best, usual)
    tried: list[tuple[int, float]] = []
    while True:
        for change, ppm, lines in _changes(stretch, best, usual):
            near = (
                c == change and abs(p - ppm) * stretch.mhz < 0.3 * usual.width for c, p in tried
            )
            if any(near) or not 0 < len(lines) <= most:
                continue
            tried.append((change, ppm))
            other = _fit(stretch, lines, usual)
            if (cost := improbability(stretch, other, usual)) < least:
                best, least = other, cost
                break
        else:
            return least, best


def _usual(stretch: Stretch, lines: LineList) -> Usual:
    rows, width = lines.rows, usual_width(stretch, lines)
    area = float(np.median(np.abs(rows["area"]))) + 1e-300
    weights = np.abs(rows["area"]) + 1e-300
    centre = float(np.average(rows["ppm"], weights=weights))
    spread = float(np.sqrt(np.average((rows["ppm"] - centre) ** 2, weights=weights)))
    own = width - stretch.curves.resolution
    return Usual(own, width, area, centre, spread + 2 * width / stretch.mhz)


def _fit(stretch: Stretch, lines: LineList, usual: Usual) -> Trial:
    return stretch.fit(lines, steps=8, tolerance=1, alike=usual.own)


def _changes(stretch: Stretch, trial: Trial, usual: Usual) -> Iterator[tuple[int, float, LineList]]:
    """The change in count, where it is made, and the lines to start from."""
    lines, rows = trial.lines, trial.lines.rows
    sure = np.abs(rows["area"]) / trial.errors[0]
    for index in np.argsort(sure, kind="stable")[:_TRIES]:
        if sure[index] < _SURE:
            yield -1, rows["ppm"][index], without(stretch, lines, int(index))[0]
    widths = stretch.widths(lines)
    broader = (widths - np.quantile(widths, 0.35)) / np.hypot(trial.errors[1], 0.05 * usual.width)
    for index in np.argsort(-broader, kind="stable")[:_TRIES]:
        if broader[index] > 1 and widths[index] < 8 * usual.width:
            for parts in range(2, min(int(widths[index] / usual.width + 1.8), _MOST_PARTS) + 1):
                apart = max(0.6 * usual.width, 0.9 * widths[index] / parts) / stretch.mhz
                ppm = rows["ppm"][index] + apart * (np.arange(parts) - (parts - 1) / 2)
                split = new_rows(ppm, usual.own, 0.9 * rows["area"][index] / parts)
                yield parts - 1, rows["ppm"][index], lines.with_rows(np.delete(rows, index), split)
