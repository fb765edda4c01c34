import html
import re

import numpy as np
import pytest
import xarray as xr

import nmrwidgets as nw
from nmrwidgets.session._tables import trend
from tests.session.fits import fitted, labels, model, small_fid, small_spectrum
from tests.widgets.bench import ALANINE, controls, enter, press, words

LIST = "The fits, newest first"


def test_a_label_is_saved(workbench, tmp_path):
    bench = workbench(model("<b>x</b>"), small_spectrum(), tmp_path / "fits.nc")
    enter(bench, "Phase", False)
    press(bench, "History")
    enter(bench, LIST, 0)
    enter(bench, "Label of", "=best")
    assert labels(nw.Session(tmp_path / "fits.nc")) == ["=best", ""]
    assert " · =best · " in controls(bench, LIST)[0].label
    assert html.escape("<b>x</b>") in words(bench, "nmrw-across")


def test_restoring_brings_back_the_processing_can_be_undone_and_stores_nothing(workbench):
    bench = workbench(model(), small_fid())
    state, first = bench._state, (bench.model, bench.spectrum)
    state.reprocess(state.document.source.with_step("apodize", {"kind": "gaussian", "gb": 2}))
    bench.wait()
    second = bench.result
    press(bench, "History")
    assert "cannot compare" in words(bench, "nmrw-across")
    enter(bench, LIST, 0)
    press(bench, "Restore")
    assert bench.model == first[0] and "apodize" not in state.document.source.recipe
    xr.testing.assert_identical(bench.spectrum, first[1])
    press(bench, "Undo")
    assert bench.result is second and len(bench.session) == 2


def test_restoring_leaves_other_regions_alone(workbench):
    bench = workbench(ALANINE)
    first = bench.model
    enter(bench, "Phase", False)
    bench._state.select_region((1.12, 1.22))
    bench.model = bench.model.replace(components=[nw.Multiplet("eth", 1.17, "t")])
    bench.wait()
    other = bench.model
    press(bench, "History")
    enter(bench, LIST, 0)
    press(bench, "Restore")
    assert bench.model == first
    assert {job.model for job in bench._state.document.jobs} == {first, other}


def test_a_comparison_gives_differences_in_errors_and_bic(workbench):
    bench = workbench(model(), small_spectrum())
    bench.model = model(lineshape="gauss")
    bench.wait()
    press(bench, "History")
    old, new = bench.session
    shown = words(bench, "nmrw-across")
    assert f"Fit 2 is <b>worse</b> than fit 1: BIC {new.bic - old.bic:+,.1f}" in shown
    (a, da), (b, db) = (r.table.loc["CH3", ["area", "area_stderr"]] for r in (new, old))
    ratio = re.search(r'title="Difference[^>]*>([^<]*)<', shown)[1]
    assert float(ratio) == pytest.approx((a - b) / np.sqrt(da**2 + db**2), abs=0.06)


def test_pages_reach_every_fit_and_the_plot_has_those_with_the_value(workbench):
    session = nw.Session()
    for number in range(120):
        session.append(fitted(number % 3, "CH3" if number % 4 else "other"))
    bench = workbench(None, None, session)
    press(bench, "History")
    session.append(fitted())  # from a cell, while the page is open
    enter(bench, LIST, 120)
    (listed,), seen = controls(bench, LIST), []
    for _ in range(3):
        seen += [position for _, position in listed.options]
        press(bench, "Older fits")
    assert seen == list(range(120, -1, -1))

    enter(bench, LIST, 1)
    enter(bench, "What to show", "Plot across fits")
    enter(bench, "The value to plot", ("CH3", "j1"))
    expected = session.dataset.sel(component="CH3").dropna("fit", subset=["j1"])
    columns = [expected[name] for name in ("fit", "j1", "j1_stderr")]
    np.testing.assert_array_equal(trend(session._store.contents, "CH3", "j1").T, columns)
    heights = np.array(re.findall(r" ([\d.]+)h0", words(bench, "nmrw-across")), float)
    assert np.corrcoef(heights, expected["j1"])[0, 1] < -0.999
