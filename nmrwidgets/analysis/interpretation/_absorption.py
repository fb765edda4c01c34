"""The spectrum above its baseline, and what can be measured on it with no fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy

from nmrwidgets.analysis.interpretation._signal import Signal
from nmrwidgets.fitting.search import Outline
from nmrwidgets.processing import CLEAR, Survey, Tops, floors_of, tops_of, usual_width
from nmrwidgets.spectra import Floats

_SLIGHT = 0.04  # of a signal's tallest line: lower tops are not counted among its lines
_TILTS = np.array([-0.35, -0.15, 0, 0.15, 0.35])  # roofs that are tried
_STEEP = 0.06  # the asymmetry that the steepest leave
_FEW = 10  # lines; more that lean so far are rather two signals
_TRACE = 0.04  # of the third largest cluster
_NEARBY = 15.0  # Hz within which lines are compared with a valley


class Valley(NamedTuple):
    hz: float
    height: float
    depth: float  # its height over that of the lines on its lower side
    gap: float  # Hz between the lines beside it


@dataclass(frozen=True, eq=False)
class Absorption:
    survey: Survey
    values: Floats
    linewidth: float  # Hz, the median
    sharpest: float  # Hz, about the least
    trace: float = 0.0  # the area below which a signal's shape is no evidence for anything

    @classmethod
    def of(cls, survey: Survey) -> Self:
        # Between signals that touch the floor comes from afar, and must not rise above the valleys.
        calm = scipy.ndimage.uniform_filter1d(survey.real, round(24 * survey.redundancy))
        valleys = np.interp(survey.ranges, survey.hz, calm) + 0.6 * survey.noise
        floors = np.minimum(floors_of(survey), valleys)
        values = survey.real - np.interp(survey.hz, survey.ranges.ravel(), floors.ravel())
        linewidth = usual_width(survey.hz, survey.real, survey.noise)
        linewidth = linewidth if linewidth > 0 else float(np.median(survey.tops.widths))
        tops = survey.tops.only(np.argsort(-survey.tops.heights)[:40])
        free = tops.heights > np.maximum(0.75 * values[tops.at], 3 * CLEAR * survey.noise)
        sharpest = np.quantile(tops.widths[free], 0.15) if free.any() else linewidth
        whole = cls(survey, values, linewidth, float(min(sharpest, linewidth)))
        # Under every solvent alike, or their scores could not be compared.
        areas = sorted(whole.area(*ends) for ends in survey.ranges)
        return replace(whole, trace=_TRACE * areas[-3:][0])

    @cached_property
    def step(self) -> float:
        return float(np.median(np.diff(self.survey.hz[:64])))

    @cached_property
    def smooth(self) -> Floats:
        return self._smoothed(self.linewidth / 6)

    @cached_property
    def _blurred(self) -> Floats:
        """So much that a lopsided lineshape no longer shows."""
        return self._smoothed(self.linewidth / 2).clip(0)

    def _smoothed(self, hz: float) -> Floats:
        return scipy.ndimage.gaussian_filter1d(self.values, max(hz / self.step, 0.3))

    def points(self, low: float, high: float) -> slice:
        first, last = np.searchsorted(self.survey.hz, [low, high]).tolist()
        return slice(first := min(first, len(self.values) - 3), max(last, first + 3))

    def area(self, low: float, high: float) -> float:
        return float(self.values[self.points(low, high)].sum() * self.step)

    def tops(self, low: float, high: float) -> Tops:
        """Of the smoothed points; the tallest point where none stands out."""
        hz, values = self.survey.hz[at := self.points(low, high)], self.smooth[at]
        tops = tops_of(hz, values, max(5.5 * self.survey.noise, 0.008 * values.max()))
        if len(tops.at):
            return tops
        top = np.array([values.argmax()])
        width = np.array([max(self.linewidth, np.ptp(hz) / 8)])
        return Tops(top, hz[top], abs(values[top]) + 1e-300, width)

    def valleys(self, low: float, high: float) -> list[Valley]:
        at, tops = self.points(low, high), self.tops(low, high)
        hz, smooth = self.survey.hz[at], self.smooth[at]
        tall, found = smooth[tops.at], []
        for k in range(1, len(tall)):
            lowest = tops.at[k - 1] + smooth[tops.at[k - 1] : tops.at[k] + 1].argmin()
            below = tall[:k][tops.hz[:k] >= tops.hz[k - 1] - _NEARBY].max()
            above = tall[k:][tops.hz[k:] <= tops.hz[k] + _NEARBY].max()
            height = max(float(smooth[lowest]), 0)
            depth = height / max(min(below, above), 1e-300)
            found.append(Valley(float(hz[lowest]), height, depth, tops.hz[k] - tops.hz[k - 1]))
        return found

    def between(self, low: float, high: float) -> Signal:
        hz, values = self.survey.hz[at := self.points(low, high)], self.values[at]
        tops, weights = self.tops(low, high), np.maximum(values - _SLIGHT * values.max(), 1e-300)
        tall = self.smooth[at][tops.at]
        lines = tops.hz[tall >= _SLIGHT * tall.max()] if tall.max() > 0 else tops.hz
        # Noise and traces of other things ripple a broad line.
        width, second = tops.widths[tall.argmax()], np.sort(np.r_[0, tops.heights])[-2]
        broad = width > max(15, 6 * self.linewidth)
        ripple = (0.25 if broad else 0.08) * tall.max() * (len(lines) < 4)
        if width > 4 * self.linewidth and second < max(ripple, 9 * self.survey.noise * broad):
            lines = tops.hz[[tall.argmax()]]
        centre = float(np.average(hz, weights=weights))
        return Signal(low, high, self.area(low, high), tuple(lines.tolist()), centre, float(width))

    def resolved_lines(self, signal: Signal) -> float:
        """Its lines, of which those under a fifth of the tallest count in part."""
        heights = self.smooth[np.searchsorted(self.survey.hz, signal.lines)].clip(1e-300)
        merged = np.clip(signal.width / self.sharpest, 1, 1.6)  # in each top
        return float(merged * np.minimum(5 * heights / heights.max(), 1).sum())

    def outline(self, signal: Signal, widths: float = 7) -> Outline:
        """Close around its lines, so that as little as possible of others counts."""
        sharp = min(signal.width, 1.3 * self.linewidth)
        reach = widths / 2 * max(signal.width, 2 * sharp) if signal.is_lone else widths * sharp
        reach = max(reach, 1.5 * signal.width, 8 * (len(signal.lines) > 3))
        low, high = signal.lines[0] - reach, signal.lines[-1] + reach
        at, survey = self.points(max(low, signal.low), min(high, signal.high)), self.survey
        width = signal.width if signal.is_lone else sharp
        return Outline.of(survey.hz[at], self.values[at], survey.noise, survey.redundancy, width)

    def asymmetry(
        self, low: float, high: float, about: float | None = None, lines: int = 99
    ) -> float:
        """The share of a stretch that has no mirror image, once any roof is levelled."""
        at = self.points(low, high)
        every = max(int(self.linewidth / 3 / self.step), 1)
        values = self._blurred[at][::every] + 1e-300
        values = values / values.max()
        places = np.arange(len(values))
        offsets = places - np.average(places, weights=values)
        spread = np.sqrt(np.average(offsets**2, weights=values)) + 1
        tilted = values * np.exp(np.outer(_TILTS, (offsets / spread).clip(-3, 3)))
        size = scipy.fft.next_fast_len(2 * len(values), real=True)
        matches = scipy.fft.irfft(scipy.fft.rfft(tilted, size) ** 2, 2 * size) * 2
        if about is not None:
            middle = 4 * (about - self.survey.hz[at.start]) / self.step / every
            matches = matches[:, abs(np.arange(2 * size) - middle) < 8]
        best = matches.max(axis=1, initial=0) / (tilted**2).sum(axis=1)
        shares = np.sqrt((1 - best).clip(0) / 2)
        # A tilt cannot level a steep roof exactly, as it leans the finer splittings too.
        steep = max(shares[[0, -1]].min() - _STEEP, _STEEP / 2) if lines <= _FEW else np.inf
        return float(min(shares[1:-1].min(), steep))

    def without(self, hz: float, reach: float, within: tuple[float, float]) -> tuple[Self, Signal]:
        """Less the lines within `reach` of `hz`, skimmed off from valley to valley; and those."""
        valleys = [valley.hz for valley in self.valleys(*within)]
        low = max((each for each in valleys if each < hz - reach), default=within[0])
        high = min((each for each in valleys if each > hz + reach), default=within[1])
        if valleys:  # a shoulder of it may be another signal's
            reach += 4 * self.sharpest
            low, high = max(low, hz - reach), min(high, hz + reach)
        own, at, wide = self.between(low, high), self.points(low, high), self.points(*within)
        values, axis = self.values.copy(), self.survey.hz

        def floor() -> Floats:
            first, last = np.minimum(values, self.smooth)[[at.start, at.stop - 1]]
            return np.linspace(first, last, at.stop - at.start)

        # Its tails lie under its neighbours.
        half = min(own.width, 2 * self.linewidth) / 2
        above = float((values[at] - floor()).sum() * self.step)
        values[wide] -= max(above, 0) * half / np.pi / (half**2 + (axis[wide] - hz) ** 2)
        values[at] = floor()
        area = float((self.values - values).sum() * self.step)
        return replace(self, values=values), replace(own, area=area, centre=hz)
