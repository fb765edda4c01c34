"""The result of profiling."""

import html
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from nmrwidgets.analysis.profiling._canvas import Canvas, window_for
from nmrwidgets.analysis.profiling._library import Library
from nmrwidgets.analysis.profiling._moving import after_move, problem_of
from nmrwidgets.analysis.profiling._problem import ProfileProblem
from nmrwidgets.analysis.profiling._record import ProfileRecord
from nmrwidgets.analysis.profiling._setup import points_used
from nmrwidgets.analysis.profiling._trace import ProfileGrid
from nmrwidgets.fitting.engine import one_blas_thread
from nmrwidgets.spectra import Array, Floats, InputError, number, whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_PER_WIDTH = 16  # of the grid from which curves are interpolated


class Profile:
    """What `profile` found: concentrations with errors, the ensemble, and the curves.

    Shifts are on the spectrum's own axis. Curves are real, and leave out the excluded regions.
    """

    __module__ = "nmrwidgets"

    def __init__(
        self, spectrum: xr.DataArray, record: ProfileRecord, problem: ProfileProblem | None = None
    ) -> None:
        self._spectrum, self._record, self._problem = spectrum, record, problem
        self._unmoved: Profile | None = None

    @property
    def spectrum(self) -> xr.DataArray:
        """The spectrum that was profiled, whole."""
        return self._spectrum

    @cached_property
    def table(self) -> pd.DataFrame:
        """By compound: `concentration`, `concentration_sd`, `detected`, and two more.

        `share` is how much of the signal at its clearest cluster is the compound's own, and
        `area_per_proton` compares spectra without the reference.
        """
        return self._record.table.copy()

    @cached_property
    def clusters(self) -> pd.DataFrame:
        """By compound and cluster: `spins`, `protons`, `ppm`, `low`, `high`, `fwhm` and `share`."""
        return self._record.clusters.sort_index()

    @cached_property
    def ensemble(self) -> pd.DataFrame:
        """Concentrations with a row for each solution, by `reduced_chi2`; the first is `table`'s.

        Their spread shows where the search is undecided. It is not the error.
        """
        return self._record.ensemble.copy()

    @property
    def reduced_chi2(self) -> float:
        """The robust cost of a point: near 1 or below where only noise is left."""
        return float(self._record.ensemble.index[0])

    @property
    def ph(self) -> float | None:
        """The pH as given or estimated; None where the spectrum does not tell it."""
        return self._record.ph

    @property
    def warnings(self) -> list[str]:
        """Plain sentences on whatever is doubtful."""
        return list(self._record.warnings)

    @cached_property
    def data(self) -> xr.DataArray:
        """The points that were fitted."""
        return self._spectrum.isel(ppm=points_used(self._spectrum, self._record.settings)[1]).real

    @cached_property
    def baseline(self) -> xr.DataArray:
        """The fitted baseline; zero if there was none."""
        return self.data.copy(data=np.interp(self._hz, *self._record.baseline))

    @cached_property
    def curves(self) -> xr.DataArray:
        """Each compound and the standard alone, without baseline, over `compound` and `ppm`."""
        names = list(self._record.clusters.index.unique("compound"))
        curves = np.array([self._curve(name) for name in names])
        return self.data.expand_dims(compound=names).copy(data=curves)

    @cached_property
    def fitted(self) -> xr.DataArray:
        """All compounds and the baseline together."""
        every = np.arange(len(self._record.owners))
        return self.data.copy(data=self._drawn(every) + self.baseline.values)

    @cached_property
    def residual(self) -> xr.DataArray:
        """``data - fitted``: the subtraction line."""
        return self.data.copy(data=self.data.values - self.fitted.values)

    def moved(self, compound: str, cluster: int, ppm: float) -> "Profile":
        """The profile refitted with one cluster held within a linewidth of `ppm`, bounds or not.

        `cluster` is its number in `clusters`. It stays there through later moves of others.
        """
        key, ppm, axis = (
            self._cluster(compound, cluster),
            number(ppm, "ppm"),
            self.data["ppm"].values,
        )
        if not axis[0] <= ppm <= axis[-1]:
            raise InputError(f"ppm must lie from {axis[0]:.3g} to {axis[-1]:.3g}, but got {ppm:g}.")
        # From before any earlier move of it, which would leave its marks on the other clusters.
        start = self.released(*key)
        with one_blas_thread():
            problem = start._problem or problem_of(self._spectrum, start._record)
            mhz = float(self._spectrum.attrs["mhz"])
            found = Profile(self._spectrum, *after_move(problem, start._record, (*key, ppm), mhz))
        found._unmoved = start._unmoved if start._record.moves else start
        return found

    def released(self, compound: str, cluster: int) -> "Profile":
        """The profile as it would be had that cluster never been `moved`."""
        key, moves = self._cluster(compound, cluster), self._record.moves
        if all(move[:2] != key for move in moves):
            return self
        found = self._unmoved or self._repeated()
        for move in (move for move in moves if move[:2] != key):
            found = found.moved(*move)
        return found

    def _cluster(self, compound: str, cluster: int) -> tuple[str, int]:
        known = Library(())._with(self._record.settings.compounds)
        name = known._compound(compound, "profile").name
        return name, whole(cluster, f"The cluster of {name}", 0, len(self.clusters.loc[name]) - 1)

    def _repeated(self) -> "Profile":
        """A session keeps only the outcome of the moves, but also the seed."""
        from nmrwidgets.analysis.profiling._profile import profile

        settings = self._record.settings
        library = Library(())._with(settings.compounds)
        names = list(library) if settings.listed else None
        return profile(self._spectrum, names, library=library, progress=False, **settings.options())

    def plot(self, **options: Any) -> "Figure":
        """A matplotlib figure of the data, the fit, the compounds and the subtraction line.

        The options are `region`, the `compounds` to draw, `figsize` and `title`.
        """
        from nmrwidgets.plotting import plot_profile

        return plot_profile(self, **options)

    def __repr__(self) -> str:
        table = self._record.table.to_string(float_format="{:.3g}".format)
        return "\n".join([self._heading(), table, *self.warnings])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        table = self._record.table.to_html(
            classes=["tex2jax_ignore", "mathjax_ignore"], border=0, float_format="{:.3g}".format
        )
        return (
            f'<p>{html.escape(self._heading())}</p>{table}<ul class="tex2jax_ignore">{notes}</ul>'
        )

    def _heading(self) -> str:
        table, settings = self._record.table, self._record.settings
        scale = (
            "against {} = {:g}".format(*settings.reference) if settings.reference else "relative"
        )
        ph = "" if self.ph is None else f", pH {self.ph:g}{' (estimated)' * (settings.ph is None)}"
        return f"Profile: {table['detected'].sum()} of {len(table)} compounds detected, {scale}{ph}"

    @cached_property
    def _hz(self) -> Floats:
        return self.data["ppm"].values * self._spectrum.attrs["mhz"]

    def _curve(self, name: str) -> Floats:
        return self._drawn(np.flatnonzero(self._record.clusters.index.get_level_values(0) == name))

    def _drawn(self, rows: Array) -> Floats:
        """These clusters at the spectrum's own points, free of the binning."""
        record, best = self._record, self._record.solutions[0]
        hz, widths, patterns = best.hz[rows], best.widths[rows], [record.patterns[k] for k in rows]
        fwhm, areas = record.calibration.fwhm, (best.areas[record.owners] * record.surviving)[rows]
        step = max(fwhm, 0.3) / _POINTS_PER_WIDTH
        low, high = min(self._hz[0], hz.min()), max(self._hz[-1], hz.max())
        grid = ProfileGrid(low, step, int((high - low) / step) + 2)
        canvas = Canvas(grid, window_for(patterns, fwhm, step), tapered=False)
        starts, factors = canvas.placing(hz, widths, best.shape)
        curve = canvas.summed(
            starts, canvas.curves(canvas.signals(patterns) * factors) * areas[:, None]
        )
        protons = np.array([pattern.protons.sum() for pattern in patterns])
        curve += canvas.wings(hz, areas * protons * (widths + best.shape[0]).clip(0))
        return np.interp(self._hz, grid.hz, curve)
