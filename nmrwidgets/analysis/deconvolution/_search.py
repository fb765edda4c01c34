"""Searching the pieces of a spectrum in turn, each with what the others have shown."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from nmrwidgets.analysis.deconvolution._joining import SHARED_BASELINE, common_phase, faults_of
from nmrwidgets.analysis.deconvolution._lines import LineList
from nmrwidgets.analysis.deconvolution._model_selection import (
    Rules,
    ranked_models,
    with_known_faults,
)
from nmrwidgets.analysis.deconvolution._regions import Piece
from nmrwidgets.analysis.deconvolution._seeds import seeded
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.models import Model
from nmrwidgets.models.forward import Curves
from nmrwidgets.processing import thinned

_PROBES = 4  # pieces in which all lineshapes compete, before a faulty one is taken as known
_SPARSE = 12  # peaks


class Search:
    def __init__(
        self, spectrum: xr.DataArray, rules: Rules, criterion: str, tick: Callable[[int], None]
    ) -> None:
        self._spectrum, self._rules, self._criterion, self._tick = spectrum, rules, criterion, tick
        self._known: dict[Piece, LineList] = {}

    def alone(self, piece: Piece) -> list[Trial]:
        return ranked_models(
            self._stretch(piece, Model([], piece.searched, lineshape="lorentz")), self._rules
        )

    def each(self, pieces: list[Piece]) -> Iterator[tuple[Piece, list[Trial]]]:
        """Sharp, sparse signals go first, and show what is wrong with the lines of the others."""
        rules = replace(self._rules, thorough=False)
        order = sorted(pieces, key=lambda p: (p.peaks > _SPARSE, -p.height / p.width))
        for piece in order:
            self._known[piece] = seeded(
                self._part(piece), rules.most, bool(rules.line_phases)
            ).lines
        probes: list[Trial] = []
        for piece in order:
            stretch = self._part(piece)
            settled = len(probes) >= _PROBES or piece.peaks > _SPARSE
            if settled and len(rules.lineshapes) > 1 and (faults := faults_of(probes)):
                stretch.phase = common_phase(probes)
                trials = with_known_faults(stretch, rules, faults)
            else:
                trials = ranked_models(stretch, rules)
                probes.append(trials[0])
            self._known[piece] = trials[0].lines
            yield piece, trials

    def _part(self, piece: Piece) -> Stretch:
        stretch = self._stretch(
            piece, Model([], piece.searched, lineshape="lorentz", baseline=SHARED_BASELINE)
        )
        stretch.may_add_knots = False
        return stretch

    def _stretch(self, piece: Piece, form: Model) -> Stretch:
        """The piece less its neighbours' tails, which would pass for lines at its edges."""
        spectrum = thinned(self._spectrum, piece.width, piece.points)
        low, high = piece.searched
        values = spectrum.values.astype(np.result_type(spectrum.dtype, float))
        for other, lines in self._known.items():
            ppm = lines.rows["ppm"]
            own = (ppm >= other.core[0]) & (ppm <= other.core[1])
            beyond = np.maximum(low - ppm, ppm - high)
            near = own & (beyond > 0) & (beyond < high - low)
            if other is not piece and near.any():
                model = lines.with_rows(lines.rows[near]).model().replace(region=piece.searched)
                curves = Curves(spectrum, model)
                tails = curves.total(model._quantities.given())
                values[curves.indices] -= tails if np.iscomplexobj(values) else tails.real
        stretch = Stretch(spectrum.copy(deep=False, data=values), form, self._criterion, self._tick)
        stretch.sign = piece.sign
        return stretch
