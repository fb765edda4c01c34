"""The workbench without its widgets: what is open, what is on screen, and how it changes."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal

import xarray as xr

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting import fit, preview, reference_shape
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.models import Model
from nmrwidgets.session import Session
from nmrwidgets.spectra import InputError, Region, points_in
from nmrwidgets.widgets.state import _edits, _viewport
from nmrwidgets.widgets.state._display import Display, Question
from nmrwidgets.widgets.state._document import Document
from nmrwidgets.widgets.state._messages import Message, explained
from nmrwidgets.widgets.state._saving import Saving
from nmrwidgets.widgets.state._source import Source
from nmrwidgets.widgets.tasks import Report, Scheduler

_UNDO_STEPS = 200
_EVALUATIONS = "evaluations so far"
_FITTING = "Fitting", _EVALUATIONS
_LEAST_POINTS = 4  # in a region
_QUIET = 0.02  # seconds without a newer request before one starts, so that a burst is one fit


class State:
    """The one truth that every panel shows.

    Panels read the attributes, `watch` them by name, and change them through the methods only.
    """

    def __init__(self, session: Session, autosave: Callable[["State"], Saving]) -> None:
        self.session = session
        self.document = Document()
        self.view: Region | None = None
        self.result: FitResult | None = None  # stays while the next fit runs
        self.sketch: FitResult | None = None  # the curves under a dragged handle, not fitted
        self.trial: xr.DataArray | None = None  # the spectrum under a dragged slider, not fitted
        self.display = Display()
        self.question: Question | None = None
        self.pattern = "s"  # of the next component to be placed
        self.revision = 0  # rises whenever the session changes
        self.busy = False
        self.message = Message()
        self.selected: str | None = None  # a component's name
        self.page: str | None = None  # of the side drawer
        self._past: deque[Document] = deque(maxlen=_UNDO_STEPS)
        self._future: list[Document] = []
        self._doing = _FITTING
        self._watchers: list[tuple[Callable[[], None], set[str]]] = []
        self._unannounced: set[str] = set()
        self._telling = False
        self.lock = threading.RLock()
        self._scheduler = Scheduler(self.lock, self._report)
        self.autosave = autosave(self)

    @property
    def model(self) -> Model:
        return self.document.job.model

    @property
    def spectrum(self) -> xr.DataArray | None:
        return self.document.spectrum

    @property
    def profile_shown(self) -> Profile | None:
        """The profile takes the fit's place on its own page, and where there is no model."""
        modelled = any(job.listed or job.model.regions for job in self.document.jobs)
        return None if modelled and self.page != "mixture" else self.document.mixture.profile

    @property
    def can_fit(self) -> bool:
        return self.spectrum is not None and bool(self.model.components)

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def watch(self, call: Callable[[], None], *attributes: str) -> None:
        """Make the call once for each change that touches any of these attributes."""
        self._watchers.append((call, set(attributes)))

    def notify(self, *calls: Callable[[], None]) -> None:
        """Make every call. One that fails shows in the status line, once the others are made."""
        failure = None
        for call in calls:
            try:
                call()
            except Exception as error:
                failure = Message(explained(error), "error")
        if failure and not self._telling:  # the status line itself may be what fails
            self._telling = True
            try:
                self._set(message=failure)
            finally:
                self._telling = False

    def unwatch(self, call: Callable[[], None]) -> None:
        self._watchers = [watcher for watcher in self._watchers if watcher[0] != call]

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Run an edit. Its failure becomes a message, as a notebook hides errors in callbacks."""
        with self.lock:
            try:
                yield
            except Exception as error:
                self.tell(explained(error), "error")

    def tell(self, text: str, level: Literal["note", "done", "error"] = "note") -> None:
        self._set(message=Message(text, level))

    def show(self, view: Region) -> None:
        self._set(view=view)

    def show_page(self, page: str | None, selected: str | None = None) -> None:
        self._set(page=page, selected=selected, question=None)

    def adjust(self, **changes: Any) -> None:
        """Change fields of the `display`."""
        if (display := replace(self.display, **changes)) != self.display:
            self._set(display=display)

    def ask(self, question: Question | None) -> None:
        """Have the next click on the spectrum answer `question`; None withdraws it."""
        self._set(question=question)

    def answer(self, ppm: float) -> None:
        if (question := self.question) is not None:
            self.ask(None)
            question.answer(ppm)

    def choose_pattern(self, pattern: str) -> None:
        self._set(pattern=pattern)

    def session_changed(self) -> None:
        self._set(revision=self.revision + 1)

    def commit(self, document: Document) -> None:
        """Make one step that can be undone, and fit its model unless that has been done."""
        with self.lock:
            self._past.append(self.document)
            self._future.clear()
            self._turn_to(document)

    def work(
        self,
        text: str,
        job: Callable[[Report], Any],
        done: Callable[[Any], None],
        counted: str = _EVALUATIONS,
    ) -> None:
        """Run a slow job in place of any fit. Like a fit, it yields to the next edit.

        `counted` follows the job's progress in the status line.
        """

        def finish(outcome: Any) -> None:
            self._stop(Message())
            with self.attempt():
                if isinstance(outcome, Exception):
                    raise outcome
                done(outcome)

        self._doing = text, counted
        self._set(busy=True, message=Message(f"{text}…", "busy"))
        self._scheduler.submit(job, finish, _QUIET)

    def reprocess(self, source: Source, shift: float = 0.0) -> None:
        """Change the recipe and keep the models. `shift` is how far that moves the axis, in ppm."""
        view = self.view
        self.commit(self.document.with_processing(source, shift))
        if view is not None and shift:
            self.show((view[0] + shift, view[1] + shift))

    def try_out(self, spectrum: xr.DataArray | None) -> None:
        """Show `spectrum` in place of the document's, with no fit and nothing stored."""
        self._set(trial=spectrum)

    def open(self, source: Source) -> None:
        self.commit(self.document.with_source(source))

    def choose_run(self, run: int) -> None:
        self.commit(self.document.with_run(run))

    def choose_model(self, index: int) -> None:
        self.commit(self.document.with_active(index))

    def focus(self, index: int) -> None:
        """Turn to another model on the way to editing it, which is no step of its own."""
        if index != self.document.active:
            self.show_page(None if self.selected else self.page)
            self._turn_to(self.document.with_active(index))

    def edit(self, model: Model) -> None:
        if model != self.model or (self.can_fit and self.result is None and not self.busy):
            for region in model.regions:
                self._check(region)
            self.commit(self.document.with_model(model))
        elif self.message.level == "error" or self.sketch is not None:
            self._set(sketch=None, message=self.message if self.busy else Message())

    def select_region(self, region: Region) -> None:
        self._check(region)
        self.commit(self.document.with_region(region))

    def place(self, ppm: float) -> None:
        """Add a component. The first one brings a region with it, if none was selected."""
        assert self.spectrum is not None and self.view is not None
        document = self.document
        if self.model.regions:
            holders = [
                job
                for job in (document.job, *document.jobs)
                if any(low <= ppm <= high for low, high in job.model.regions)
            ]
            if not holders:
                raise InputError(
                    f"{ppm:.3f} ppm lies outside the shaded region. Drag across that signal first."
                )
            document = document.with_active(document.jobs.index(holders[0]))
        elif not self.model.components:
            document = document.with_region(_viewport.region_around(self.spectrum, self.view, ppm))
        job = document.job
        self.commit(
            document.with_model(_edits.with_new(job.model, document.free_name, ppm, self.pattern))
        )

    def draft(self, model: Model | None) -> None:
        """Show the curves of `model` as it stands, with no fit and nothing stored."""
        self._set(sketch=None if model is None else preview(self._opened(), model))

    def take_shape(self, region: Region) -> None:
        """Make the singlet in `region` the lineshape of the model."""
        spectrum = self._opened()
        self._check(region)
        self.work(
            "Measuring the reference's shape",
            lambda _: reference_shape(spectrum, region),
            lambda shape: self.edit(_edits.with_options(self.model, lineshape=shape)),
        )

    def undo(self) -> None:
        if self._past:
            self._future.append(self.document)
            self._turn_to(self._past.pop())

    def redo(self) -> None:
        if self._future:
            self._past.append(self.document)
            self._turn_to(self._future.pop())

    def forget_edits(self) -> None:
        """Make the present document the one that undo stops at."""
        self._past.clear()

    def refit(self) -> None:
        self._turn_to(self.document.with_model(self.model))

    def show_fitted(self, document: Document) -> None:
        """Show the same document with more of its models fitted, which is no step to undo."""
        self._set(document=document, result=document.job.result)

    def cancel(self) -> None:
        if self.busy:
            self._scheduler.cancel()
            self._stop(Message("The fit was cancelled."))

    def wait(self, timeout: float | None = None) -> bool:
        start = time.monotonic()
        if not self._scheduler.wait(timeout):
            return False
        return self.autosave.wait(None if timeout is None else timeout + start - time.monotonic())

    def close(self) -> None:
        with self.lock:
            self._watchers = []
            self._past.clear()
            self._future.clear()
        self._scheduler.close()
        self.autosave.close()

    def _opened(self) -> xr.DataArray:
        if self.spectrum is None:
            raise InputError("No spectrum is open. Open one first.")
        return self.spectrum

    def _check(self, region: Region) -> None:
        if self.spectrum is not None:
            points_in(self.spectrum["ppm"].values, region, _LEAST_POINTS)

    def _turn_to(self, document: Document) -> None:
        """Show `document`, and fit its model unless that has been done."""
        job, spectrum = document.job, document.spectrum
        changes: dict[str, Any] = {"result": job.result, "sketch": None, "message": Message()}
        changes.update(trial=None, question=None)
        due = spectrum is not None and bool(job.model.components) and job.result is None
        dropped = due and self.sketch is not None and spectrum is self.spectrum
        with self.lock:
            self._scheduler.cancel()
            if due:
                changes["message"], self._doing = Message("Fitting…", "busy"), _FITTING
                if spectrum is self.spectrum:  # the old curves stay until the new ones come
                    changes.update(result=self.result, sketch=self.sketch)
            if document.opened is not self.document.opened:
                changes["display"] = Display()
                changes["view"] = (
                    None if spectrum is None else _viewport.around(spectrum, job.model)
                )
            # After a drag the sketch shows the edit already, and redrawing would delay the fit.
            (self._set_quietly if dropped else self._set)(document=document, busy=due, **changes)
            if due and spectrum is not None:
                self._fit_quickly_first(spectrum, job.model, 0 if dropped else _QUIET)

    def _fit_quickly_first(self, spectrum: xr.DataArray, model: Model, delay: float) -> None:
        """Under "auto" the plain curve shows, and is neither stored nor a step to undo."""

        def refine(quick: FitResult | Exception) -> None:
            if isinstance(quick, FitResult):
                self._doing = "Refining", _EVALUATIONS
                self._set(result=quick, sketch=None, message=Message("Refining…", "busy"))
            self._fit(spectrum, model, self._fitted, _QUIET)

        if model._automatic:
            self._fit(spectrum, model._unchosen()._as_chosen(), refine, delay)
        else:
            self._fit(spectrum, model, self._fitted, delay)

    def _fit(
        self, spectrum: xr.DataArray, model: Model, done: Callable[[Any], None], delay: float
    ) -> None:
        self._scheduler.submit(lambda tick: fit(spectrum, model, progress=tick), done, delay)

    def _report(self, evaluations: int) -> None:
        if self.message.level == "busy":
            doing, counted = self._doing
            self._set(message=Message(f"{doing}… {evaluations:,} {counted}", "busy"))

    def _stop(self, message: Message) -> None:
        self._set(result=self.document.job.result, sketch=None, busy=False, message=message)

    def _fitted(self, outcome: FitResult | Exception) -> None:
        if isinstance(outcome, Exception):
            self._stop(Message(f"The fit failed. {explained(outcome)}", "error"))
            return
        document = self.document.with_model(outcome.model, outcome)
        self._set(document=document, result=outcome, sketch=None, busy=False)
        self.autosave.keep(document)
        self._catch_up()

    def _catch_up(self, first: int = 0) -> None:
        """Fit the other regions too, where new processing or another run has outdated them."""
        jobs, spectrum = self.document.jobs, self._opened()
        due = (k for k, job in enumerate(jobs) if job.model.components and job.result is None)
        if (index := next((k for k in due if k >= first), None)) is None:
            return

        def done(outcome: FitResult | Exception) -> None:
            if not isinstance(outcome, Exception):  # which shows when that region is turned to
                there = replace(self.document, active=index).with_model(outcome.model, outcome)
                self._set(document=replace(there, active=self.document.active))
                self.autosave.keep(there)
            self._catch_up(index + 1)

        self._fit(spectrum, jobs[index].model, done, _QUIET)

    def _set_quietly(self, **changes: Any) -> None:
        """The watchers hear of it with the next change, such as a fit's end or its progress."""
        self._unannounced |= {k for k, value in changes.items() if value is not getattr(self, k)}
        vars(self).update(changes)

    def _set(self, **changes: Any) -> None:
        with self.lock:
            self._set_quietly(**changes)
            changed, self._unannounced = self._unannounced, set()
            self.notify(*(call for call, names in self._watchers if names & changed))
