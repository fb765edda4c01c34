"""One signal's points, and a quick fit of many patterns to them that forgives the shims.

The engine fits one given shape exactly. Choosing among dozens of patterns needs the opposite: about
a millisecond for each, and a misfit that tells of the pattern. So all are fitted at once, and each
line may have a foot, a phase, a skew and a flat top, which count as a small part of their size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.fft

from nmrwidgets.fitting.search._splitting import GAUSS_RATE, Splitting, decay
from nmrwidgets.spectra import Array, Floats

_MOST_POINTS = 1500
_PER_WIDTH = 3  # points
_STEEPEST = 0.65  # roof, at which the lines of a doublet are nearly as 5 to 1
# The share of its size that counts as misfit: of the line itself, its foot, phase, skews and top.
_FLAWS = np.array([0, 0.04, 0.08, 0.1, 0.15, 0.2])
BORON_10 = 0.199, 0.335  # its abundance, and its coupling over that of boron-11
_STEPS = 7
_DISTANT = 3.0  # Hz, up to which a further coupling of an AB quartet counts as its lines' width


@dataclass(frozen=True, eq=False)
class Outline:
    hz: Floats  # even
    values: Floats  # upright, above the baseline
    noise: float
    redundancy: float  # points for each independent one
    width: float  # Hz, of its sharpest lines
    strays: tuple[float, ...] = ()  # the Hz of small lines that belong to something else

    @classmethod
    def of(cls, hz: Floats, values: Floats, noise: float, redundancy: float, width: float) -> Self:
        """On no more points than its lines need."""
        step = (hz[-1] - hz[0]) / (len(hz) - 1)
        values = np.interp(hz := np.linspace(hz[0], hz[-1], len(hz)), hz, values)
        size = max(int(width / _PER_WIDTH / step), -(-len(hz) // _MOST_POINTS), 1)
        size = max(min(size, len(hz) // 24), 1)
        hz, values = (
            v[: len(v) // size * size].reshape(-1, size).mean(axis=1) for v in (hz, values)
        )
        left = max(redundancy / size, 1)
        return cls(hz, values, noise * np.sqrt(min(redundancy / size, 1)), left, width)

    @cached_property
    def size(self) -> int:
        """Of its transform, which has room for the tails."""
        return 2 * scipy.fft.next_fast_len(3 * len(self.hz) // 4, real=True)

    @cached_property
    def time(self) -> Floats:
        return scipy.fft.rfftfreq(self.size, self.hz[1] - self.hz[0])

    @cached_property
    def fid(self) -> Array:
        return scipy.fft.rfft(self.values, self.size).conj()

    @cached_property
    def power(self) -> float:
        return max(float(self.values @ self.values) - self._floor, self._floor, 1e-300)

    @property
    def relative_noise(self) -> float:
        """That of one independent point, as a share of the signal."""
        return float(self.noise * np.sqrt(self.redundancy / self.power))

    @cached_property
    def _floor(self) -> float:
        return len(self.hz) * self.noise**2

    @cached_property
    def _background(self) -> Floats:
        """Orthonormal columns that span a sloping baseline and the strays."""
        strays = 1 / (1 + (2 * (self.hz[:, None] - self.strays) / self.width) ** 2)
        slope = np.vander(np.linspace(-1, 1, len(self.hz)), 2)
        return np.linalg.qr(np.hstack([slope, strays]))[0]

    def _levelled(self, rows: Floats) -> Floats:
        return rows - rows @ self._background @ self._background.T

    def fitted(self, starts: Sequence[Splitting]) -> list[tuple[Splitting, Floats]]:
        """Each by Levenberg and Marquardt's steps, with what it leaves. They have one form."""
        batch, data = _Patterns(self, starts), self._levelled(self.values)
        values, damping = batch.start, np.full(len(starts), 1e-3)
        cost, gram, downhill, left = self._linearised(batch, values, data)
        for _ in range(_STEPS):
            trial = batch.stepped(values, gram, downhill, damping)
            found = self._linearised(batch, trial, data)
            better = found[0] < cost
            settled = abs(cost - found[0]) < 0.01 * cost + 1e-6 * self.power
            for old, new in zip((values, cost, gram, downhill, left), (trial, *found), strict=True):
                old[better] = new[better]
            damping *= np.where(better, 0.2, 30)
            if settled.all():
                break
        misfits = np.sqrt((cost - self._floor).clip(0) / self.power)
        return list(zip(batch.readings(values, misfits), left, strict=True))

    def _linearised(self, batch: "_Patterns", values: Floats, data: Floats) -> tuple[Array, ...]:
        rows = self._levelled(batch.derivatives(values))
        left = data - np.einsum("ck,ckn->cn", values[:, batch.flaws], rows[:, batch.flaws])
        gram = rows @ rows.transpose(0, 2, 1)
        stiffness = np.zeros(values.shape)
        stiffness[:, batch.flaws] = _FLAWS**2 * np.einsum("ckk->ck", gram)[:, batch.flaws]
        stiffness[:, batch.roofs] = 1e-4 * self.power
        cost = (left**2).sum(axis=1) + (stiffness * values**2).sum(axis=1)
        np.einsum("ckk->ck", gram)[:] += stiffness
        return cost, gram, np.einsum("ckn,cn->ck", rows, left) - stiffness * values, left


