"""Spectra that differ in field, nucleus or model, fitted together.

One's width, phase and lineshape say nothing of the next one's, so none is followed from another.
Each is searched by itself, and they may end in different minima, such as with other signs. An
average of those would suit none. So a joint fit starts from each, and the best one stays.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import xarray as xr

from nmrwidgets.analysis.series._outcome import Outcome, errors_at
from nmrwidgets.analysis.series._runs import Runs, RunSource, loaded
from nmrwidgets.analysis.series._schedule import mapped
from nmrwidgets.analysis.series._shared import Shared, free_among, shared_keys, with_shared
from nmrwidgets.analysis.series._starts import held, released
from nmrwidgets.analysis.series._step import followed
from nmrwidgets.analysis.series._track import Track
from nmrwidgets.fitting.result import table_rows
from nmrwidgets.messages import WarningText
from nmrwidgets.models import Key, Model, usual_unit
from nmrwidgets.models.components import SpinSystem
from nmrwidgets.spectra import InputError, Progress, tracked

Values = Mapping[Key, float]

_SAME_FIELD = 1.001  # the ratio up to which two frequencies are those of one spectrometer
_MOST_STARTS = 4  # each is tried on every spectrum


def are_unlike(runs: Runs, model: Model, shared: Shared) -> bool:
    """Whether they show a spin system at several fields, or by several of its nuclei."""
    systems = [c for c in model.components if isinstance(c, SpinSystem)]
    if isinstance(runs.sources, xr.DataArray) or not any(shared or c.observed for c in systems):
        return False
    frequencies = []
    for source in runs.sources:
        with suppress(InputError, OSError):  # its fit will say what is wrong
            frequencies.append(loaded(source).attrs["mhz"])
    return bool(frequencies) and max(frequencies) > _SAME_FIELD * min(frequencies)


def fitted_together(
    runs: Runs,
    models: Sequence[Model],
    shared: Shared,
    executor: Executor | None,
    progress: Progress,
) -> list[Outcome]:
    """With a model for each run. An outcome's `start` is that model, as its spectrum shows it."""
    models = [_as_seen_in(runs[run], model) for run, model in enumerate(models)]
    fits = _Fits(runs, models, shared_keys(models, shared), executor, progress)
    final = {each.run: each for each in fits.of(dict(enumerate(models)), "Fitting")}
    separate = [outcome for outcome in final.values() if outcome.record]
    if not fits.keys or len(separate) < 2:
        return list(final.values())
    begun = separate
    if len(starts := _distinct_values(separate, fits.keys)) > 1:
        values = fits.best_of(starts, separate)
        # The lineshape that was found in another minimum has made up for wrong values.
        begun = fits.of({o.run: _held_at(_model_of(o), values) for o in separate}, "Lineshapes")
    for outcome in fits.joined(map(_with_shape_kept, begun)):
        if record := outcome.record:
            given = models[outcome.run]
            model = released(record.model, given, free_among(given, fits.keys))
            kept = _still_true(final[outcome.run], _determined(outcome, fits.keys), separate)
            warnings = tuple(dict.fromkeys([*record.warnings, *kept]))
            record = replace(record, start=given, model=model, warnings=warnings)
        final[outcome.run] = replace(outcome, record=record)
    return list(final.values())


@dataclass(frozen=True)
class _Fits:
    runs: Runs
    models: Sequence[Model]  # as they were given
    keys: Sequence[Key]  # of the shared quantities
    executor: Executor | None
    progress: Progress

    def of(self, models: Mapping[int, Model], doing: str) -> list[Outcome]:
        """Each of these runs by itself."""
        tasks = ((run, self.runs[run], model) for run, model in models.items())
        with closing(mapped(self.executor, _fitted_alone, tasks)) as found:
            return list(tracked(found, len(models), doing, self.progress))

    def joined(self, outcomes: Iterable[Outcome]) -> list[Outcome]:
        return with_shared(
            self.runs, outcomes, self.models, self.keys, self.executor, self.progress
        )

    def best_of(self, starts: Sequence[Values], separate: Sequence[Outcome]) -> Values:
        """The shared values of the best joint fit from any of these starts, with plain lines."""
        plain = {outcome.run: _model_of(outcome)._as_lorentzians() for outcome in separate}
        trials = [
            self.joined(self.of({run: _held_at(m, start) for run, m in plain.items()}, "Comparing"))
            for start in starts
        ]
        best = min(trials, key=lambda t: sum(o.record.bic if o.record else math.inf for o in t))
        return {k: v for o in best if o.record for k, v in _determined(o, self.keys).items()}


