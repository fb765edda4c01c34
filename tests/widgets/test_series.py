import base64
import csv
import re
import threading

import bqplot as bq
import numpy as np
import pytest

import nmrwidgets as nw
from nmrwidgets.analysis.series import _step
from tests.series_cases import REACTION, reaction, series
from tests.widgets.bench import controls, enter, part, press, words

RUNS = reaction(8)
DATA = series(RUNS).assign_coords(delay=("run", np.arange(8) / 2))


def points(bench):
    return next(m for m in part(bench, "nmrw-trend").marks if isinstance(m, bq.Scatter))


def click(bench, index):
    event = {"event": "element_click", "data": {"index": index}}
    points(bench)._handle_custom_msgs(None, event)
    bench.wait(60)


@pytest.fixture
def bench(workbench):
    bench = workbench(REACTION, DATA)
    press(bench, "Series")
    return bench


def test_all_runs_are_fitted_stored_plotted_and_opened(bench):
    enter(bench, "J", True)
    press(bench, "Fit all runs")
    assert "All 8 runs" in words(bench) and len(bench.session) == 9
    assert points(bench).y == pytest.approx([line[1] for run in RUNS for line in run], abs=0.03)
    assert points(bench).x[::3].tolist() == DATA.delay.values.tolist()
    click(bench, 3 * 6)
    assert controls(bench, "Run")[0].value == 6
    assert bench.result.table.ppm["B"] == pytest.approx(RUNS[6][1][0], abs=1e-4)
    assert isinstance(bench.model["A"].j[0], float)  # sharing leaves nothing fixed
    low, high = bench.view
    assert low < RUNS[6][0][0] and RUNS[6][2][0] < high
    enter(bench, "Run", 2)
    assert bench.result.table.ppm["B"] == pytest.approx(RUNS[2][1][0], abs=1e-4)
    assert len(bench.session) == 9
    enter(bench, "The value to plot", "ppm")
    enter(bench, "The components to plot", "standard")
    assert points(bench).y == pytest.approx([run[2][0] for run in RUNS], abs=1e-4)


def test_an_edit_is_carried_to_the_next_run_and_new_processing_drops_the_plot(bench):
    press(bench, "Fit all runs")
    bench.model = bench.model.replace(baseline=None)
    enter(bench, "Run", 1)
    assert bench.result.model.baseline is None and "before your edit" in words(bench, "nmrw-series")
    state = bench._state
    state.reprocess(state.document.source.with_step("phase", {"p0": 5}))
    assert controls(bench, "CSV")[0].disabled


def test_every_region_is_in_the_csv(workbench):
    bench = workbench(nw.Model([nw.Multiplet("=1+1", 1.99)], (1.97, 2.02)), series(reaction(3, 0)))
    bench._state.select_region((1.87, 1.93))
    bench.model = bench.model.replace(components=[nw.Multiplet("α", 1.9, "d")])
    bench.wait(60)
    for label in ("Series", "Fit all runs", "CSV"):
        press(bench, label)
    text = base64.b64decode(re.search(r'base64,([^"]*)', words(bench, "nmrw-download"))[1])
    rows = list(csv.DictReader(text.decode("utf-8-sig").splitlines()))
    assert [row["component"] for row in rows] == ["'=1+1", "α"] * 3
    areas = [1, 2, 1, 2 * np.exp(-2), 1, 2 * np.exp(-4)]
    assert [float(row["area"]) for row in rows] == pytest.approx(areas, abs=0.03)


def test_cancelling_stores_nothing(bench, monkeypatch):
    reached, opened, fitted, fit = threading.Event(), threading.Event(), [], _step.fit

    def slow(*arguments):
        fitted.append(reached.set() or opened.wait(60))
        return fit(*arguments)

    monkeypatch.setattr(_step, "fit", slow)
    controls(bench, "Fit all runs")[0].click()
    assert reached.wait(60)
    press(bench, "Cancel")
    opened.set()
    bench.close()
    assert len(fitted) == 1 and len(bench.session) == 1


def test_the_stack_draws_the_other_runs(bench):
    def pieces():
        return sum(np.isnan(m.y).sum() for m in part(bench, "nmrw-spectrum").marks if m.y.ndim == 1)

    before = pieces()
    enter(bench, "Stack", True)
    assert pieces() == before + 6
