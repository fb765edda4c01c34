"""Controls worked at random never break the workbench, and it always shows its own model's fit."""

import random

import ipywidgets as w
import pytest

from nmrwidgets.widgets.state import _edits
from tests.widgets.bench import BOTH, walk

ENTRIES = ["", "0", "1", "2", "0.1", "-1", "1.48", "1e999", "x", "dd", "1.3 to 1.5", "1 1.2; 3 3.1"]


def work_a_control(bench, rng):
    kinds = w.Button | w.Checkbox | w.Dropdown | w.Text
    usable = [c for c in walk(bench) if isinstance(c, kinds) and not c.disabled]
    control = rng.choice(usable)
    if isinstance(control, w.Button):
        control.click()
    elif isinstance(control, w.Checkbox):
        control.value = not control.value
    elif isinstance(control, w.Dropdown):
        control.index = rng.randrange(min(len(control.options), 4))
    else:
        control.value = rng.choice(ENTRIES)


def make_a_gesture(state, rng):
    ppm = rng.choice([1.17, 1.32, 1.48, 1.4, 3.65])
    with state.attempt():
        if rng.random() < 0.3:
            state.select_region((ppm - 0.05, ppm + 0.05))
        elif rng.random() < 0.5 or not state.model.components:
            state.place(ppm)
        else:
            name = rng.choice(state.model.components).name
            state.draft(_edits.moved(state.model, name, ppm))
            state.edit(_edits.dropped(state.model, name, ppm, 600))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_random_work(workbench, seed, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    bench, rng = workbench(BOTH), random.Random(seed)
    for _ in range(50):
        if rng.random() < 0.15:
            make_a_gesture(bench._state, rng)
        else:
            work_a_control(bench, rng)
        if rng.random() < 0.3:
            assert bench._state.wait(60)
            assert bench.result is None or bench.result.model == bench.model
        assert not caplog.text
