"""One model from the lines that were found piece by piece."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.deconvolution._lines import LineList
from nmrwidgets.analysis.deconvolution._model_selection import Faults
from nmrwidgets.analysis.deconvolution._regions import Piece
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.models import Baseline, Model, start_of
from nmrwidgets.models.components import Component
from nmrwidgets.models.lineshapes import Shape

SHARED_BASELINE = Baseline(3)  # a model has one kind for all its regions
_AGREED = 8  # degrees
_TURNED = 8  # degrees


def joined(found: Mapping[Piece, LineList], given: Model) -> Model:
    """Each piece with lines becomes a region with its own phase, baseline and lineshape."""
    kept = {}
    for piece, lines in found.items():
        ppm = lines.rows["ppm"]
        if (inside := (ppm >= piece.core[0]) & (ppm <= piece.core[1])).any():
            kept[piece.core] = _with_fixed_shape(lines.with_rows(lines.rows[inside]))
    if not kept:
        return given
    components: list[Component] = []
    for _, lines in sorted(kept.items(), reverse=True):
        own = lines.model(first=len(components) + 1).components
        components += [c.replace(lineshape=lines.form.lineshape) for c in own]
    regions = sorted(kept)
    phases = [kept[region].form.terms.get("phase") for region in regions]
    names = [f"phase_{k + 1}" for k in range(len(kept))] if len(kept) > 1 else ["phase"]
    return Model(
        components,
        regions,
        lineshape="lorentz",
        baseline=SHARED_BASELINE,
        phase="per-region",
        skew=any(lines.form.skew for lines in kept.values()),
        terms=dict(zip(names, phases, strict=True)),
    )


def faults_of(winners: Sequence[Trial]) -> Faults | None:
    """None if all reached the noise. Of several shapes the narrowest: others may hold couplings."""
    if not any(trial.stretch.is_flawed for trial in winners):
        return None
    shapes = [_with_fixed_shape(trial.lines).form.lineshape for trial in winners if trial.lines]
    shape = min((s for s in shapes if isinstance(s, Shape)), key=_breadth, default=None)
    return Faults(shape, any(map(_is_turned, winners)))


def common_phase(winners: Sequence[Trial]) -> float | None:
    """The phase of the spectrum, if these signals agree on it. A crowd shows its own poorly."""
    phases = [start_of(t.lines.form.terms.get("phase")) or 0.0 for t in winners if t.lines]
    if len(phases) < 2:
        return None
    middle = float(np.median(phases))
    return middle if np.mean(np.abs(np.subtract(phases, middle)) < _AGREED) > 0.6 else None


def _is_turned(trial: Trial) -> bool:
    """Whether distinct lines of like size differ in phase, as a multiplet's do after an echo."""
    rows, curves = trial.lines.rows, trial.problem.curves
    rows = rows[np.abs(rows["area"]) >= 0.3 * np.abs(rows["area"]).max(initial=0)]
    if len(rows) < 2:
        return False
    width = rows["fwhm"].max() + curves.resolution + np.ptp(trial.lines.shape_terms()[:, 0])
    return bool(np.ptp(rows["phase_own"]) > _TURNED and np.ptp(rows["ppm"]) * curves.mhz > width)


def _breadth(shape: Shape) -> float:
    return float(np.average(np.add(shape.widths, 2 * np.abs(shape.offsets)), weights=shape.weights))


def _with_fixed_shape(lines: LineList) -> LineList:
    """A model can learn only one shape, so each piece's own is held as it stands."""
    if lines.form.lineshape != "learned":
        return lines
    offsets, widths, weights = lines.shape_terms().T
    rows, weights = lines.rows.copy(), weights / weights.sum()
    rows["fwhm"] += widths.min()
    shape = Shape(offsets - offsets @ weights, widths - widths.min(), weights)
    return replace(lines, rows=rows, form=lines.form.replace(lineshape=shape))
