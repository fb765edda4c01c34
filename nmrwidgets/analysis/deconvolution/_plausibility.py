"""What a criterion cannot tell: whether lines are lines, or patches on a faulty shape."""

import numpy as np

from nmrwidgets.analysis.deconvolution._stretch import DOUBT, Stretch, Trial
from nmrwidgets.spectra import Floats

_LEARNED_HANDICAP = 2  # parameters, since a shape can imitate any two lines
_RAGGED = 2.0  # widths between the tall parts of a shape, past which they are lines
_HUMP = 4.0  # widths, past which a part of a shape may stand for the baseline
_PATCH = 1.5  # further parameters that a line costs if it looks like a patch on another


def ranked(stretch: Stretch, trials: list[Trial]) -> list[Trial]:
    def merit(trial: Trial) -> float:
        extra = _PATCH * patches(stretch, trial)
        plain = trial.lines.form.lineshape == "lorentz" and is_regular(stretch, trial)
        if stretch.weights is None and not plain:
            extra += DOUBT * (len(trial.lines) - fewest)
        if trial.lines.form.lineshape == "learned":
            extra += _LEARNED_HANDICAP + 1e6 * (_is_splitting(stretch, trial) and explained)
        return trial.score + extra * stretch.price

    fewest = min((len(trial.lines) for trial in trials), default=0)
    explained = stretch.weights is None and any(
        trial.lines.form.lineshape != "learned" and not stretch.excess(trial) for trial in trials
    )
    return sorted(trials, key=merit)


def is_regular(stretch: Stretch, trial: Trial) -> bool:
    """Whether these are ordinary lines that leave only noise."""
    return not stretch.excess(trial) and not flaws(stretch, trial)


def flaws(stretch: Stretch, trial: Trial) -> int:
    """How many lines are patches or lie in heaps; one close pair in eight is no heap."""
    gaps = stretch.gaps(trial.lines)
    return max(patches(stretch, trial), int((gaps < 0.5).sum()) - 1 - len(gaps) // 8)


def patches(stretch: Stretch, trial: Trial) -> int:
    """How many lines lie under a stronger one, and are far weaker or of another width."""
    rows = trial.lines.rows
    if len(rows) < 2:
        return 0
    widths, areas = stretch.widths(trial.lines), np.abs(rows["area"])
    apart = np.abs(rows["ppm"][:, None] - rows["ppm"]) * stretch.mhz
    ratio = widths[:, None] / widths
    weaker = (areas / widths)[:, None] < (areas / widths)
    unlike = (ratio > 1.8) | (ratio < 1 / 1.8) | (areas[:, None] < 0.03 * areas)
    return int((weaker & unlike & (apart < 1.5 * widths)).any(axis=1).sum())


def _terms(stretch: Stretch, trial: Trial) -> tuple[Floats, Floats, Floats]:
    """A learned shape's offsets in order, the widths that appear, and their shares."""
    values = trial.lines.shape_terms()
    offsets, widths, weights = values[np.argsort(values[:, 0])].T
    widths = widths + np.median(trial.lines.rows["fwhm"]) + stretch.curves.resolution
    return offsets, widths, weights / weights.sum()


def is_compact(stretch: Stretch, trial: Trial, width: float) -> bool:
    """Whether a learned shape is one line of about this width, and no multiplet or baseline."""
    offsets, widths, weights = _terms(stretch, trial)
    if weights[widths > _HUMP * width].sum() > 0.5:
        return False
    tall = weights / widths > 0.2 * (weights / widths).max()
    offsets, widths = offsets[tall], widths[tall]
    return bool((np.diff(offsets) < _RAGGED * (widths[1:] + widths[:-1]) / 2).all())


def _is_splitting(stretch: Stretch, trial: Trial) -> bool:
    """Whether a learned shape is a small coupling: mirrored terms of one width."""
    offsets, widths, weights = _terms(stretch, trial)
    return bool(
        widths.max() < 1.5 * widths.min()
        and np.abs(weights - weights[::-1]).max() < 0.25
        and np.diff(offsets).min(initial=np.inf) > 0.35 * widths.mean()
    )
