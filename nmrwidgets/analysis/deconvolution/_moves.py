"""The changes that the search tries on a set of lines, the most promising first."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from nmrwidgets.analysis.deconvolution._lines import LineList, halved, merged, new_rows
from nmrwidgets.analysis.deconvolution._proposals import Proposal, proposals
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.fitting.search import Move
from nmrwidgets.fitting.search.priors import RESOLVED
from nmrwidgets.spectra import Array

HOPEFUL = 12.0  # deviance that a new line must promise to be tried: its fit may gain more
_EMPTY, _SURE = 3.0, 8.0  # standard errors of an area
_TRIES = 4  # of each kind
_MOST_PARTS = 4  # into which a broad line is split
_MOST_KNOTS = 12
_KNOT_SPACING = 8  # linewidths; a freer baseline would trade against the lines' feet


def line_moves(trial: Trial, most: int) -> Iterator[Move[Trial]]:
    """None of them gives more than `most` lines."""
    rows, stretch = trial.lines.rows, trial.stretch
    for kind, ppm, lines in _changes(trial, most - len(rows)):
        # A change that has failed is worth another try once its neighbours have changed.
        hz = ppm * stretch.mhz / trial.usual_width
        near = int((np.abs(rows["ppm"] - ppm) * stretch.mhz < 2 * trial.usual_width).sum())
        key = kind, round(2 * hz), near, lines.label, lines.form.baseline
        yield Move(key, partial(Trial.of, stretch, lines))


def _changes(trial: Trial, room: int) -> Iterator[tuple[str, float, LineList]]:
    """The kind of each, where it is made, and the lines to start from."""
    lines, rows = trial.lines, trial.lines.rows
    if len(rows) and (empty := trial.significances[0] < _EMPTY).any():
        yield "drop empty", rows["ppm"][empty].mean(), lines.with_rows(rows[~empty])
    if room > 0:
        yield from _additions(trial, room)
        yield from _splits(trial, room)
    if len(rows):
        yield from _removals(trial)


def _additions(trial: Trial, room: int) -> Iterator[tuple[str, float, LineList]]:
    """All promising lines at once, then the best ones alone."""
    found = [proposal for proposal in proposals(trial) if proposal.gain > HOPEFUL]
    if found and _is_baseline(trial, found[0].ppm, found[0].width):
        yield from _with_more_knots(trial, trial.lines)
    apart: list[Proposal] = []
    for proposal in found:
        gaps = [abs(proposal.ppm - p.ppm) / (p.width + proposal.width) for p in apart]
        is_sure = proposal.gain > max(0.1 * found[0].gain, 3 * HOPEFUL)
        if is_sure and min(gaps, default=np.inf) * trial.stretch.mhz > 1.5:
            apart.append(proposal)
    if len(apart[:room]) > 1:
        lines = trial.lines
        for proposal in apart[:room]:
            lines = next(_with_line(trial, lines, proposal))[1]
        yield "add several", apart[0].ppm, lines
    for proposal in found[:_TRIES]:
        for kind, lines in _with_line(trial, trial.lines, proposal):
            yield kind, proposal.ppm, lines


def _with_line(trial: Trial, lines: LineList, proposal: Proposal) -> Iterator[tuple[str, LineList]]:
    """A new line, or a line nearby split in two."""
    stretch, rows = trial.stretch, lines.rows
    widths = stretch.widths(lines)
    added = float(np.median(widths - rows["fwhm"])) if len(rows) else stretch.curves.resolution
    new = new_rows(proposal.ppm, max(proposal.width - added, 0.1 * proposal.width), proposal.area)
    if not len(rows):
        yield "add", lines.with_rows(new)
        return
    offsets = (proposal.ppm - rows["ppm"]) * stretch.mhz / widths
    heights = np.abs(rows["area"]) / widths / (1 + 4 * offsets**2) ** 2
    near = int(heights.argmax())
    new["phase_own"] = rows["phase_own"][near]
    offset, others = offsets[near], np.delete(rows, near)
    if abs(offset) > 1.2:
        yield "add", lines.with_rows(rows, new)
        return
    share = float(np.clip(proposal.area / (rows["area"][near] or np.inf), 0.02, 0.3))
    new["area"], lessened = share * rows["area"][near], rows[[near]]
    lessened["area"] *= 1 - share
    beside = "add", lines.with_rows(others, lessened, new)
    lower = 0.5 + 0.25 * np.clip(3 * offset, -1, 1)
    halves = halved(rows[near], lower, 0.55 * widths[near], stretch.mhz)
    split = "halve", lines.with_rows(others, halves)
    is_alike = 0.3 < proposal.width / widths[near] < 2
    yield from (split, beside) if is_alike and abs(offset) < RESOLVED else (beside, split)


def _splits(trial: Trial, room: int) -> Iterator[tuple[str, float, LineList]]:
    """A line broader than the others may be several, though the residual hardly shows it."""
    lines, rows, stretch = trial.lines, trial.lines.rows, trial.stretch
    if len(rows) < 2:
        return
    widths = stretch.widths(lines)
    usual = min(trial.usual_width, float(np.quantile(widths, 0.35)))
    for index in np.argsort(-widths, kind="stable")[:_TRIES]:
        ratio = widths[index] / usual
        if not (1.5 if stretch.is_flawed else 1.08) < ratio < 2 * _MOST_PARTS:
            continue
        own = max(usual - (widths - rows["fwhm"])[index], 0.1 * usual)
        for parts in range(2, min(int(ratio + 1.5), _MOST_PARTS, room + 1) + 1):
            apart = max(RESOLVED * usual, 0.9 * widths[index] / parts) / stretch.mhz
            split = np.repeat(rows[index], parts)
            split["ppm"] += apart * (np.arange(parts) - (parts - 1) / 2)
            split["fwhm"], split["area"] = own, 0.9 * rows["area"][index] / parts
            yield (
                f"{parts} parts",
                rows["ppm"][index],
                lines.with_rows(np.delete(rows, index), split),
            )


def _removals(trial: Trial) -> Iterator[tuple[str, float, LineList]]:
    """Of the least certain lines, and of those that a freer baseline could stand for."""
    lines, rows, stretch = trial.lines, trial.lines.rows, trial.stretch
    sureness = trial.significances[1].copy()
    if stretch.is_flawed:
        sureness[1:][stretch.gaps(lines) < RESOLVED] = 0
    for index in np.argsort(sureness, kind="stable")[: 2 * _TRIES]:
        if sureness[index] < _SURE:
            yield "drop", rows["ppm"][index], _without(trial, int(index))
    if (odd := _is_baseline(trial, rows["ppm"], stretch.widths(lines))).any():
        yield from _with_more_knots(trial, lines.with_rows(rows[~odd]), times=3)


def _without(trial: Trial, index: int) -> LineList:
    """The line taken out, or merged with a close neighbour."""
    lines, rows, mhz = trial.lines, trial.lines.rows, trial.stretch.mhz
    widths = trial.stretch.widths(lines)
    apart = np.abs(rows["ppm"] - rows["ppm"][index]) * mhz / (widths + widths[index]) * 2
    apart[index] = np.inf
    near = int(apart.argmin())
    if apart[near] > 1.2 or widths[index] > 3 * widths[near]:
        return lines.with_rows(np.delete(rows, index))
    return lines.with_rows(np.delete(rows, [index, near]), merged(rows[[index, near]], mhz))


def _is_baseline(trial: Trial, ppm: Array | float, width: Array | float) -> Array:
    """Whether a line is so broad, or so near an edge, that it may stand for the baseline."""
    stretch, (first, last) = trial.stretch, trial.stretch.curves.ppm[[0, -1]]
    edge = np.minimum(ppm - first, last - ppm) * stretch.mhz
    broadest = np.clip(5 * trial.usual_width, stretch.span / 20, stretch.span / 6)
    return np.greater(width, broadest) | (edge < np.multiply(width, 0.5))


def _with_more_knots(
    trial: Trial, lines: LineList, times: int = 1
) -> Iterator[tuple[str, float, LineList]]:
    for _ in range(times * trial.stretch.may_add_knots):
        if (baseline := lines.form.baseline) is None or baseline.knots >= _MOST_KNOTS:
            return
        more = replace(baseline, degree=3, knots=2 * baseline.knots + (baseline.degree == 3))
        if trial.stretch.span < _KNOT_SPACING * trial.usual_width * more.knots:
            return
        lines = replace(lines, form=lines.form.replace(baseline=more))
        yield f"knots under {len(lines)} lines", 0.0, lines