class _Patterns:
    """A row of values for each pattern: shift, two widths, couplings, roofs and flaws."""

    def __init__(self, outline: Outline, starts: Sequence[Splitting]) -> None:
        self._outline, self._starts, self._form = outline, starts, starts[0].form
        slots = 3 if self._form == "AB" else max(len(start.j) for start in starts)
        self.j, self.roofs = slice(3, 3 + slots), slice(3 + slots, 3 + 2 * slots)
        self.flaws = slice(self.roofs.stop, None)
        self.start = np.zeros((len(starts), self.flaws.start + len(_FLAWS)))
        self._counts = np.zeros((len(starts), slots), int)
        for row, counts, start in zip(self.start, self._counts, starts, strict=True):
            own = slice(len(start.j))
            row[:3] = start.hz - outline.hz[0], start.lorentz, start.gauss**2
            counts[own], row[self.j][own], row[self.roofs][own] = start.counts, start.j, start.roofs
            if self._form == "AB":  # then the spacing of alternate lines, and a distant coupling
                row[self.j][1:] = np.hypot(start.j[0], start.apart), min(outline.width, _DISTANT)
        self.start[:, self.flaws.start] = outline.values.sum()
        self._low, self._high = np.outer([-1, 1], np.full(self.start.shape[1], np.inf))
        self._low[1:3], self._low[self.j] = (0.1 * outline.width, 0), 0
        span = outline.hz[-1] - outline.hz[0]
        self._low[0], self._high[:3], self._high[self.j] = 0, (span, span, span**2), 2 * span
        if self._form == "AB":
            self._high[self.j.stop - 1] = _DISTANT
        self._low[self.roofs], self._high[self.roofs] = -_STEEPEST, _STEEPEST
        u = np.pi * np.outer([start.fwhm for start in starts], outline.time)
        shapes = [u**0, np.exp(-2 * u), 1j * u**0, 1j * u**2, 1j * u**3, u**4]
        self._shapes = np.stack(shapes, axis=1)

    def derivatives(self, values: Floats) -> Floats:
        """Of each pattern's curve by each of its values."""
        outline, t = self._outline, self._outline.time
        shift, lorentz, gauss = values[:, :3].T[..., None]
        line = np.exp(-2j * np.pi * shift * t) * decay(t, lorentz, np.sqrt(gauss))
        pattern, by_j, by_roof = self._pattern(values[:, self.j], values[:, self.roofs])
        flaws = self._shapes * (line * pattern)[:, None]
        line *= np.einsum("ck,ckt->ct", values[:, self.flaws], self._shapes)
        by_line = (line * pattern)[:, None] * [-2j * np.pi * t, -np.pi * t, -GAUSS_RATE * t**2]
        rows = np.concatenate([by_line, by_j * line[:, None], by_roof * line[:, None], flaws], 1)
        return scipy.fft.irfft(rows, outline.size)[..., : len(outline.hz)]

    def _pattern(self, j: Floats, roofs: Floats) -> tuple[Array, Array, Array]:
        """What the couplings multiply a FID by, and its derivatives by them and their roofs."""
        turn = np.pi * self._outline.time
        if self._form != "first order":
            of = _quartet if self._form == "AB" else _boron
            pattern, steps = of(j, turn), 1e-5 * np.eye(j.shape[1])
            by_j = np.stack([(of(j + step, turn) - pattern) / 1e-5 for step in steps], axis=1)
            return pattern, by_j, 0 * by_j
        angle, roofs, counts = j[..., None] * turn, roofs[..., None], self._counts[..., None]
        cosine, sine = np.cos(angle), np.sin(angle)
        factors = cosine - 1j * (roofs * sine + 1e-9)  # never quite zero, so that it can divide
        pattern = np.prod(factors**counts, axis=1)
        without_one = counts * pattern[:, None] / factors
        return pattern, -without_one * turn * (sine + 1j * roofs * cosine), -1j * without_one * sine

    def stepped(self, values: Floats, gram: Floats, downhill: Floats, damping: Floats) -> Floats:
        sizes = np.sqrt(np.einsum("ckk->ck", gram))
        held = ((values <= self._low) & (downhill < 0)) | ((values >= self._high) & (downhill > 0))
        sizes[held | (sizes <= 1e-9 * sizes[:, [self.flaws.start]])] = np.inf
        scaled = gram / sizes[:, None] / sizes[..., None]
        scaled += damping[:, None, None] * np.eye(values.shape[1])
        step = np.linalg.solve(scaled, (downhill / sizes)[..., None])[..., 0] / sizes
        return np.clip(values + step, self._low, self._high)

    def readings(self, values: Floats, misfits: Floats) -> list[Splitting]:
        outline, found = self._outline, []
        for start, row, misfit in zip(self._starts, values.tolist(), misfits.tolist(), strict=True):
            own, j = slice(len(start.j)), row[self.j]
            apart, distant = 0.0, 0.0
            if self._form == "AB":
                apart, distant = np.sqrt(max(j[1] ** 2 - j[0] ** 2, 0)), j[2]
            reading = replace(
                start,
                hz=float(row[0] + outline.hz[0]),
                lorentz=row[1],
                gauss=(row[2] + distant**2) ** 0.5,
                j=tuple(j[own]),
                roofs=tuple(row[self.roofs][own]),
                area=float(sum(row[self.flaws][:2]) * (outline.hz[1] - outline.hz[0])),
                misfit=misfit,
                strays=outline.strays,
                apart=float(apart),
            )
            found.append(reading.in_order())
        return found


def _quartet(values: Floats, turn: Floats) -> Floats:
    j, spacing, distant = values.T[..., None]
    lean = j / np.maximum(spacing, j + 1e-9)
    outer, inner = np.cos((spacing + j) * turn), np.cos((spacing - j) * turn)
    return ((1 - lean) * outer + (1 + lean) * inner) / 2 * np.cos(distant * turn)


def _boron(values: Floats, turn: Floats) -> Floats:
    """Four equal lines from spin 3/2, over seven from spin 3."""
    angle, (share, ratio) = values * turn, BORON_10
    seven = (1 + 2 * sum(np.cos(2 * m * ratio * angle) for m in (1, 2, 3))) / 7
    return (1 - share) * np.cos(angle) * np.cos(2 * angle) + share * seven
