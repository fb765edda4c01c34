"""Leaving a component out of the fit while it keeps its row and its colour."""

from dataclasses import replace

from nmrwidgets.widgets.state import _edits
from nmrwidgets.widgets.state._document import Job


def is_muted(job: Job, name: str) -> bool:
    return any(component.name == name for _, component in job.muted)


def muted(job: Job, name: str) -> Job:
    entries = sorted([*job.muted, (_row(job, name), job.model[name])], key=lambda entry: entry[0])
    return replace(job.with_model(_edits.without(job.model, name)), muted=tuple(entries))


def unmuted(job: Job, name: str) -> Job:
    row = _row(job, name)
    place = row - sum(other < row for other, _ in job.muted)
    return job.with_model(_edits.with_added(job.model, job.listed[row], place))


def deleted(job: Job, name: str) -> Job:
    gone = _row(job, name)
    entries = tuple((row - (row > gone), c) for row, c in job.muted if c.name != name)
    unit = None if job.unit and job.unit[0] == name else job.unit
    if not is_muted(job, name):
        job = job.with_model(_edits.without(job.model, name))
    return replace(job, muted=entries, unit=unit)


def _row(job: Job, name: str) -> int:
    return [component.name for component in job.listed].index(name)
