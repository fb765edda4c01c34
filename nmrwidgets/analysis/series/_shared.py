"""Quantities that all runs have in common, fitted to all of them in time linear in the runs.

Each pass fits every run with the shared values held, and takes from it the slope and curvature of
its cost by those values, its own quantities following. Their sums give a Gauss-Newton step, which
is that of one fit to all runs together, and so are the errors.
"""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np
import xarray as xr

from nmrwidgets.analysis.series._outcome import Outcome, errors_at
from nmrwidgets.analysis.series._runs import Runs, RunSource, loaded
from nmrwidgets.analysis.series._schedule import block_size, mapped
from nmrwidgets.analysis.series._starts import held
from nmrwidgets.fitting import Record, fit
from nmrwidgets.fitting.engine import (
    Problem,
    bounds_of,
    free_quantities,
    inverse_of,
    newton_step,
    one_blas_thread,
)
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.fitting.uncertainty import pooled_variance, reported
from nmrwidgets.messages import WarningText
from nmrwidgets.models import Key, Model
from nmrwidgets.spectra import Floats, InputError, Progress, shown, tracked

Shared = str | Iterable[str | tuple[str, str]]
Wishes = list[str | tuple[str, str]]
Columns = Mapping[Key, int]  # where each of a run's shared quantities lies among those of all runs

_ROLES = {"j": "coupling", "ppm": "shift", "phase": "phase", "lineshape": "lineshape"}
_PASSES = 15
_SETTLED = 0.01  # the next step, squared, in standard errors
_UNSETTLED = WarningText("shared_not_converged")


def wishes_of(shared: Shared) -> Wishes:
    wishes = [shared] if isinstance(shared, str) or not np.iterable(shared) else list(shared)
    for wish in wishes:
        pair = isinstance(wish, tuple | list) and len(wish) == 2
        if not all(isinstance(word, str) for word in (wish if pair else [wish])):
            raise InputError(
                f"shared takes names such as ['j', ('CH3', 'fwhm')], but got {shown(wish)}."
            )
    return [wish.lower() if isinstance(wish, str) else wish for wish in wishes]


def shared_keys(models: Sequence[Model], shared: Shared) -> list[Key]:
    """The free quantities that `shared` names. Each wish must be met by one model at least."""
    keys: dict[Key, None] = {}
    for wish in wishes_of(shared):
        owner, name = (None, wish) if isinstance(wish, str) else wish
        own = [key for m in models for key in m._quantities.keys if owner in (None, key[0])]
        found = [(model, leaders) for model in models if (leaders := _named(model, owner, name))]
        if not found and not (own and name.lower() == "lineshape"):
            names = [*dict.fromkeys(quantity for _, quantity in own), "lineshape"]
            remedy = f"Use any of {names[:12]}, or pairs of a component and one of these"
            if not own:
                components = dict.fromkeys(c.name for model in models for c in model.components)
                remedy = f"The components are {list(components)[:12]}"
            raise InputError(f"The model has no {wish!r} to share. {remedy}.")
        for model, leaders in found:
            keys |= dict.fromkeys(free_among(model, leaders))
    return list(keys)


def _named(model: Model, owner: str | None, name: str) -> list[Key]:
    """For a quantity that is tied, the one that it follows."""
    quantities, role = model._quantities, _ROLES.get(name.lower())
    return [
        quantities.keys[leader]
        for key, item, leader in zip(
            quantities.keys, quantities.items, quantities.leader, strict=True
        )
        if owner in (None, key[0])
        and (key[1].lower() == name.lower() or (item.role == role and key[1] != "phase_own"))
    ]


def free_among(model: Model, keys: Iterable[Key]) -> list[Key]:
    """Those that the model has and may vary, in the model's order."""
    quantities, wanted = model._quantities, set(keys)
    return [key for key in compress(quantities.keys, free_quantities(quantities)) if key in wanted]


def with_common_shape(model: Model, outcomes: Iterable[Outcome]) -> Model:
    """`model` with its learned shape replaced by that of the run with the most signal."""

    def signal(record: Record) -> float:
        quantities = record.model._quantities
        return np.abs(quantities.given()[quantities.areas]).sum() / max(record.noise, 1e-200)

    if (best := max((o.record for o in outcomes if o.record), key=signal, default=None)) is None:
        return model
    shape = FitResult(xr.DataArray(), best).shape
    components = [
        c.replace(lineshape=shape) if c.lineshape == "learned" else c for c in model.components
    ]
    lineshape = shape if model.lineshape == "learned" else model.lineshape
    return model.replace(components=components, lineshape=lineshape)


