"""Putting each settled fit into the session, and taking up from there again."""

import atexit
import threading
import time
import weakref
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.session import Item, load_file_libraries, pack_spectrum, store_of, unpack_profile
from nmrwidgets.spectra import Region
from nmrwidgets.widgets.persistence._snapshot import Snapshots
from nmrwidgets.widgets.state import Document, Job, State, explained, source_of
from nmrwidgets.widgets.tasks import Report, Scheduler, post, running_loop

_SOON = 0.06  # seconds in which a new curve has the processor to itself
_LATER = 3.0  # for what is no fit, such as the view
_open: "weakref.WeakSet[Autosave]" = weakref.WeakSet()
_ended = threading.Event()


@dataclass(frozen=True)
class _Standing:
    document: Document
    view: Region | None


@dataclass(frozen=True)
class _Written:
    result: FitResult | None  # the newest fit in the write
    new: bool
    trouble: str


class Autosave:
    """Writes to the session in the background, and tells the state what came of it."""

    def __init__(self, state: State) -> None:
        self._state, self._session = state, state.session
        self._store = store_of(state.session)
        self._snapshots = Snapshots(self._store)
        self._scheduler = Scheduler(state.lock)
        self._waiting: list[Callable[[], None] | _Standing] = []  # unlike a fit, none is dropped
        self._due = 0.0
        self._loop = running_loop()
        self._outcomes: deque[_Written] = deque()
        self._new_fit: tuple[FitResult | None, bool] = None, False
        self._labels: dict[str, str] = {}  # on their way to the session
        self._trouble = ""
        _open.add(self)

    @property
    def trouble(self) -> str:
        """Why the file lags behind the session, for as long as it does."""
        return "" if self._store.contents is self._store.saved else self._trouble

    def resume(self) -> None:
        """Called once, when a new workbench has the data and the model that it was given."""
        state = self._state
        given = state.document
        modelled = bool(given.job.model.components or given.job.model.regions)
        if not modelled or given.source is None:
            if self._session.path is not None or len(self._session):
                _finish_all()  # the cell's last workbench may still be writing
            with state.attempt():
                self._store.refresh()
                self._take_up(given, modelled)
                self._take_up_profile()
        state.watch(self._moved, "document", "view")
        self._store.listeners.add(self)  # only now, or those writers would wait for our lock

    def keep(self, document: Document) -> None:
        """Store the fit of the document's active model."""
        self._submit(partial(self._append, _Standing(document, self._state.view)), _SOON)
        self._moved()

    def keep_all(self, fits: list[tuple[FitResult, str]]) -> None:
        """Store the labelled fits of a series."""
        self._submit(partial(self._store.extend, fits), 0)

    def keep_profile(self, profile: Profile) -> None:
        self._submit(partial(self._session.append, profile), _SOON)

    def position(self, result: FitResult | None) -> int | None:
        """Where the session has this fit, if it has it yet."""
        fit_id = None if result is None else self._snapshots.fit_ids.get(result)
        return self._store.contents.positions.get(fit_id or "")

    def label(self, fit: Item) -> str:
        return self._labels.get(fit.id, self._store.contents.label(fit))

    def relabel(self, fit: Item, label: str) -> None:
        def write() -> None:
            self._session.relabel(self._store.contents.positions[fit.id], label)
            if self._labels.get(fit.id) is label:
                del self._labels[fit.id]

        self._labels[fit.id] = label
        self._submit(write, 0)
        self._state.session_changed()

    def restore(self, fit: Item) -> None:
        """Bring a fit back as a step that can be undone. On one spectrum, other regions stay."""
        state, now = self._state, self._state.document
        document, view = self._snapshots.document(fit, fit, now.source)
        if now.spectrum is not None and _same_points(now, fit):
            others = [job for job in now.jobs if job.listed and not _overlap(job, document.job)]
            unit = None if any(job.unit for job in others) else document.job.unit
            jobs = (*others, replace(document.job, unit=unit))
            document = replace(now, jobs=jobs, active=len(others))
        state.commit(document)
        if view is not None:
            state.show(view)
        state.tell(f"Fit {self._store.contents.positions[fit.id] + 1} is restored.", "done")

    def session_changed(self) -> None:
        """From any thread, whoever changed it."""
        post(self._loop, self._state.session_changed)

    def wait(self, timeout: float | None) -> bool:
        finished = self._scheduler.wait(timeout)
        self._collect()
        return finished

    def close(self) -> None:
        self._store.listeners.discard(self)
        if self._scheduler.wait():
            self._scheduler.close()

    def _take_up(self, given: Document, modelled: bool) -> None:
        state, contents, source = self._state, self._store.contents, given.source
        if not contents.fits:
            return
        place = contents.workbench.get("latest" if source is None else self._snapshots.name(source))
        if place is not None:
            fit = contents.fits[place["fit"]]
        else:  # the fits were appended from Python
            wanted = None if given.spectrum is None else pack_spectrum(given.spectrum)[0]
            fits = [fit for fit in contents.in_order if wanted in (None, fit["spectrum"])]
            if not fits:
                return
            place = fit = fits[-1]
        document, view = self._snapshots.document(fit, place, source)
        restored = document.source
        assert restored is not None
        if modelled:
            document, view = replace(document, jobs=given.jobs, active=0), None
        elif source is not None and restored.opened is not source.opened:
            if not _same_points(given, fit):
                return
            document = replace(given, jobs=document.jobs, active=document.active)
        state.commit(document)
        if view is not None:
            state.show(view)
        if (position := self.position(state.result)) is not None:
            path = self._session.path
            where = "the session" if path is None else path.name
            state.tell(f"Fit {position + 1} is restored from {where}.", "done")

    def _take_up_profile(self) -> None:
        """The last one of the spectrum on screen, or with none on screen the last of all."""
        state, document = self._state, self._state.document
        for item in reversed(list(self._store.contents.profiles.values())):
            if document.spectrum is None:
                document = document.with_source(source_of(self._store.spectrum(item["spectrum"])))
            elif not _same_points(document, item):
                continue
            assert document.spectrum is not None
            profile, message = Profile(document.spectrum, unpack_profile(item)), state.message
            state.commit(replace(document, mixture=document.mixture.with_profile(profile)))
            if state.profile_shown is not None:
                state.show_page("mixture")
            elif message.level == "done":
                state.tell(message.text, "done")
            return

    def _moved(self) -> None:
        self._snapshots.note_functions(self._state.model)
        if self._state.document.source is not None:
            self._submit(_Standing(self._state.document, self._state.view), _LATER)

    def _submit(self, entry: Callable[[], None] | _Standing, within: float) -> None:
        """Have it written, with all that waits, no more than `within` seconds from now."""
        if _ended.is_set():  # Python is about to stop its threads wherever they are
            return
        with self._state.lock:
            self._loop, now = running_loop() or self._loop, time.monotonic()
            self._due = min(now + within, self._due) if self._waiting else now + within
            self._waiting.append(entry)
            self._scheduler.submit(self._write, lambda _: None, self._due - now)

    # On the scheduler's thread.

    def _write(self, _: Report) -> None:
        with self._state.lock:
            batch, self._waiting = self._waiting, []
        self._new_fit, failure = (None, False), ""
        places = [entry for entry in batch if isinstance(entry, _Standing)]
        changes = [entry for entry in batch if not isinstance(entry, _Standing)]
        changes += [partial(self._remember, place) for place in places[-1:]]
        try:
            with self._store.changing():
                for change in changes:
                    try:
                        change()
                    except Exception as error:  # which must not cost the others
                        failure = explained(error)
        except Exception as error:
            failure = self._store.trouble or explained(error)
        self._outcomes.append(_Written(*self._new_fit, failure))
        post(self._loop, self._collect)

    def _append(self, place: _Standing) -> None:
        document, snapshots = place.document, self._snapshots
        source, result, count = document.source, document.job.result, len(self._session)
        assert source is not None and result is not None
        position = self._store.append_automatic(
            result,
            state=snapshots.text(document, place.view),
            fid=snapshots.raw(source),
            run=document.run,
            data=snapshots.name(source),
        )
        snapshots.fit_ids[result] = self._store.fit(position).id
        self._new_fit = result, position >= count

    def _remember(self, place: _Standing) -> None:
        """From its first fit on: data that was only looked at does not enter the file."""
        document, snapshots = place.document, self._snapshots
        source, result = document.source, document.job.result
        assert source is not None
        if result is not None:
            fit_id = snapshots.fit_ids.get(result)
        else:
            before = self._store.contents.workbench.get(snapshots.name(source))
            fit_id = None if before is None else before["fit"]
        if fit_id is not None:
            text = snapshots.text(document, place.view)
            self._store.remember(fit_id, text, snapshots.raw(source), snapshots.name(source))

    # Back under the state's lock.

    def _collect(self) -> None:
        state = self._state
        with state.attempt():
            while self._outcomes:
                self._report(self._outcomes.popleft())
                state.session_changed()

    def _report(self, outcome: _Written) -> None:
        state, path = self._state, self._session.path
        if reason := outcome.trouble:
            reason = reason if path is None else reason.replace(str(path), path.name)
            known, self._trouble = self._trouble, reason
            if outcome.result is not None or self._trouble != known:
                what = "session" if outcome.result is None else "fit"
                state.tell(f"The {what} could not be saved. {self._trouble}", "error")
            return
        self._trouble = ""
        position = None if outcome.result is None else self.position(state.result)
        if position is not None and not state.busy and state.message.level != "error":
            if path is None:
                where = "is kept in memory only"
            else:
                where = f"{'saved' if outcome.new else 'is already'} in {path.name}"
            state.tell(f"Fit {position + 1} {where}.", "done")


def _finish_all() -> None:
    for autosave in list(_open):
        autosave._scheduler.wait()


def _end() -> None:
    _finish_all()
    _ended.set()
    _finish_all()


load_file_libraries()  # first, so that their own ends come after ours
atexit.register(_end)


def _same_points(document: Document, fit: Item) -> bool:
    return document.spectrum is not None and pack_spectrum(document.spectrum)[0] == fit["spectrum"]


def _overlap(one: Job, other: Job) -> bool:
    these, those = one.model.regions, other.model.regions
    return not (these and those) or any(a < d and c < b for a, b in these for c, d in those)
