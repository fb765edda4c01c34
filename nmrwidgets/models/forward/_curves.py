"""The curves of a model over its regions of one spectrum, and their derivatives."""

from itertools import pairwise

import numpy as np
import xarray as xr

from nmrwidgets.models._model import Model
from nmrwidgets.models._quantities import Block, Quantities
from nmrwidgets.models.forward._signals import component_signal
from nmrwidgets.models.forward._singlets import Singlets, batches
from nmrwidgets.models.forward._transform import Transform
from nmrwidgets.processing import sampling_of
from nmrwidgets.spectra import Complexes, Floats, points_in

_LEAST_POINTS = 3


class Curves:
    """Evaluates a vector of quantities. The regions' points follow one another."""

    def __init__(self, spectrum: xr.DataArray, model: Model) -> None:
        axis = spectrum.indexes["ppm"].to_numpy()
        spans = [points_in(axis, region, _LEAST_POINTS) for region in model.regions]
        pieces, stop = [], 0
        for span in spans or [slice(0, len(axis))]:
            pieces.append(np.arange(max(span.start, stop), span.stop))  # regions may touch
            stop = span.stop
        edges = np.cumsum([0, *map(len, pieces)]).tolist()
        self.quantities = model._quantities
        self.indices = np.concatenate(pieces)
        self.regions = [slice(a, b) for a, b in pairwise(edges)]
        self.ppm: Floats = axis[self.indices].astype(float)
        self.mhz = float(spectrum.attrs["mhz"])
        self.carrier = float(spectrum.attrs.get("carrier_ppm", axis[len(axis) // 2]))
        self.hz = (self.ppm - self.carrier) * self.mhz
        self.sampling = sampling_of(spectrum) if model.apodization else None
        # The width that a line of no width would appear to have.
        self.resolution = self.sampling.resolution if self.sampling else np.diff(self.hz).min() / 2
        self.lorentzian = False  # set to leave out the envelopes, for a first rough stage
        self._transform = Transform(self.hz, self.sampling)
        self._batched: tuple[Quantities, list[list[Block]], list[Block]] | None = None
        # Recorded first-order phasing offsets a modelled dead time, and is otherwise not replayed.
        self._replayed = np.zeros(len(self.hz))
        if self.sampling and self.sampling.delay:
            self._replayed = np.radians(self.sampling.first_order) * self.sampling.dwell * self.hz
        self.phase_basis = self._phase_basis(model)

    def turn(self, values: Floats) -> Complexes:
        """The phase factor at each point."""
        angle = np.radians(values[self.quantities.phases] @ self.phase_basis)
        return np.exp(1j * (angle + self._replayed))

    def units(self, values: Floats) -> Complexes:
        """Each component at unit area, one to a row."""
        rows = np.empty((len(self.quantities.blocks), len(self.hz)), complex)
        turn = self.turn(values)
        for row, block in zip(rows, self.quantities.blocks, strict=True):
            np.multiply(self._rows(block, values, False)[0][0], turn, out=row)
        return rows

    def total(self, values: Floats) -> Complexes:
        """The sum of the components."""
        total = np.zeros(len(self.hz), complex)
        singlets, others = self._parted(values)
        for batch in singlets:
            total += batch.total(self._transform)
        for block in others:
            total += values[block.area] * self._rows(block, values, False)[0][0]
        return total * self.turn(values)

    def derivatives(self, values: Floats) -> tuple[Complexes, Complexes]:
        """The sum of the components, and its derivative by each quantity, one to a row."""
        quantities, turn = self.quantities, self.turn(values)
        shared = quantities.phases.start
        rows = np.empty((len(values), len(self.hz)), complex)
        rows[shared:] = 0
        total = np.zeros(len(self.hz), complex)
        singlets, others = self._parted(values)
        for batch in singlets:
            total += batch.add_derivatives(self._transform, rows, turn)
        for block in others:
            own, owners = self._rows(block, values, True)
            if self.lorentzian:
                rows[block.fwhm + 1 : block.stop] = 0
            for row, owner in zip(own, owners, strict=True):
                if owner < shared:
                    np.multiply(row, turn, out=rows[owner])
                else:
                    rows[owner] += row
            total += values[block.area] * rows[block.area]
        rows[shared:] *= turn
        rows[quantities.phases] = (1j * np.pi / 180 * total) * self.phase_basis
        return total, rows

    def _parted(self, values: Floats) -> tuple[list[Singlets], list[Block]]:
        """Batches of singlets, and the components that are computed one by one."""
        quantities = self.quantities
        if not self._transform.closed or len(quantities.blocks) < 2:
            return [], quantities.blocks
        if self._batched is None or self._batched[0] is not quantities:
            self._batched = quantities, *batches(quantities, len(self.hz))
        _, groups, others = self._batched
        return [Singlets(quantities, g, values, self.mhz, self.carrier) for g in groups], others

    def _rows(self, block: Block, values: Floats, derivatives: bool) -> tuple[Complexes, list[int]]:
        signal, owners = component_signal(
            self.quantities,
            block,
            values,
            mhz=self.mhz,
            carrier=self.carrier,
            derivatives=derivatives,
            lorentzian=self.lorentzian,
        )
        return self._transform(signal), owners

    def _phase_basis(self, model: Model) -> Floats:
        """The degrees at each point for one unit of each phase quantity."""
        basis = np.ones((self.quantities.phases.stop - self.quantities.phases.start, len(self.hz)))
        if model.phase == "linear":
            basis[1] = self.ppm - (self.ppm[0] + self.ppm[-1]) / 2
        elif len(basis) > 1:
            basis[:] = 0
            for row, region in zip(basis, self.regions, strict=True):
                row[region] = 1
        return basis