@dataclass(frozen=True, eq=False)
class _RunTerms:
    """One run's part in the whole fit, weighted."""

    outcome: Outcome
    cost: float
    downhill: Floats
    curvature: Floats
    scatter: Floats  # the covariance of `downhill`
    response: Floats  # of each reported value to each shared one
    limits: Floats  # the lowest and the highest shared values


def with_shared(
    runs: Runs,
    outcomes: Iterable[Outcome],
    models: Sequence[Model],
    keys: Sequence[Key],
    executor: Executor | None = None,
    progress: Progress = False,
) -> list[Outcome]:
    """The outcomes of separate fits, refitted with the quantities of `keys` in common.

    `models` has each run's as it was given. One that lacks or fixes a quantity has no say in it.
    """
    final = {outcome.run: outcome for outcome in outcomes}
    records = {run: outcome.record for run, outcome in final.items() if outcome.record}
    own_keys = {run: free_among(models[run], keys) for run in records}
    keys = list(dict.fromkeys(chain.from_iterable(own_keys.values())))
    if not keys:
        return list(final.values())
    column = {key: number for number, key in enumerate(keys)}
    columns = {run: {key: column[key] for key in own_keys[run]} for run in records}
    values = _consensus(records, columns, len(keys))
    weights = {run: _weight(record) for run, record in records.items()}
    ends = np.outer([-np.inf, np.inf], np.ones(len(keys)))
    for run, own in columns.items():
        quantities = models[run]._quantities
        for key, number in own.items():
            ends[:, number] = np.clip(
                quantities.items[quantities.index[key]].ends, *ends[:, number]
            )
    best: list[_RunTerms] = []
    step, settled = np.zeros(len(keys)), False
    for number in range(_PASSES):
        starts = [part.outcome for part in best] or [o for o in final.values() if o.record]
        tasks = (
            (
                [(runs[o.run], o, weights[o.run], columns[o.run]) for o in starts[at : at + size]],
                values + step,
            )
            for size in [block_size(len(starts))]
            for at in range(0, len(starts), size)
        )
        with closing(mapped(executor, _refitted, tasks)) as blocks:
            text = f"Shared values, pass {number + 1}"
            found = list(tracked(chain.from_iterable(blocks), len(starts), text, progress))
        final |= {failure.run: failure for failure in found if isinstance(failure, Outcome)}
        if not (parts := [part for part in found if isinstance(part, _RunTerms)]):
            return list(final.values())
        if len(parts) == len(best) and _total(parts, "cost") > _total(best, "cost") + 1:
            step /= 3
            continue
        best, values = parts, values + step
        step, covariance = _next_step(best, values, ends)
        errors = np.sqrt(covariance.diagonal())
        if settled := not (step**2 > _SETTLED * errors**2).any():
            break
    final |= {part.outcome.run: _widened(part, covariance, settled) for part in best}
    return list(final.values())


def _weight(record: Record) -> float:
    """One over the variance of a point, or of the residual where that is clearly larger."""
    return 1 / max(record.noise**2 * max(record.reduced_chi2 / 1.5, 1), 1e-200)


def _consensus(records: Mapping[int, Record], columns: Mapping[int, Columns], size: int) -> Floats:
    """The weighted median of the separate fits, which a few stray ones cannot move."""
    values, weights = np.zeros((2, len(records), size))
    for row, (run, record) in enumerate(records.items()):
        keys, own, quantities = (
            list(columns[run]),
            list(columns[run].values()),
            record.model._quantities,
        )
        values[row, own] = quantities.given()[[quantities.index[key] for key in keys]]
        weights[row, own] = np.nan_to_num(errors_at(record, keys) ** -2.0) + 1e-300
    order = np.argsort(values, axis=0, kind="stable")
    running = np.take_along_axis(weights, order, 0).cumsum(axis=0)
    middle = (running >= running[-1] / 2).argmax(axis=0)
    return np.take_along_axis(values, order, 0)[middle, np.arange(size)]


