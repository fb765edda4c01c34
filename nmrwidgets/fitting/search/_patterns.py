"""Sets of couplings that may lie behind an outline.

A multiplet's FID is one line's, times cos(pi J t) for each partner. So its magnitude, which does
not depend on the centre, must vanish wherever one of those does. Few couplings pass that test,
and a beam search combines them.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from nmrwidgets.fitting.search._outline import Outline
from nmrwidgets.fitting.search._splitting import Splitting, decay
from nmrwidgets.spectra import Array, Floats

MOST_PARTNERS = 8
_BEAM = 70
_TIMES = 140
_ROOF = 0.12  # by which lines may lean, and so fill those zeros
_EXCESS = 6.0  # weight of a magnitude that the couplings so far forbid, against a plain misfit
_SAME = 0.4  # Hz


def starts(outline: Outline, largest: float) -> Iterator[tuple[float, Splitting]]:
    """The best few for each number of partners, with their misfits in the magnitude.

    They have yet to be `placed`.
    """
    width, reach = outline.width, np.ptp(outline.hz)
    used = np.flatnonzero(outline.time < 1.2 / width)[
        1 :: -(-int((outline.time < 1.2 / width).sum()) // _TIMES)
    ]
    used = used if len(used) > 3 else np.arange(1, 5)
    time, top = outline.time[used].astype(np.float32), abs(outline.fid[:2]).max() or 1
    noise = outline.noise * np.sqrt(len(outline.hz)) / top
    size = np.sqrt(np.maximum(abs(outline.fid[used] / top) ** 2 - noise**2, 0)).astype(np.float32)
    shapes = (
        np.array(list(itertools.product((0.35, 0.6, 1, 1.6), (0, 0.6, 1.2, 2, 3.5, 6, 10)))) * width
    )
    decays = decay(time, shapes[:, :1], shapes[:, 1:]).astype(np.float32)
    least, ceiling = (
        (size - 2 * noise).clip(0),
        1.1 * np.exp(-np.pi * 0.35 * width * time, dtype=np.float32),
    )
    power = float(size @ size) or 1.0
    grid = np.arange(
        max(0.6 * width, 0.6), min(largest, reach), max(0.12, width / 10, min(largest, reach) / 300)
    )
    angles = (np.pi * grid[:, None] * time).astype(np.float32)
    factors = np.hypot(np.cos(angles), np.float32(_ROOF) * np.sin(angles))

    def excess(products: Array) -> Floats:
        over = (least - products * ceiling).clip(0)
        return np.einsum("ij,ij->i", over, over) / power

    allowed = (
        excess(factors) < max(0.01, 2 * np.quantile(excess(factors), 0.05))
        if len(grid)
        else grid > 0
    )
    grid, factors = grid[allowed], factors[allowed]
    sets, products = np.empty((1, 0)), np.ones((1, len(time)), np.float32)
    for _ in range(MOST_PARTNERS + 1):
        held = ((products * size) @ decays.T) ** 2 / (products**2 @ (decays**2).T + 1e-30)
        misfits = 1 - held.max(axis=1) / power
        # Until a set is whole it fits badly, but leaves ever less room above the magnitude.
        over, room = excess(products), np.sqrt(products**2 @ ceiling**2 / power)
        ranks = (misfits + _EXCESS * over, np.log(room) + _EXCESS**2 * over)
        kept = np.union1d(*(_distinct(sets, rank) for rank in ranks))
        shown: list[Floats] = []
        for k in kept[np.argsort(misfits[kept])]:
            if len(shown) < 3 and all(abs(sets[k] - other).max() > 2 * _SAME for other in shown):
                shown.append(sets[k])
                yield float(misfits[k]), _grouped(sets[k], *shapes[held[k].argmax()])
        sets, products = sets[kept], products[kept]
        # A smaller coupling, or one more partner for a coupling that is there.
        fits = (grid <= sets.min(axis=1, initial=np.inf)[:, None]) | (sets[..., None] == grid).any(
            axis=1
        )
        old, new = np.nonzero(fits & (grid + sets.sum(axis=1)[:, None] < reach))
        if not len(old):
            return
        sets = -np.sort(-np.column_stack([sets[old], grid[new]]), axis=1)
        products = products[old] * factors[new]


def _distinct(sets: Floats, rank: Floats) -> Array:
    """The best, without those that are much like a better one."""
    order = np.argsort(rank)[: 12 * _BEAM]
    cells = np.rint(sets[order] / _SAME) @ (1009.0 ** np.arange(sets.shape[1]) % 1e9)
    return order[np.sort(np.unique(cells, return_index=True)[1])[:_BEAM]]


def placed(outline: Outline, start: Splitting) -> Splitting:
    """At the centre where it best matches the outline."""
    t = outline.time
    fid = decay(t, start.lorentz, start.gauss)
    fid *= np.cos(np.pi * np.outer(start.couplings, t)).prod(axis=0)
    match = scipy.fft.irfft(outline.fid.conj() * fid, 2 * outline.size)[: 2 * len(outline.hz)]
    return replace(start, hz=outline.hz[0] + match.argmax() * (outline.hz[1] - outline.hz[0]) / 2)


def _grouped(couplings: Floats, lorentz: float, gauss: float) -> Splitting:
    """With couplings that nearly agree as one."""
    groups: list[list[float]] = []
    for j in couplings.tolist():
        if groups and groups[-1][-1] - j <= _SAME:
            groups[-1].append(j)
        else:
            groups.append([j])
    line = Splitting(np.nan, (), (), (), float(lorentz), float(gauss))
    return line.split_by([(len(group), sum(group) / len(group), 0.0) for group in groups])
