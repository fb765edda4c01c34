"""Going on from the residual: adding, splitting and dropping lines while the criterion improves."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from nmrwidgets.analysis.deconvolution._lines import LineList, halved, merged, new_rows
from nmrwidgets.analysis.deconvolution._proposals import Proposal, proposals
from nmrwidgets.analysis.deconvolution._stretch import DOUBT, TIGHT, Stretch, Trial
from nmrwidgets.spectra import Array, Floats

_ROUNDS = 30
_LONE_TRIES = 3
_HOPEFUL = 0.45  # a proposal is tried from this share of a line's price: its fit may gain more
_MOST_KNOTS = 12
_HUMP, _HUMP_HEIGHT = 5, 0.02  # usual widths, and a share of the tallest line


def grown(stretch: Stretch, trial: Trial, most: int, enough: Callable[[Trial], bool]) -> Trial:
    """The best lines that can be reached, ending early at `most` or when there are `enough`."""
    failed: list[float] = []
    whole: list[float] = []
    trial = pruned(stretch, trial, surely=True)
    for _ in range(3):
        before = trial
        for _ in range(_ROUNDS):
            if len(trial.lines) >= most or enough(trial) or stretch.is_spent:
                return trial
            better = _extended(stretch, trial, failed) or _parted(stretch, trial, whole)
            if better is None:
                break
            trial = pruned(stretch, better, surely=True)
        full, trial = trial, pruned(stretch, trial)
        if trial is full or trial.score >= before.score:
            break
    return trial


def usual_width(stretch: Stretch, lines: LineList) -> float:
    """The median width, counting tall lines most."""
    if not len(lines):
        return 4 * max(stretch.curves.resolution, stretch.step)
    widths = stretch.widths(lines)
    weights = np.sqrt(np.abs(lines.rows["area"]) / widths) + 1e-300
    return float(np.quantile(widths, 0.5, weights=weights, method="inverted_cdf"))


def _price(stretch: Stretch, lines: LineList) -> float:
    return stretch.price * (3 + lines.own_phases + DOUBT * (stretch.weights is not None))


def _extended(stretch: Stretch, trial: Trial, failed: list[float]) -> Trial | None:
    """All promising lines at once if that works, else one of the best alone."""
    usual = usual_width(stretch, trial.lines)
    found = [
        proposal
        for proposal in proposals(stretch, trial, usual)
        if proposal.gain > _HOPEFUL * _price(stretch, trial.lines)
        and all(abs(proposal.ppm - ppm) * stretch.mhz > 0.7 * usual for ppm in failed)
    ]
    if stretch.weights is not None and len(trial.lines):
        # Among faulty shapes, a hump that no peak shows is the baseline's, or their feet.
        tallest = np.max(np.abs(trial.lines.rows["area"]) / stretch.widths(trial.lines))
        found = [
            p
            for p in found
            if p.width < _HUMP * usual or abs(p.area) / p.width > _HUMP_HEIGHT * tallest
        ]
    if not found:
        return None
    if _is_baseline(stretch, found[0].ppm, found[0].width, usual):
        knotted = _with_more_knots(stretch, trial.lines)
        if knotted and (other := stretch.fit(knotted)).score < trial.score - found[0].gain / 2:
            return other
    apart: list[Proposal] = []
    for proposal in found:
        gaps = [abs(proposal.ppm - p.ppm) * stretch.mhz / (p.width + proposal.width) for p in apart]
        sure = proposal.gain > max(0.1 * found[0].gain, 1.3 * _price(stretch, trial.lines))
        if sure and min(gaps, default=np.inf) > 1.5:
            apart.append(proposal)
    if len(apart) > 1:
        lines = trial.lines
        for proposal in apart:
            lines = next(_starts(stretch, lines, proposal))
        if (other := stretch.fit(lines)).score < trial.score:
            return other
    for proposal in found[:_LONE_TRIES]:
        for lines in _starts(stretch, trial.lines, proposal):
            if (other := stretch.fit(lines)).score < trial.score:
                return other
            if trial.deviance - other.deviance > 0.8 * proposal.gain:
                break  # it gave what it promised, and another start would do no better
        failed.append(proposal.ppm)
    return None


def _parted(stretch: Stretch, trial: Trial, whole: list[float]) -> Trial | None:
    """A line that is broader than the others may be two, though the residual hardly shows it."""
    if len(rows := trial.lines.rows) < 2 or stretch.weights is not None:
        return None
    widths, usual = stretch.widths(trial.lines), usual_width(stretch, trial.lines)
    usual = min(usual, float(np.quantile(widths, 0.35)))
    broader = (widths - usual) / trial.errors[1] * (widths > 1.15 * usual) * (widths < 8 * usual)
    for index in np.argsort(-broader, kind="stable")[:_LONE_TRIES]:
        ppm = rows["ppm"][index]
        if broader[index] > 1.5 and all(abs(ppm - p) * stretch.mhz > 0.3 * usual for p in whole):
            apart = min(0.75 * np.sqrt(widths[index] ** 2 - usual**2), 0.5 * widths[index])
            halves = halved(rows[index], 0.5, apart, stretch.mhz)
            other = stretch.fit(trial.lines.with_rows(np.delete(rows, index), halves), steps=12)
            if other.score < trial.score:
                return other
            whole.append(ppm)
    return None


def _starts(stretch: Stretch, lines: LineList, proposal: Proposal) -> Iterator[LineList]:
    """A new line, or a line nearby split in two."""
    rows, widths = lines.rows, stretch.widths(lines) if len(lines) else np.zeros(0)
    added = float(np.median(widths - rows["fwhm"])) if len(rows) else stretch.curves.resolution
    own = max(proposal.width - added, 0.1 * proposal.width)
    new = new_rows(proposal.ppm, own, proposal.area)
    if not len(rows):
        yield lines.with_rows(new)
        return
    offsets = (proposal.ppm - rows["ppm"]) * stretch.mhz / widths
    heights = np.abs(rows["area"]) / widths / (1 + 4 * offsets**2) ** 2
    near = int(heights.argmax())
    new["phase_own"] = rows["phase_own"][near]
    offset, others = offsets[near], np.delete(rows, near)
    if abs(offset) > 1.2:
        yield lines.with_rows(rows, new)
        return
    share = float(np.clip(proposal.area / (rows["area"][near] or np.inf), 0.02, 0.3))
    new["area"], lessened = share * rows["area"][near], rows[[near]]
    lessened["area"] *= 1 - share
    beside = lines.with_rows(others, lessened, new)
    lower = 0.5 + 0.25 * np.clip(3 * offset, -1, 1)
    split = lines.with_rows(others, halved(rows[near], lower, 0.55 * widths[near], stretch.mhz))
    like = 0.3 < proposal.width / widths[near] < 2
    yield from (split, beside) if like and abs(offset) < 0.6 else (beside, split)


def pruned(stretch: Stretch, trial: Trial, *, surely: bool = False) -> Trial:
    """Without the lines that do not earn their price; `surely` tries only those with no signal."""
    price = _price(stretch, trial.lines)
    kept: list[float] = []
    while len(trial.lines):
        surely = surely or (stretch.is_spent and len(kept) > 2)
        alone, together = _evidence(stretch, trial)
        rows, usual = trial.lines.rows, usual_width(stretch, trial.lines)
        if (empty := alone < 0.4 * price).any():
            other = stretch.fit(trial.lines.with_rows(rows[~empty]))
            if other.score < trial.score:
                trial = other
                continue
        if surely:
            break
        if stretch.weights is not None:
            together[1:][stretch.gaps(trial.lines) < TIGHT] = 0
        doubts = (
            index
            for index in np.argsort(together, kind="stable")
            if together[index] < 1.3 * price
            and all(abs(rows["ppm"][index] - ppm) * stretch.mhz > 0.2 * usual for ppm in kept)
        )
        if (index := next(doubts, None)) is None:
            return _levelled(stretch, trial, usual)
        fewer, partner = without(stretch, trial.lines, int(index))
        if (other := stretch.fit(fewer, steps=12)).score < trial.score:
            trial = other
        else:
            kept += [rows["ppm"][index], *partner]
    return trial


def _evidence(stretch: Stretch, trial: Trial) -> tuple[Floats, Floats]:
    """Each area's square in standard errors: were all else known, and as things are."""
    solution, areas = trial.solution, trial.problem.quantities.areas
    places = (np.cumsum(solution.bounds.free) - 1)[areas]
    alone = solution.values[areas] ** 2 * solution.gram.diagonal()[places] / stretch.variance(trial)
    order = np.argsort(solution.values[trial.problem.quantities.positions], kind="stable")
    return alone[order], (trial.lines.rows["area"] / trial.errors[0]).clip(-1e9, 1e9) ** 2