def _refitted(
    block: list[tuple[RunSource, Outcome, float, Columns]], values: Floats
) -> list[_RunTerms | Outcome]:
    parts: list[_RunTerms | Outcome] = []
    for source, outcome, weight, columns in block:
        try:
            with one_blas_thread():
                parts.append(_part(source, outcome, weight, columns, values))
        except Exception as error:  # whatever is wrong with one spectrum, the others go on
            parts.append(Outcome.failed(outcome.run, error))
    return parts


def _part(
    source: RunSource, outcome: Outcome, weight: float, columns: Columns, shared: Floats
) -> _RunTerms:
    assert outcome.record
    spectrum, model = loaded(source), outcome.record.model
    values = model._quantities.given()
    places = [model._quantities.index[key] for key in columns]
    values[places] = shared[list(columns.values())]
    record = fit(spectrum, held(model, values, places))._record
    problem, quantities = Problem.of(spectrum, record.model), record.model._quantities
    values, bounds = quantities.given(), bounds_of(problem)
    places = [quantities.index[key] for key in columns]
    # Zero filling and windows add points, but nothing that the points could tell.
    weight /= problem.noise.redundancy
    inside = (bounds.low < values) & (values < bounds.high)
    inside[quantities.areas] = True
    used = bounds.free & inside & np.isfinite(errors_at(record, quantities.keys))
    used[places] = True
    residual, rows = problem.linearised(values, used)
    rows, common = problem.levelled(rows), np.isin(np.flatnonzero(used), places)
    own, by_shared = rows[~common], np.zeros((len(shared), rows.shape[1]))
    by_shared[list(columns.values())] = rows[np.searchsorted(np.flatnonzero(used), places)]
    gram = own @ own.T + np.diag(bounds.stiffness[used][~common])
    # How the run's own quantities give way when a shared one moves, and what effect is left then.
    inverse = inverse_of(gram).matrix
    follows = -inverse @ (own @ by_shared.T)
    left = by_shared + follows.T @ own
    count = len(residual) - len(rows) - len(problem.baseline)
    problem = problem.with_noise_from(residual)
    squares, noise = float(residual @ residual), problem.noise
    variance = pooled_variance(problem, squares / max(count, 1), max(count, 1) / noise.spread)[0]
    moves = np.zeros((len(values), len(shared)))
    moves[np.flatnonzero(used)[~common]], moves[places, list(columns.values())] = follows, 1
    limits = np.outer([-np.inf, np.inf], np.ones(len(shared)))
    limits[:, list(columns.values())] = bounds.low[places], bounds.high[places]
    # Areas that are integrals lie beside the least squares, and it is those that steps lower.
    pull = own @ residual
    return _RunTerms(
        replace(outcome, record=record),
        weight * (squares - float(pull @ inverse @ pull)),
        weight * (left @ residual),
        weight * (left @ left.T),
        weight**2 * variance * (noise.coloured(left) @ left.T),
        reported(problem, values)[2] @ moves,
        limits,
    )


def _total(parts: Sequence[_RunTerms], name: str) -> Floats:
    return sum((getattr(part, name) for part in parts), np.zeros(()))


def _next_step(parts: Sequence[_RunTerms], values: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The step within the bounds, and the covariance of the shared values."""
    downhill, curvature = _total(parts, "downhill"), _total(parts, "curvature")
    lows, highs = np.swapaxes([part.limits for part in parts], 0, 1)
    low, high = np.clip([lows.max(axis=0), highs.min(axis=0)], *ends)
    sizes = curvature.diagonal() + 1e-300
    step = newton_step(curvature, downhill, low - values, high - values, sizes, len(sizes)).step
    inverse = inverse_of(curvature)
    covariance = inverse.matrix @ _total(parts, "scatter") @ inverse.matrix
    blind = np.linalg.norm(inverse.blind, axis=1) > 1e-4
    covariance[blind], covariance[:, blind] = np.nan, np.nan
    return step, covariance


def _widened(part: _RunTerms, shared: Floats, settled: bool) -> Outcome:
    """The run's outcome with the errors that the shared values bring to it."""
    record = part.outcome.record
    assert record
    added = part.response @ np.nan_to_num(shared) @ part.response.T
    covariance = np.nan_to_num(record.covariance) + added
    none = ~(covariance.diagonal() > 0)
    covariance[none], covariance[:, none] = np.nan, np.nan
    record = replace(
        record,
        covariance=covariance,
        converged=record.converged and settled,
        warnings=record.warnings + (() if settled else (_UNSETTLED,)),
    )
    return replace(part.outcome, record=record)
