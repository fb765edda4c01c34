"""Whatever is done in whatever order, no work vanishes and undo returns exactly."""

import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import nmrwidgets as nw
from nmrwidgets.widgets.state import _edits, copy_models
from nmrwidgets.widgets.state import _steps as steps
from tests.session.fits import small_fid
from tests.widgets.bench import controls, part

SAMPLES = [small_fid(seed).rename(f"tube {seed}") for seed in range(3)]
SIGNALS = {1.48: "d", 1.62: "s", 1.3: "s"}  # the last is none
ANY = st.integers(0, 99)


def content(document):
    """All that a user has made of a sample."""
    jobs = [
        (
            job.model,
            job.muted,
            job.before_muting,
            job.unit,
            job.result and job.result.table.to_csv(),
        )
        for job in document.jobs
    ]
    return document.source.title, document.source.recipe, jobs, document.mixture.compounds


class Day(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.bench = nw.Workbench(SAMPLES[0], Path(self.folder.name, "day.nc"))
        self.past, self.future, self.stored = [], [], 0

    def teardown(self):
        self.bench.close()
        self.folder.cleanup()

    @property
    def state(self):
        return self.bench._state

    @property
    def names(self):
        return [name for job in self.state.document.jobs for name in job.names]

    def everything(self):
        assert self.state.wait(60)
        samples = map(self.state.sample, self.state.titles())
        # An empty region is no work yet.
        found = [content(sample.document) for sample in samples]
        return {
            title: (recipe, kept)
            for title, recipe, jobs, _ in found
            if (kept := [job for job in jobs if job[0].components or job[1]]) or "apodize" in recipe
        }

    def step(self, action, changes=None):
        """Only the sample that is on screen afterwards may change."""
        before, count = self.everything(), len(self.state._samples.past)
        with self.state.lock:
            action()
        after, shown = self.everything(), self.bench.sample
        assert {**after, shown: None} == {**before, shown: None}
        taken = len(self.state._samples.past) - count
        assert taken in (0, 1) and (taken or after == before)
        if taken:
            self.past.append(before)
            self.future.clear()
        assert changes is not False or after == before

    def use(self, label, number, value=None):
        control = (found := controls(part(self.bench, "nmrw-table"), label))[number % len(found)]
        if not control.disabled:
            self.step(control.click if value is None else lambda: setattr(control, "value", value))

    @rule(number=st.integers(0, 2))
    def open(self, number):
        self.step(lambda: self.bench.load(SAMPLES[number].copy()), changes=False)

    @rule(number=ANY)
    def turn(self, number):
        name = self.bench.samples[number % len(self.bench.samples)]
        self.step(lambda: setattr(self.bench, "sample", name), changes=False)

    @rule(ppm=st.sampled_from(list(SIGNALS)), reach=st.sampled_from([0.05, 0.2]))
    def add_a_signal(self, ppm, reach):
        names, at = self.names, ppm + self.state.document.source.shift
        self.step(lambda: self.state.select_region((at - reach, at + reach)))
        self.state.choose(pattern=SIGNALS[ppm])
        self.step(lambda: self.state.place(at))
        assert set(names) < set(self.names)

    @precondition(lambda self: self.names)
    @rule(number=ANY, label=st.sampled_from(["Mute", "Mute", "Give all areas", "Delete"]))
    def press_in_a_row(self, number, label):
        count = len(self.names)
        self.use(label, number)
        assert len(self.names) == count - (label == "Delete")

    @precondition(lambda self: self.names)
    @rule(number=ANY, name=st.sampled_from(["A", "B", "x"]))
    def rename(self, number, name):
        self.use("Name", number, name)

    @precondition(lambda self: len(self.state.model.components) > 1)
    @rule()
    def tie(self):
        first, *_, last = (component.name for component in self.state.model.components)
        model = _edits.with_value(self.state.model, (first, "fwhm"), None)
        self.step(lambda: self.state.edit(_edits.with_value(model, (last, "fwhm"), nw.Tie(first))))

    @rule(lb=st.sampled_from([0.5, 2, 300]), shift=st.sampled_from([0, 0.5]))
    def process(self, lb, shift):
        source = self.state.document.source.with_step("apodize", {"kind": "exponential", "lb": lb})
        names = self.names
        self.step(lambda: self.state.reprocess(steps.with_reference(source, 1.62 + shift, 1.62)))
        assert self.names == names

    @precondition(lambda self: len(self.bench.session))
    @rule(number=ANY)
    def restore(self, number):
        number %= len(self.bench.session)
        self.step(lambda: self.state.autosave.restore(self.bench.session._store.fit(number)))
        assert (
            self.bench.result.table["area"].tolist()
            == self.bench.session[number].table["area"].tolist()
        )
        assert self.bench.sample == self.bench.session.dataset["sample"].values[number]

    @precondition(lambda self: self.names and len(self.bench.samples) > 1)
    @rule()
    def copy(self):
        key = next(key for key in self.state.titles() if key != self.state.document.key)
        with suppress(nw.InputError):  # every region lies beyond the other's axis
            self.step(lambda: copy_models(self.state, key))

    @precondition(lambda self: self.past)
    @rule()
    def undo(self):
        self.future.append(self.everything())
        self.state.undo()
        assert self.everything() == self.past.pop()

    @precondition(lambda self: self.future)
    @rule()
    def redo(self):
        self.past.append(self.everything())
        self.state.redo()
        assert self.everything() == self.future.pop()

    @rule(number=st.integers(0, 3))
    def restart(self, number):
        data = [*SAMPLES, None][number]
        before, shown, path = self.everything(), self.bench.sample, self.bench.session.path
        self.bench.close()
        self.bench = nw.Workbench(data if before else SAMPLES[0], path)
        self.past, self.future = [], []
        assert self.everything() == before
        assert data is not None or shown not in before or self.bench.sample == shown

    @invariant()
    def every_row_has_values_or_a_reason(self):
        self.everything()
        cells = (
            [row._values.value for row in part(self.bench, "nmrw-rows").children]
            if self.names
            else []
        )
        assert len(cells) == len(self.names) == len(set(self.names))
        signs = ("<small>", "muted", "fit failed", "nmrw-flag")  # an error, or why there is none
        assert all(any(sign in cell for sign in signs) for cell in cells)
        assert len(self.bench.session) >= self.stored
        self.stored = len(self.bench.session)


TestDay = pytest.mark.slow(Day.TestCase)
TestDay.settings = settings(
    max_examples=12,
    stateful_step_count=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
