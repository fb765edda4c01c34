"""A second look after a fit: which components may sit in a false minimum, and where else to try."""

import itertools
from collections.abc import Iterator

import numpy as np

from nmrwidgets.fitting.engine import Problem, Solution
from nmrwidgets.fitting.starts import SIGNIFICANT, Match, Placer, in_given_order, search
from nmrwidgets.spectra import Array, Floats

_LEFT_OVER = SIGNIFICANT + 1  # a false alarm costs a search and some refits


def suspects(problem: Problem, placer: Placer, solution: Solution, among: Array) -> list[int]:
    """Components with a large residual in their own stretch or on their lines, worst first."""
    values = solution.values
    ranks: dict[int, float] = {}
    for region in np.unique(placer.region[among & (placer.region >= 0)]):
        left = placer.scan(region, solution.residual)
        profile = left.profile()
        if profile.max() < _LEFT_OVER:
            continue
        for index in np.flatnonzero((placer.region == region) & among).tolist():
            block = problem.quantities.blocks[index]
            low, high = left.index(np.array(placer.reach(index)))
            lines = left.index(placer.lines(index, values))
            worst = max(profile[low : high + 1].max(), profile[lines].max())
            width = values[block.fwhm] + problem.curves.resolution
            own = abs(values[block.area]) * block.pattern.weights.max()
            own *= (left.gain / (left.bank + width) ** 2).max()
            # Less than this may be an imperfect lineshape; but wrong couplings can fit closely.
            share = 0.15 if len(values[block.j]) < 2 else 0.01
            if worst > max(_LEFT_OVER, share * own):
                ranks[index] = worst * min(worst / (own + 1e-300), 1)
    return sorted(ranks, key=lambda index: -ranks[index])


def alternatives(
    problem: Problem, placer: Placer, solution: Solution, index: int, unit: Floats
) -> Iterator[Floats]:
    """The solution with one component, whose curve at unit area is `unit`, placed otherwise."""
    values, block = solution.values, problem.quantities.blocks[index]
    held = (placer.bounds.free > solution.bounds.free)[block.nonlinear].any()
    alone = solution.residual + problem.levelled(values[block.area] * unit)
    guess = placer.guess(index, values)
    found = search(placer.scan(placer.region[index], alone), guess, thorough=True)
    lines, width = placer.lines(index, values), values[block.fwhm] + problem.curves.resolution
    centre = float(lines @ block.pattern.weights)
    couplings = [] if held else list(_regrouped(block.pattern.steps, values[block.j], width))
    if couplings and not np.isnan(guess.j).any():
        couplings.insert(0, (guess.j, width / 1.3))
    regrouped = [Match(centre, in_given_order(guess, j), narrower, 0) for j, narrower in couplings]
    for match in [*found[:1], *regrouped, *found[1:]]:
        moved = values.copy()
        placer.move(index, match, moved)
        moved = problem.quantities.tied(moved)
        shift = np.abs(np.sort(placer.lines(index, moved)) - np.sort(lines)).max()
        ratio = (moved[block.fwhm] + problem.curves.resolution) / width
        if (
            held
            or any(match is other for other in regrouped)
            or shift > 0.25 * match.width
            or not 1 / 3 < ratio < 3
        ):
            yield moved
        elif len(match.j) < 2 and not regrouped:
            return


def _regrouped(steps: Floats, j: Floats, width: float) -> Iterator[tuple[Floats, float]]:
    """Other couplings, each set with a width, that give the multiplet about the same outline."""
    nuclei = 2 * steps.max(axis=1)
    if (collapsed := j < 0.3 * width).any():  # the width has taken the place of a splitting
        spread = 1 + 0.25 * np.linspace(1, -1, len(j))
        hidden = 0.8 * width * spread / np.sqrt(nuclei @ collapsed)
        yield np.where(collapsed, hidden, j), width / 3
        if len(j) > 1:
            yield j.max() * spread, width / 2.5
    for first, second in itertools.combinations(range(len(j)), 2):
        if nuclei[first] != nuclei[second] and not collapsed.any():
            swapped = j.copy()
            swapped[[first, second]] = j[[second, first]]
            yield swapped + nuclei @ (j - swapped) / nuclei.sum(), width / 1.3
            for factor in (2, 0.5):  # a triplet's spacing mistaken for a doublet's, or the reverse
                yield j * np.where(np.arange(len(j)) == first, factor, 1), width / 1.3
