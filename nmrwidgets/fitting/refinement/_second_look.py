"""While misfit is left, multiplets are taken out and searched for again, alone and together."""

import itertools
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from nmrwidgets.fitting.engine import ROUGH
from nmrwidgets.fitting.refinement._placement import Solved
from nmrwidgets.fitting.refinement._plausibility import is_incomplete
from nmrwidgets.fitting.refinement._rivals import (
    TOGETHER,
    Rival,
    lines_of,
    rivals_by_priors,
    rivals_of,
)
from nmrwidgets.fitting.refinement._scoring import log_odds, log_prior
from nmrwidgets.fitting.refinement._stand_ins import LIKENESS, StandIns, stand_ins_for
from nmrwidgets.fitting.search import Move, climbed
from nmrwidgets.fitting.starts import WARM, Placer, unexplained, with_linear_values
from nmrwidgets.spectra import Array, Floats

_REFITS = 36  # for a cold fit
_UNLIKELY = -6.0  # log prior of one multiplet
_CLEAR = 2.0  # linewidths
_BETTER = 1.0  # log odds; a rival that returns to the same minimum stays below this


@dataclass(frozen=True, eq=False)
class _FittedRival:
    rough: Solved
    changed: Array | None = None  # the multiplets that a rival has read otherwise

    @cached_property
    def fit(self) -> Solved:
        """Only a rival that promises is fitted to the end."""
        return self.rough if self.changed is None else self.rough.solved(self.rough.solution.values)


def looked_again(fit: Solved, placer: Placer) -> Solved:
    """The reading with the best score. It keeps its stand-ins if it cannot do without them."""
    if not fit.problem.quantities.first_order.all():
        return _best(fit, placer, rivals_of)
    found = cache(partial(stand_ins_for, fit.problem, placer))  # a fit, which few need
    whole = []
    if not _far_from_complete(fit, found):
        if not _seems_incomplete(best := _best(fit, placer, rivals_of), placer, found):
            return best
        whole = [Rival(placer.region >= 0, best.solution.values)]

    def rivals(fit: Solved, placer: Placer) -> Iterator[Rival]:
        return itertools.chain(rivals_by_priors(fit, placer), whole)

    stand_ins = found()
    assert stand_ins
    fit = _best(_beside(stand_ins, fit), placer, rivals)
    if is_incomplete(fit):
        return fit
    alone = fit.replace(stand_ins=None).solved(fit.solution.values)
    drawn_away = _log_priors(alone, placer) - _log_priors(fit, placer) < _UNLIKELY / 2
    return fit if drawn_away.any() else alone


def _best(
    fit: Solved, placer: Placer, rivals: Callable[[Solved, Placer], Iterator[Rival]]
) -> Solved:
    """Take each rival that scores better, until none does."""

    def moves(now: _FittedRival) -> Iterator[Move[_FittedRival]]:
        for rival in rivals(now.fit, placer):
            yield Move(_key(rival, now.fit, placer), partial(_tried, now.fit, placer, rival))

    def odds(new: _FittedRival, old: _FittedRival) -> float:
        assert new.changed is not None
        rough = log_odds(new.rough, old.fit, placer, new.changed) - _BETTER
        # One that falls back as it is fitted to the end would be proposed again and again.
        return rough if rough <= 0 else log_odds(new.fit, old.fit, placer, new.changed)

    return climbed(
        _FittedRival(fit), moves, odds, _REFITS if fit.doubted.any() else _REFITS // 6
    ).fit


def _key(rival: Rival, fit: Solved, placer: Placer) -> Hashable:
    """Alike for rivals with about the same lines, from about as good a fit."""
    level, group = (
        int(4 * np.log(fit.solution.cost + 1e-300)),
        np.flatnonzero(rival.members).tolist(),
    )
    lines = lines_of(placer, group, rival.values)
    places = np.rint(2 * lines / placer.line_width(placer.region[group[0]]))
    return level, *group, *np.argsort(lines).tolist(), *places.tolist()


def _far_from_complete(fit: Solved, stand_ins: Callable[[], StandIns | None]) -> bool:
    """Whether no reading can be. Not every peak needs a line: a poor shim splits them."""
    if unexplained(fit.problem, fit.solution.residual) <= WARM or (found := stand_ins()) is None:
        return False
    lines = sum(len(block.pattern.weights) for block in fit.blocks)
    return found.count > 2 * lines and _misses_a_line(fit, found)


def _seems_incomplete(
    fit: Solved, placer: Placer, stand_ins: Callable[[], StandIns | None]
) -> bool:
    """Whether a line is left; or a little, after a multiplet has gone to another's signal."""
    left = unexplained(fit.problem, fit.solution.residual)
    strayed = left > WARM / 10 and (_log_priors(fit, placer) < _UNLIKELY).any()
    if not (strayed or left > WARM) or (found := stand_ins()) is None:
        return False
    return bool(strayed) or _misses_a_line(fit, found)


def _log_priors(fit: Solved, placer: Placer) -> Floats:
    each = np.eye(len(fit.blocks), dtype=bool)[placer.region >= 0]
    return np.array([log_prior(fit, fit.solution.values, placer, one) for one in each])


def _misses_a_line(fit: Solved, stand_ins: StandIns) -> bool:
    """Whether a tall line lies clear of every component's. Else the misfit is one of shape."""
    mhz, values = fit.problem.curves.mhz, fit.solution.values
    lines = np.concatenate([block.visible(values, mhz)[0] for block in fit.blocks])
    areas, ppm, fwhm = stand_ins.lines.T
    clear = np.abs(ppm[:, None] * mhz - lines).min(axis=1) > _CLEAR * fwhm
    return bool(stand_ins.by_line(areas * clear).max() > LIKENESS)


def _beside(stand_ins: StandIns, fit: Solved) -> Solved:
    """From where the search put the components, since least squares has drawn them away."""
    start = stand_ins.phased(fit.problem, fit.trusted, fit.bounds)
    start, _ = with_linear_values(fit.problem, fit.bounds, start, phase=False)
    return fit.replace(stand_ins=stand_ins).solved(start)


def _tried(fit: Solved, placer: Placer, rival: Rival) -> _FittedRival:
    """The rival after a rough fit."""
    problem, members = fit.problem, rival.members
    start = problem.quantities.tied(rival.values)
    if fit.stand_ins:
        start = fit.stand_ins.phased(problem, start, fit.bounds)
    rephased = bool(members.all()) and not fit.stand_ins
    start, _ = with_linear_values(problem, fit.bounds, start, phase=rephased)
    moved = fit.replace(absent=fit.absent & ~members).trusting(start, members)
    if len(fit.blocks) > 2 * TOGETHER:  # in a crowd, only its neighbours need give way at first
        apart = np.abs(placer.clicks[:, None] - placer.clicks[members]).min(axis=1)
        moved = moved.replace(
            bounds=fit.bounds_for(apart > np.sort(apart)[2 * TOGETHER], apart * 0)
        )
    trial = moved.solved(start, max(ROUGH, 2e-3 * len(problem.data)), 10)
    return _FittedRival(trial.replace(bounds=fit.bounds), members)
