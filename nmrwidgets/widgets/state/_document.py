"""All that a user has made, as one immutable value: undo is a stack of these."""

import itertools
import string
from dataclasses import dataclass, field, replace
from typing import Self

import xarray as xr

from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Baseline, Model
from nmrwidgets.models.components import Component
from nmrwidgets.plotting import component_colours
from nmrwidgets.spectra import Region
from nmrwidgets.widgets.state import _edits
from nmrwidgets.widgets.state._edits import centres, emptied
from nmrwidgets.widgets.state._mixture import Mixture
from nmrwidgets.widgets.state._source import Source


@dataclass(frozen=True, eq=False)
class Job:
    """One model, its fit once there is one, and what its switched-off terms come back as."""

    model: Model = field(default_factory=lambda: Model([], lineshape="auto"))
    result: FitResult | None = None
    baseline: Baseline = field(default_factory=Baseline)
    phase: str = "constant"
    muted: tuple[tuple[int, Component], ...] = ()  # each with its row in the table, in order
    unit: tuple[str, float] | None = None  # areas are relative to this component having this much
    earlier_bic: float | None = None  # of the fit before the last edit, if of the same points

    @property
    def listed(self) -> list[Component]:
        """The table's rows: the model's components, with the muted ones in their places."""
        rows = list(self.model.components)
        for row, component in self.muted:
            rows.insert(row, component)
        return rows

    def with_model(self, model: Model, result: FitResult | None = None) -> Self:
        names = {component.name for component in model.components}
        earlier = self.earlier_bic if self.result is None else self.result.bic
        return replace(
            self,
            model=model,
            result=result,
            baseline=model.baseline or self.baseline,
            phase=model.phase or self.phase,
            muted=tuple(entry for entry in self.muted if entry[1].name not in names),
            earlier_bic=earlier if model.regions == self.model.regions else None,
        )

    def unfitted(self, shift: float = 0.0) -> Self:
        """For other points than those it was fitted to, on an axis moved by `shift` ppm."""
        muted = tuple((row, _edits.shifted_component(c, shift)) for row, c in self.muted)
        model = _edits.shifted(self.model, shift) if shift else self.model
        return replace(self, model=model, muted=muted, result=None, earlier_bic=None)


@dataclass(frozen=True, eq=False)
class Document:
    source: Source | None = None
    run: int = 0
    spectrum: xr.DataArray | None = None  # that run of the processed source
    jobs: tuple[Job, ...] = field(default_factory=lambda: (Job(),))
    active: int = 0
    mixture: Mixture = field(default_factory=Mixture)

    @property
    def job(self) -> Job:
        return self.jobs[self.active]

    @property
    def opened(self) -> Source | None:
        """The same for as long as the same data is open, however it is processed."""
        return None if self.source is None else self.source.opened

    @property
    def free_name(self) -> str:
        """The first letter that no component has."""
        taken = {component.name for job in self.jobs for component in job.listed}
        names = (
            f"{letter}{lap if lap > 1 else ''}"
            for lap in itertools.count(1)
            for letter in string.ascii_uppercase
        )
        return next(name for name in names if name not in taken)

    @property
    def unit(self) -> tuple[int, str, float] | None:
        """The job and name of the component that areas are relative to, and what it counts as.

        Until one is chosen, it is the first.
        """
        for index, job in enumerate(self.jobs):
            if job.unit and (job.unit[0], "area") in job.model._quantities.index:
                return index, *job.unit
        jobs = (entry for entry in enumerate(self.jobs) if entry[1].model.components)
        return next(((index, job.model.components[0].name, 1.0) for index, job in jobs), None)

    def colours(self, index: int | None = None) -> dict[str, str]:
        """Of one job's components, by default the active one's. They run on through the table."""
        index = self.active if index is None else index
        names = [component.name for component in self.jobs[index].listed]
        first = sum(len(job.listed) for job in self.jobs[:index])
        return dict(zip(names, component_colours(first + len(names))[first:], strict=True))

    def with_unit(self, name: str, amount: float) -> Self:
        jobs = (replace(job, unit=(name, amount) if job is self.job else None) for job in self.jobs)
        return replace(self, jobs=tuple(jobs))

    def with_job(self, job: Job) -> Self:
        return replace(self, jobs=(*self.jobs[: self.active], job, *self.jobs[self.active + 1 :]))

    def with_model(self, model: Model, result: FitResult | None = None) -> Self:
        return self.with_job(self.job.with_model(model, result))

    def with_processing(self, source: Source, shift: float = 0.0) -> Self:
        """The same data by another recipe, which moves its axis by `shift` ppm."""
        jobs = (job.unfitted(shift) for job in self.jobs)
        kept = tuple(replace(job, model=_edits.rephased(job.model)) for job in jobs)
        return self._with_points(source, self.run, kept)

    def with_source(self, source: Source) -> Self:
        """New data gets a clean slate, but a model that was waiting for data stays."""
        jobs = self.jobs
        if self.source is not None:
            jobs = (Job(),)
        return replace(self._with_points(source, 0, jobs), active=0)

    def with_run(self, run: int) -> Self:
        assert self.source is not None
        jobs = tuple(job.unfitted() for job in self.jobs)
        return self._with_points(self.source, run, jobs)

    def with_active(self, index: int) -> Self:
        """Turn to another model. One that was left without components is dropped."""
        chosen = self.jobs[index]
        jobs = tuple(job for job in self.jobs if job.listed or job is chosen)
        return replace(self, jobs=jobs, active=jobs.index(chosen))

    def with_region(self, region: Region) -> Self:
        """Give `region` to the model whose components it holds, or else start a model there."""
        low, high = region
        for job in (self.job, *self.jobs):
            if any(low <= ppm <= high for ppm in centres(job.model)):
                # Of several regions, only those that the new one overlaps are replaced.
                others = job.model.regions if len(job.model.regions) > 1 else ()
                regions = sorted([region, *(r for r in others if r[1] < low or r[0] > high)])
                model = job.model.replace(region=regions if len(regions) > 1 else region)
                return self.with_active(self.jobs.index(job)).with_model(model)
        model = emptied(self.job.model).replace(region=region)
        fresh = Job(model, baseline=self.job.baseline, phase=self.job.phase)
        return replace(self, jobs=(*self.jobs, fresh)).with_active(len(self.jobs))

    def _with_points(self, source: Source, run: int, jobs: tuple[Job, ...]) -> Self:
        """The ticked compounds stay for the next sample; the profile was of the last."""
        spectrum, mixture = source.spectrum(run), replace(self.mixture, profile=None)
        return replace(self, source=source, run=run, spectrum=spectrum, jobs=jobs, mixture=mixture)