def _distinct_values(separate: Sequence[Outcome], keys: Sequence[Key]) -> list[Values]:
    """The shared values in each minimum that the fits ended in, the closest fit's first.

    What one fit could not see, such as the shift of another nucleus, comes from the others.
    """
    separate = sorted(separate, key=lambda outcome: outcome.misfit)
    seen = [_determined(outcome, keys) for outcome in separate]
    any_seen = {key: value for own in seen[::-1] for key, value in own.items()}
    distinct: list[Values] = []
    for outcome, own in zip(separate, seen, strict=True):
        if not any(_within_a_linewidth(outcome, own, other) for other in distinct):
            distinct.append(any_seen | own)
    return distinct[:_MOST_STARTS]


def _within_a_linewidth(outcome: Outcome, own: Values, other: Values) -> bool:
    """Whether the other shifts and couplings leave each line of this fit on itself."""
    assert outcome.record
    linewidth = min(row["fwhm"] for row in table_rows(outcome.record))
    hz_per_unit = {"ppm": outcome.mhz, "Hz": 1.0}
    return all(
        abs(value - other[key]) * hz_per_unit.get(usual_unit(key[1]), 0) < linewidth / 2
        for key, value in own.items()
    )


def _still_true(alone: Outcome, joint: Values, separate: Sequence[Outcome]) -> list[WarningText]:
    """What a run's search warned of, which a fit with held values cannot know.

    Another solution counts only if no spectrum is free of one.
    """
    assert alone.record
    if not _within_a_linewidth(alone, _determined(alone, joint), joint):
        return []
    kinds = [{each.kind for each in o.record.warnings} for o in separate if o.record]
    kept = {"sign"} | {"other_solution"}.intersection(*kinds)
    return [warning for warning in alone.record.warnings if warning.kind in kept]


def _fitted_alone(run: int, source: RunSource, model: Model) -> Outcome:
    return next(followed(Track(model), [(run, source)], keep=False))[0]


def _as_seen_in(source: RunSource, model: Model) -> Model:
    """For the spectrum's nucleus, and without the regions that lie off its axis."""
    try:
        spectrum = loaded(source)
    except (InputError, OSError):  # its fit will say what is wrong
        return model
    first, last = float(spectrum["ppm"].min()), float(spectrum["ppm"].max())
    regions = [(low, high) for low, high in model.regions if low < last and first < high]
    if 0 < len(regions) < len(model.regions):
        model = model.replace(region=regions)
    return model._observed_as(spectrum.attrs.get("nucleus"))


def _model_of(outcome: Outcome) -> Model:
    assert outcome.record
    return outcome.record.model


def _determined(outcome: Outcome, keys: Iterable[Key]) -> dict[Key, float]:
    assert outcome.record
    quantities = outcome.record.model._quantities
    own = [key for key in keys if key in quantities.index]
    return {
        key: float(quantities.given()[quantities.index[key]])
        for key, error in zip(own, errors_at(outcome.record, own), strict=True)
        if math.isfinite(error)
    }


def _held_at(model: Model, values: Values) -> Model:
    quantities, start = model._quantities, model._quantities.given()
    keys = free_among(model, values)
    places = [quantities.index[key] for key in keys]
    start[places] = [values[key] for key in keys]
    return held(model, start, places)


def _with_shape_kept(outcome: Outcome) -> Outcome:
    """What "auto" chose must stay, for the costs of successive passes to compare."""
    if not (record := outcome.record):
        return outcome
    return replace(outcome, record=replace(record, model=record.model._as_chosen()))
