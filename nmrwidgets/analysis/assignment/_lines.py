"""The lines of a fit with their errors, and what the spectrum around them says."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.engine import Problem
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.fitting.search import Splitting
from nmrwidgets.models import indices
from nmrwidgets.models.components import LINES_OF, Multiplet, splittings
from nmrwidgets.models.forward import shape_values
from nmrwidgets.models.lineshapes import lorentzians_fwhm
from nmrwidgets.spectra import Array, Floats

# `width` is as the line appears and `fwhm` as its component has it. The errors of area and width
# are relative. `source` is the component that the line came from.
_NUMBERS = ("hz", "width", "fwhm", "area", "phase", "hz_error", "area_error", "width_error")
LINE = np.dtype([*((name, float) for name in _NUMBERS), ("source", int)])


class SingletFit:
    """A fit of singlets, which is to be assigned."""

    def __init__(self, result: FitResult) -> None:
        if any(component.pattern != "s" for component in result.model.components):
            result = _as_singlets(result)
        self.result, self.model = result, result.model
        problem, self.residual = Problem.of(result.spectrum, result.model), result.residual.values
        self.problem = problem.with_noise_from(problem.flat(self.residual))
        self.curves, self.noise = self.problem.curves, self.problem.noise
        self.values, self.mhz = self.model._quantities.given(), self.curves.mhz
        self.nucleus = str(result.spectrum.attrs.get("nucleus", "1H"))
        self.step = float(np.median(np.diff(self.curves.hz)))
        self.lines = self._lines()
        patches = len(self.lines) - len(mended(self.lines))
        # Whether the lines have errors of shape, which no multiplet is to be blamed for.
        self.imperfect = bool(
            result.reduced_chi2 > 1.5
            or any(block.learned or block.shape for block in self.model._quantities.blocks)
            or np.abs(self.lines["phase"]).max(initial=0) > 2
            or patches >= max(2, len(self.lines) / 3)
        )
        self.has_real_protons = self.imperfect and self.nucleus == "1H"

    def area_noise(self, width: Array) -> Floats:
        """The error of the area of a lone line of this width."""
        spread = np.pi * width * self.step * self.noise.redundancy / (1 + self.problem.complex)
        return self.noise.level * np.sqrt(spread)

    @cached_property
    def peaks(self) -> Floats:
        """Place, height and doubt in place of the lines, and of the peaks outside the regions."""
        spectrum, lines = self.result.spectrum, self.lines
        heights = np.nan_to_num(spectrum.values.real) * np.sign(lines["area"].sum())
        found = np.setdiff1d(
            scipy.signal.find_peaks(heights, prominence=10 * self.noise.level, wlen=501)[0],
            self.curves.indices,
        )
        doubt = np.full(len(found), 0.2 * np.median(lines["width"]) + self.step)
        outside = [spectrum["ppm"].values[found] * self.mhz, heights[found], doubt]
        inside = [lines["hz"], heights_of(lines), 0.08 * lines["width"] + 3 * lines["hz_error"]]
        peaks = np.hstack([inside, outside])
        return peaks[:, np.argsort(peaks[0])]

    def _widths(self) -> Floats:
        """A ragged shape is measured as the window shows it, or one spike could set its width."""
        widths, quantities = self.result.table["fwhm"].to_numpy(copy=True), self.model._quantities
        for index, block in enumerate(quantities.blocks):
            if (shape := shape_values(quantities, block, self.values)) is not None:
                offsets, added, weights = shape.reshape(-1, 3).T
                blur = self.curves.resolution
                blurred = added + self.values[block.fwhm] + blur
                widths[index] = lorentzians_fwhm(offsets, blurred, weights)[0] - blur
        return widths

    def _lines(self) -> Array:
        table, quantities = self.result.table, self.model._quantities
        lines = np.zeros(len(table), LINE)
        lines["hz"], lines["area"] = table["ppm"] * self.mhz, table["area"]
        lines["width"] = self._widths() + self.curves.resolution / 2
        lines["fwhm"], lines["source"] = self.values[quantities.widths], np.arange(len(table))
        lines["phase"] = [self.values[block.turn].sum() for block in quantities.blocks]
        size = np.abs(lines["area"]) + 1e-300
        alone = np.minimum(self.area_noise(lines["width"]), 10 * size) / size
        # A value that was fixed or held has no error, and one in a heap of lines a useless one.
        for name, error, usual in (
            ("hz_error", table["ppm_stderr"] * self.mhz, lines["width"]),
            ("area_error", table["area_stderr"] / size, 1.0),
            ("width_error", table["fwhm_stderr"] / lines["width"], 1.0),
        ):
            lines[name] = np.minimum(np.where(np.isnan(error), 2 * alone * usual, error), usual / 2)
        return np.sort(lines[alone <= 1 / 3], order="hz")  # the others have no signal


def partners_of(pattern: str) -> int:
    return sum(LINES_OF[letter] - 1 for letter in splittings(pattern))


def heights_of(lines: Array) -> Floats:
    return 2 * np.abs(lines["area"]) / (np.pi * lines["width"])


def mended(lines: Array) -> Array:
    """The lines with each patch taken into the line whose shape it mends.

    A patch lies within about a width of a taller line, and is far weaker or of another width.
    """
    lines, kept = lines.copy(), np.ones(len(lines), bool)
    heights, widths = heights_of(lines), lines["width"].copy()
    for index in np.argsort(heights, kind="stable"):
        ratio, apart = widths[index] / widths, np.abs(lines["hz"] - lines["hz"][index]) / widths
        unlike = (heights[index] < 0.3 * heights) | (np.abs(np.log(ratio)) > 0.45) | (apart < 0.45)
        hosts = kept & (heights > heights[index]) & unlike & (ratio < 6)
        hosts &= apart < np.where(heights[index] < 0.1 * heights, 2.6, 1.3)
        if hosts.any():
            host = lines[int((hosts * heights / (1 + 4 * apart**2)).argmax())]
            share = abs(lines["area"][index]) / (abs(lines["area"][index]) + abs(host["area"]))
            shift = share * (lines["hz"][index] - host["hz"])
            host["hz"] += shift
            host["area"] += lines["area"][index]
            for name in ("width", "fwhm"):
                host[name] += abs(shift)
            host["hz_error"] = min(host["hz_error"], 0.05 * host["width"]) + abs(shift) / 4
            host["area_error"] = min(host["area_error"], 0.05) + share / 10
            host["width_error"] += share / 2
            kept[index] = False
    return np.sort(lines[kept], order="hz")


@dataclass(frozen=True, eq=False)
class Group:
    """Lines read as one multiplet, or a line read as a singlet."""

    pattern: str
    lines: Array  # that it takes
    hz: float
    area: float
    j: tuple[float, ...] = ()  # largest first
    spin: float = 0.5
    roofs: tuple[float, ...] = ()  # as a `Multiplet` has them, if it leans
    evidence: float = 0.0  # the log of the odds against its lines being singlets
    shared: tuple[tuple[int, float], ...] = ()  # other lines that hide some of its area
    confidence: float = np.nan

    @staticmethod
    def singlet(line: Array) -> "Group":
        return Group("s", np.atleast_1d(line), float(line["hz"]), float(line["area"]))

    @staticmethod
    def crowd(lines: Array) -> "Group":
        centre = float(np.average(lines["hz"], weights=lines["area"]))
        return Group("m", lines, centre, float(lines["area"].sum()))

    @cached_property
    def tallest(self) -> Array:
        return self.lines[heights_of(self.lines).argmax()]

    @cached_property
    def splitting(self) -> Splitting:
        counts = tuple(map(partners_of, splittings(self.pattern)))
        roofs = self.roofs or (0.0,) * len(counts)
        return Splitting(self.hz, counts, self.j, roofs, float(self.tallest["width"]), 0.0)

    @cached_property
    def key(self) -> tuple[str, frozenset[int]]:
        return self.pattern, frozenset(self.lines["source"].tolist())

    def resembles(self, other: "Group") -> bool:
        """Whether both would be reported alike."""
        return self.pattern == other.pattern and bool(
            np.abs(np.subtract([self.hz, *self.j], [other.hz, *other.j])).max()
            < 0.5 * self.tallest["width"]
        )


def _as_singlets(result: FitResult) -> FitResult:
    """The same lines, each fitted on its own. Those of a multiplet that coincide become one."""
    model, mhz, singlets = result.model, result.spectrum.attrs["mhz"], list[Multiplet]()
    quantities, values = model._quantities, model._quantities.given()
    for component, block in zip(model.components, quantities.blocks, strict=True):
        lines, centre = block.lines(values, mhz), values[block.ppm] * mhz
        hz, weights, added = np.broadcast_arrays(lines.hz, lines.weights, lines.broadening)
        if not block.structure.first_order:  # most lines are too weak to fit, or not in view
            places, weights = block.visible(values, mhz)
            apart = np.abs(places[:, None] - result.data["ppm"].values * mhz).min(axis=1)
            seen = apart < values[block.fwhm] + result._problem.curves.resolution
            hz, weights, added = places[seen] - centre, weights[seen], np.zeros(seen.sum())
        order, own = np.argsort(hz), indices(block.turn) + indices(block.decay)
        gaps = np.diff(hz[order]) > 0.3 * result.table.loc[component.name, "fwhm"]
        for part in np.split(order, np.flatnonzero(gaps) + 1) if len(hz) else ():
            terms = {quantities.keys[k][1]: values[k] for k in own}
            for tau in values[quantities.tau]:
                terms["phase_own"] = terms.get("phase_own", 0) + 360 * tau * hz[part].mean()
            line = Multiplet(f"L{len(singlets)}", (centre + hz[part].mean()) / mhz, terms=terms)
            fwhm, area = (
                values[block.fwhm] + added[part].mean(),
                values[block.area] * weights[part].sum(),
            )
            singlets.append(line.replace(fwhm=fwhm, area=area, lineshape=component.lineshape))
    return fit(result.spectrum, model.replace(components=singlets, j_evolution=False, limits=None))
