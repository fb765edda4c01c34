"""`deconvolve`: a spectrum in, its lines out."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from nmrwidgets.analysis.deconvolution._joining import joined
from nmrwidgets.analysis.deconvolution._model_selection import DECAYS, Rules
from nmrwidgets.analysis.deconvolution._regions import Piece, pieces_of
from nmrwidgets.analysis.deconvolution._search import Search
from nmrwidgets.analysis.deconvolution._stretch import Stretch
from nmrwidgets.analysis.deconvolution._trial import Trial
from nmrwidgets.fitting import fit, preview
from nmrwidgets.fitting.engine import Problem, one_blas_thread
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.messages import WarningText
from nmrwidgets.models import MAX_COMPONENTS, Model
from nmrwidgets.models.lineshapes import LINESHAPES
from nmrwidgets.processing import unbroadened
from nmrwidgets.spectra import InputError, Region, choice, flag, require_spectrum, tracked, whole

_MOST_IN_A_PIECE = 70  # lines


def deconvolve(
    spectrum: xr.DataArray,
    region: Sequence[float] | Sequence[Sequence[float]] | None = None,
    *,
    criterion: str = "bic",
    lineshape: str | None = None,
    line_phases: bool | None = None,
    max_lines: int = MAX_COMPONENTS,
    progress: bool | Callable[[int], None] = True,
) -> FitResult:
    """Find and fit the lines of a spectrum, with no starting values.

    Parameters
    ----------
    spectrum
        One spectrum, complex or real.
    region
        Two ppm values with some baseline on each side of the signals, or a list of such pairs.
        Without it, the signal regions of the whole spectrum are found and done in turn.
    criterion
        ``"bic"``, or ``"aic"``, which accepts more lines and some noise with them.
    lineshape
        By default the lineshapes compete; name one to impose it.
    line_phases
        Give each line a phase of its own. By default only where that fits far better.
    max_lines
        A spectrum that shows more is refused.
    progress
        True for a bar, or a function that is called with the number of model evaluations so far.
        An exception from it ends the search.

    Returns
    -------
    FitResult
        Singlets named L1, L2... from high to low shift; none where there is no signal. Its
        `comparison` lists the models that competed.
    """
    spectrum = require_spectrum(spectrum, "deconvolve", single=True)
    criterion = choice(criterion, "criterion", ("bic", "aic"))
    most = whole(max_lines, "max_lines", 1, MAX_COMPONENTS)
    rules = Rules(
        lineshapes=(
            ("lorentz", *DECAYS, "learned")
            if lineshape in (None, "auto")
            else (choice(lineshape, "lineshape", LINESHAPES),)
        ),
        line_phases=None if line_phases is None else flag(line_phases, "line_phases"),
        most=min(most, _MOST_IN_A_PIECE),
    )
    given, tick = Model([], region, lineshape="lorentz"), _ticker(progress)
    with one_blas_thread():
        pieces: list[Piece] = []
        Problem.of(spectrum, given).require_solvable(4)
        sharp = unbroadened(spectrum)
        for part in given.regions or (None,):
            entire = Stretch(sharp, Model([], part, lineshape="lorentz"), criterion, tick)
            pieces += pieces_of(entire, by_signal=part is None)
        _require_few(sum(piece.peaks for piece in pieces), most)
        if single := len(pieces) == 1 and bool(given.regions):
            pieces = [replace(pieces[0], core=given.regions[0], searched=given.regions[0])]
        search = Search(sharp, rules, criterion, tick)
        if single:
            found = {pieces[0]: search.alone(pieces[0])}
        else:
            found = dict(
                tracked(search.each(pieces), len(pieces), "Deconvolving", progress is True)
            )
        winners = {piece: found[piece][0].lines for piece in pieces}
        _require_few(sum(map(len, winners.values())), most)
        kept = winners
        for _ in range(2):
            model = kept[pieces[0]].model() if single else joined(kept, given)
            result = _fitted(spectrum, model, tick)
            if not (lost := _lost(model, result)):
                break
            kept = {piece: lines.without(lost) for piece, lines in kept.items()}
    crowded = [piece.core for piece, lines in winners.items() if len(lines) >= rules.most]
    result = _with_warnings(result, crowded, imposed=len(rules.lineshapes) == 1)
    result._comparison = _comparison({piece.core: found[piece] for piece in pieces})
    return result


def _ticker(progress: bool | Callable[[int], None]) -> Callable[[int], None]:
    """Counts evaluations through all the fits, each of which starts its own count anew."""
    count = 0

    def tick(_: int) -> None:
        nonlocal count
        count += 1
        if callable(progress):
            progress(count)

    return tick


def _require_few(count: int, most: int) -> None:
    if count > most:
        raise InputError(
            f"The spectrum shows at least {count:,} lines, past the limit of {most:,}. Deconvolve "
            "a narrower region" + ("." if most == MAX_COMPONENTS else ", or raise max_lines.")
        )


def _fitted(spectrum: xr.DataArray, model: Model, tick: Callable[[int], None]) -> FitResult:
    """An ordinary fit, so that a session's script repeats it."""
    return fit(spectrum, model, progress=tick) if model.components else preview(spectrum, model)


def _lost(start: Model, result: FitResult) -> list[float]:
    """Where those lines began that the fit left empty, upside down, or outside the region."""
    table, edges = result.table, np.array(start.regions).reshape(-1, 2)
    faint = table["ppm_stderr"].isna() & (table["area"].abs() < 3 * table["area_stderr"])
    ppm = table["ppm"].to_numpy()[:, None]
    inside = (ppm >= edges[:, 0]) & (ppm <= edges[:, 1])
    given, quantities = start._quantities.given(), start._quantities
    kept = table["area"].to_numpy() * given[quantities.areas]
    kept = kept * (inside @ np.sign(kept @ inside))  # a whole region may turn with its phase
    lost = (kept <= 0) | faint.to_numpy()
    return given[quantities.positions][lost].tolist()


def _with_warnings(result: FitResult, crowded: list[Region], imposed: bool) -> FitResult:
    warnings = [WarningText("line_limit", low=low, high=high) for low, high in crowded]
    if imposed and result.model.skew:
        warnings.append(WarningText("skewed"))
    record = result._record
    if not result.model.components:
        record = replace(record, converged=True, noise=result._problem.noise.level)
        warnings.append(WarningText("no_lines"))
    return FitResult(result.spectrum, replace(record, warnings=(*warnings, *record.warnings)))


def _comparison(found: dict[Region, list[Trial]]) -> pd.DataFrame:
    rows = [
        (low, high, t.lines.label, len(t.lines), t.parameters, *_criteria(t), t is trials[0])
        for (low, high), trials in found.items()
        for t in trials
    ]
    names = ["ppm_low", "ppm_high", "model", "lines", "parameters", "aic", "bic", "score", "chosen"]
    return pd.DataFrame(rows, columns=names)


def _criteria(trial: Trial) -> tuple[float, float, float]:
    """AIC, BIC, and the score that decides."""
    points = trial.stretch.count / trial.stretch.noise.redundancy
    aic, bic = np.array([2, np.log(points)]) * trial.parameters - 2 * trial.log_likelihood
    return float(aic), float(bic), trial.score
