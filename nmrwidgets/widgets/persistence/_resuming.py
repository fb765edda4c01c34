"""Bringing work back from a session: when a workbench starts, from a file, and from History."""

import os
from dataclasses import replace
from pathlib import Path

from nmrwidgets.session import LATEST, Item, store_of
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets.persistence._recall import Recall
from nmrwidgets.widgets.state import Beside, Document, Sample, Source, State, regions


def is_example(source: Source) -> bool:
    return str(source.raw.attrs.get("title")).startswith("Simulated: ")


def resume(state: State, recall: Recall, source: Source | None) -> None:
    store, given, before = store_of(state.session), state.document, state.session.path
    with state.attempt():
        store.refresh()
        store.follow()
    failure, contents = state.message, store.contents
    if source is not None:
        source = recall.identified(source)
        was_removed = recall.is_removed(source.key)
        state.open(source)
        if given.modelled:
            return
        _after_example(state, recall, source)
        if was_removed and state.document.key != source.key:
            state.remove(source.key)
    elif last := recall.latest(contents):
        if given.modelled:
            last = Sample(replace(last.document, jobs=given.jobs, active=0))
        state.take_over(last)
    _announce(state, recall)
    if state.session.path != before and state.session.path is not None:
        state.add_remark(f"The session has moved to {state.session.path.name}.")
    if failure.level == "error":
        state.tell(failure.text, "error")


def take_in(state: State, recall: Recall, path: Path, uploaded: bool) -> None:
    """Its samples join ours. A session that has no file yet carries on in this one."""
    session, store = state.session, store_of(state.session)
    found = store.take_in(path)
    adopted = (
        session.path is None
        and not uploaded
        and os.access(path, os.W_OK)
        and os.access(path.parent, os.W_OK)
    )
    if adopted:
        session.save(path)
    if (last := recall.latest(found)) is None:
        raise InputError(f"{path.name} is a session with no fits. Open a spectrum.")
    for sample in state.samples():  # data that has only been looked at here
        key, document = sample.document.key, sample.document
        blank = not document.modelled and document.mixture.profile is None
        if blank and key in found.workbench and (stored := recall.sample(key, document.source)):
            state.commit(stored.document)
    ours = state.sample(last.document.key)
    state.take_over(ours or last)
    _announce(state, recall)
    kept = "The session is now kept in" if adopted else "This session now has all the work in"
    state.add_remark(f"{kept} {path.name}.")


def restore(state: State, recall: Recall, fit: Item) -> None:
    """One step. The sample goes back to that fit's processing and run; its other regions stay."""
    key = (
        state.document.key
        if recall.has_points_of(state.document, fit)
        else recall.state(fit).get("data")
    )
    now = state.sample(key) if key else None
    then = recall.at(fit, now.document.source if now else None)
    if now is None and (now := state.sample(then.document.key)) is None:
        state.take_over(then)
    else:
        document = now.document
        if not recall.has_points_of(document, fit):
            document = _at_points_of(document, then.document)
        document, said = regions.with_jobs(document, [then.document.job])
        state.commit(document)
        state.add_remark(said)
    if then.view is not None:
        state.show(then.view)
    state.bring_into_view()
    state.tell(f"Fit {store_of(state.session).contents.positions[fit.id] + 1} is restored.", "done")


def _at_points_of(now: Document, then: Document) -> Document:
    ours, theirs = now.source, then.source
    assert ours is not None and theirs is not None
    if theirs.key != ours.key:  # the raw data was not kept, so it is a sample of its own
        return then
    if theirs.recipe != ours.recipe:
        now = now.with_processing(theirs)
    return now if now.run == then.run else now.with_run(then.run)


def _after_example(state: State, recall: Recall, source: Source) -> None:
    """An example only stands in until the user has data, so the work carries on from that."""
    places = sorted(recall.places().items(), key=lambda place: place[1].get("revision", 0))
    last = store_of(state.session).contents.workbench.get(LATEST)
    key = recall.state(last).get("data") if last else None
    if last is None or recall.state(last).get("started_on") != source.key:
        own = [key for key, item in places if recall.state(item).get("started_on") == source.key]
        if not own and key and key != source.key and key in (titles := state.titles()):
            state.add_remark(f"The last work was on {titles[key]}. See Samples.")
        key = own[-1] if own else None
    if key and not recall.is_removed(key) and state.sample(key) is not None:
        state.turn_to(key)


def _announce(state: State, recall: Recall) -> None:
    if (place := recall.places().get(state.document.key)) and (
        beside := recall.state(place).get("beside")
    ):
        keys = tuple(k for k in beside["keys"] if not recall.is_removed(k) and state.sample(k))
        state.choose(beside=Beside(keys, bool(beside["stacked"]), bool(beside["same_height"])))
    profiled = state.document.mixture.profile is not None
    if profiled and (state.profile_shown or (place and recall.state(place).get("profiling"))):
        state.show_page("mixture")
    if (position := state.autosave.position(state.result)) is not None:
        path = state.session.path
        state.tell(
            f"Fit {position + 1} is restored from {'the session' if path is None else path.name}.",
            "done",
        )