def without(stretch: Stretch, lines: LineList, index: int) -> tuple[LineList, Array]:
    """The line taken out, or merged with a close neighbour; and that neighbour's shift."""
    rows, widths = lines.rows, stretch.widths(lines)
    apart = np.abs(rows["ppm"] - rows["ppm"][index]) * stretch.mhz / (widths + widths[index]) * 2
    apart[index] = np.inf
    near = int(apart.argmin())
    if apart[near] > 1.2 or widths[index] > 3 * widths[near]:
        return lines.with_rows(np.delete(rows, index)), np.zeros(0)
    pair = [index, near]
    joined = lines.with_rows(np.delete(rows, pair), merged(rows[pair], stretch.mhz))
    return joined, rows["ppm"][[near]]


def _is_baseline(stretch: Stretch, ppm: Array | float, width: Array | float, usual: float) -> Array:
    """Whether a line is so broad, or so near an edge, that it may stand for the baseline."""
    edge = np.minimum(ppm - stretch.curves.ppm[0], stretch.curves.ppm[-1] - ppm) * stretch.mhz
    broad = np.greater(width, max(stretch.span / 20, min(5 * usual, stretch.span / 6)))
    return broad | (edge < np.multiply(width, 0.5))


def _with_more_knots(stretch: Stretch, lines: LineList) -> LineList | None:
    baseline = lines.form.baseline
    if baseline is None or baseline.knots >= _MOST_KNOTS or not stretch.may_add_knots:
        return None
    more = replace(baseline, degree=3, knots=2 * baseline.knots + (baseline.degree == 3))
    return replace(lines, form=lines.form.replace(baseline=more))


def _levelled(stretch: Stretch, trial: Trial, usual: float) -> Trial:
    """A freer baseline in place of the lines that only stand for it, if that does as well."""
    rows = trial.lines.rows
    odd = _is_baseline(stretch, rows["ppm"], stretch.widths(trial.lines), usual)
    lines: LineList | None = trial.lines.with_rows(rows[~odd])
    for _ in range(3 * odd.any()):
        if lines is None or (lines := _with_more_knots(stretch, lines)) is None:
            break
        if (other := stretch.fit(lines, steps=8)).score < trial.score:
            return other
    return trial
