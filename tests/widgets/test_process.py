import asyncio
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.widgets.state import _steps
from nmrwidgets.widgets.state._source import Source, example_source, source_of
from tests.io import simulated
from tests.widgets.bench import ALANINE, controls, enter, part, press, words


@pytest.fixture
def process(workbench):
    def make(data=None, model=None):
        bench = workbench(model, nw.example() if data is None else data)
        bench._state.show_page("process")
        return bench, part(bench, "nmrw-process")

    return make


@pytest.fixture
def experiment(tmp_path):
    """A Bruker folder with a FID, and the spectrum that TopSpin would make of it."""
    delay = simulated.ACQUS["GRPDLY"]
    raw = simulated.filtered(4000, delay) * np.exp(0.7j)
    folder = simulated.write_fid(tmp_path / "it's α" / "10", raw)
    settings = {"WDW": 1, "LB": 2.0, "PHC0": 35.0, "PHC1": 12.0, "TDeff": 6000}
    simulated.write_spectrum(
        folder, raw, delay, 16384, window=lambda t: np.exp(-2 * np.pi * t), **settings
    )
    return folder


def put(bench, label, value):
    enter(bench, label, value, within=part(bench, "nmrw-process"))


def click(bench, ppm):
    with bench._state.attempt():
        bench._state.answer(ppm)
    bench._state.wait(60)


def assert_same(one, other, tolerance=1e-9):
    np.testing.assert_allclose(one.ppm, other.ppm, atol=1e-9)
    np.testing.assert_allclose(one, other, atol=tolerance * float(abs(other).max()), rtol=0)


def assert_repeatable(source):
    names = {"nw": nw, "data": source.raw}
    exec(source.code(), names)
    assert names["spectrum"].equals(source.processed)
    stored = json.loads(json.dumps([source.recipe, source.origin]))
    assert Source(source.title, source.raw, *stored).processed.identical(source.processed)


def test_steps_given_in_any_order_are_the_accessors_in_their_order(process):
    bench, _ = process()
    p0 = bench.spectrum.nmr.history[-1]["p0"]
    put(bench, "Flatten baseline", True)
    put(bench, "Reference", "DSS")
    put(bench, "Zero order, in", "7")
    put(bench, "Zero filling", 65536)
    put(bench, "Window", "gaussian")
    put(bench, "gb (Hz)", "1.5")
    put(bench, "from", "8192")
    source = bench._state.document.source
    fid = nw.example().nmr.truncate(8192).nmr.apodize("gaussian", gb=1.5)
    peak = source.recipe["reference"]["peak"]
    phased = fid.nmr.zero_fill(8).nmr.fft().nmr.phase(p0 + 7)
    assert_same(bench.spectrum, phased.nmr.reference(0, peak=peak, within=0).nmr.correct_baseline())
    assert abs(peak) < 1e-4
    assert_repeatable(source)
    shown = source.fid(0)
    assert shown.equals(fid)
    np.testing.assert_allclose(source.envelope() * nw.example()[:8192], shown)


@pytest.mark.parametrize("kind", ["exponential", "lorentz-to-gauss", "sine", "squared-sine"])
def test_a_window_leaves_the_fitted_area_as_it_was(process, kind):
    bench, _ = process(model=ALANINE)
    area = bench.result.table.loc["ala", "area"]
    put(bench, "Window", kind)
    assert len(bench.session) == 2
    assert bench.result.table.loc["ala", "area"] == pytest.approx(area, rel=0.01)


def test_a_path_opens_as_stored_and_goes_back_to_its_fid(process, experiment):
    bench, page = process(experiment)
    stored = nw.read_spectrum(experiment)
    assert bench.spectrum.identical(stored)
    assert [controls(page, label)[0].value for label in ("Window", "lb (Hz)", "Zero filling")] == [
        "exponential",
        "2",
        16384,
    ]
    assert_repeatable(bench._state.document.source)
    bench.view = view = (1, 6)
    put(bench, "Zero order, in", "20")
    put(bench, "lb (Hz)", "2.000001")
    assert bench.view == view
    expected = stored.nmr.phase(20)[10:-10]
    assert_same(bench.spectrum.interp(ppm=expected.ppm), expected, 0.005)
    source = bench._state.document.source
    assert "read_fid" in source.code()
    assert_repeatable(source)
    restored = Source(source.title, source.raw, source.recipe, source.origin)
    assert restored.reset().processed.identical(stored)
    press(bench, "Reset")
    assert bench.spectrum.identical(stored)


def test_a_file_that_has_changed_is_not_taken_for_the_fid(experiment):
    source = source_of(experiment)
    (experiment / "pdata/1/1r").write_bytes((experiment / "pdata/1/1i").read_bytes())
    assert source.fid(0) is None


def test_a_stored_real_part_is_phased_by_way_of_the_fid(process, experiment):
    whole = nw.read_spectrum(experiment)
    (experiment / "pdata/1/1i").unlink()
    bench, _ = process(experiment)
    put(bench, "Zero order", 30)
    expected = whole.nmr.phase(30)[10:-10]
    assert_same(bench.spectrum.interp(ppm=expected.ppm), expected, 0.005)


@pytest.mark.parametrize("name", ["bruker/strychnine/10", "jcamp/topspin-link/1H.dx"])
def test_a_real_fid_gives_the_operators_spectrum(data, name):
    source = source_of(data / name)
    stored = source.processed.real[10:-10]
    assert_same(source.from_fid().processed.real.interp(ppm=stored.ppm), stored, 0.02)


def test_what_cannot_apply_is_disabled_with_the_reason(process, spectrum):
    bench, page = process(spectrum.real)
    for label in ("Window", "Zero filling", "Show FID", "Zero order", "Auto", "Pivot"):
        assert controls(page, label)[0].disabled, label
    assert "no FID" in words(bench, "nmrw-process")
    assert "Only the real part" in words(bench, "nmrw-process")
    put(bench, "Flatten baseline", True)
    assert bench.spectrum.equals(spectrum.real.nmr.correct_baseline())


def test_the_pivot_stays_put_and_moving_it_changes_nothing(process):
    bench, page = process()
    opened = bench.spectrum
    press(bench, "Pivot")
    click(bench, 1.5)
    put(bench, "First order", 90)
    assert_same(bench.spectrum, opened.nmr.phase(0, 90, 1.5))
    phased = bench.spectrum
    press(bench, "Pivot")
    click(bench, 3.5)
    assert bench.spectrum is phased
    assert controls(page, "Zero order")[0].value == pytest.approx(18)  # 2 of 10 ppm
    press(bench, "Auto")
    assert_same(bench.spectrum, opened, 0.01)
    assert bench._state.trial is None


def test_a_drag_is_one_edit_though_its_last_move_arrives_after_the_release(process):
    bench, page = process(model=ALANINE)
    opened, state, phasing = bench.spectrum, bench._state, page.children[0]

    async def drag():
        phasing.hold(True)
        for angle in (5, 10):
            controls(page, "Zero order")[0].value = angle
            assert_same(state.trial, opened.nmr.phase(angle))
        assert bench.spectrum is opened
        phasing.hold(False)
        controls(page, "Zero order")[0].value = 15
        await asyncio.sleep(0.55)  # a timer that is due after the panel's own
        bench.wait(60)

    asyncio.run(drag())
    assert_same(bench.spectrum, opened.nmr.phase(15))
    assert (state.trial, len(bench.session)) == (None, 2)
    press(bench, "Undo")
    assert bench.spectrum is opened


@given(st.floats(-180, 180), st.floats(-900, 900), st.floats(-1, 9), st.floats(-3, 3))
def test_a_reference_does_not_disturb_the_phase(p0, p1, pivot, shift):
    phased = _steps.Phase(p0, p1, pivot).set_in(Source("", SHORT, {"fft": {}}))
    moved = _steps.with_reference(phased, 1 + shift, 1)
    np.testing.assert_array_equal(moved.processed, phased.processed)
    again = _steps.Phase.of(moved, 4.0).set_in(moved)
    assert_same(again.processed, moved.processed)


SHORT = nw.example()[:256]


def test_a_picked_peak_gets_its_shift_and_the_model_moves_along(process):
    bench, _ = process(model=ALANINE)
    bench.view = (1, 2)
    area = bench.result.table.loc["ala", "area"]
    for clicked, shift in ((1.914, "2.01"), (2.007, "1.71")):
        press(bench, "Click a peak")
        click(bench, clicked)
        put(bench, "The true shift", shift)
        moved = float(shift) - 1.91
        assert bench.result.table.loc["ala", "ppm"] == pytest.approx(1.48 + moved, abs=1e-4)
        assert bench.view == pytest.approx((1 + moved, 2 + moved), abs=1e-4)
    put(bench, "Reference", "as opened")
    assert bench.model.region == pytest.approx(ALANINE.region)
    assert bench.result.table.loc["ala", "area"] == pytest.approx(area, rel=1e-3)


def test_subtraction_keeps_the_clicked_peak(process):
    bench, _ = process()
    bench.view, opened = (1, 2), bench.spectrum
    press(bench, "Click the tallest")
    click(bench, 1.91)
    height = 1.5 * float(opened.real.sel(ppm=slice(1.9, 1.92)).max())
    assert_same(bench.spectrum, opened.nmr.subtract_peaks(height), 0.01)
    put(bench, "Zero order", 5)
    assert_repeatable(bench._state.document.source)
    put(bench, "Subtract above", "")
    assert_same(bench.spectrum, opened.nmr.phase(5))


def test_a_change_made_during_slow_work_loses_neither(process):
    bench, page = process()
    with bench._state.lock:
        controls(page, "Flatten baseline")[0].value = True
        controls(page, "Window")[0].value = "gaussian"
    bench.wait(60)
    assert {"apodize", "correct_baseline"} <= {s["step"] for s in bench.spectrum.nmr.history}


def test_cancelled_work_leaves_no_trace(process):
    bench, page = process()
    put(bench, "Flatten baseline", True)
    before = bench.spectrum
    with bench._state.lock:
        controls(page, "Zero order")[0].value = 40
        assert bench._state.trial is not None
        bench._state.cancel()
    assert (bench._state.trial, controls(page, "Zero order")[0].value) == (None, 0)
    assert bench.spectrum is before


@pytest.mark.parametrize(
    ("label", "value", "cause"),
    [
        ("lb (Hz)", "-900", "grows past"),
        ("lb (Hz)", "1,5", "decimal point"),
        ("from", "1e9", "whole number"),
        ("Subtract above", "-1", "above zero"),
        ("Reference", "benzene-d6", "no benzene-d6 peak"),
    ],
)
def test_a_bad_setting_is_refused_and_taken_back(process, label, value, cause):
    bench, page = process(model=ALANINE)
    put(bench, "Window", "exponential")
    spectrum, result, shown = bench.spectrum, bench.result, controls(page, label)[0].value
    put(bench, label, value)
    assert cause in words(bench)
    assert bench.spectrum is spectrum
    assert bench.result is result
    assert controls(page, label)[0].value == shown


def test_a_series_gets_one_processing(process):
    values = np.outer([1, -0.5, 2], nw.example().values)
    series = nw.make_fid(values, sw_hz=6000, mhz=600, carrier_ppm=4)
    bench, _ = process(series)
    put(bench, "Window", "exponential")
    put(bench, "Zero order", 25)
    first, source = bench.spectrum, bench._state.document.source
    bench._state.choose_run(1)
    assert_same(bench.spectrum, -0.5 * first)
    np.testing.assert_allclose(source.fid(2), 2 * source.fid(0))
    press(bench, "Undo")
    press(bench, "Undo")
    bench._state.choose_run(2)
    assert_same(bench.spectrum, 2 * first.nmr.phase(-25))


def test_the_fid_switch_and_the_pivot_are_display_only(process):
    bench, _ = process()
    put(bench, "Show FID", True)
    assert bench._state.display.domain == "fid"
    bench._state.show_page(None)
    assert bench._state.display.pivot is None
    assert not bench._state.can_undo


def test_an_example_names_itself_in_its_code():
    source = example_source("overlap")
    assert source.code().startswith("spectrum = nw.example('overlap')")
    assert_repeatable(source)
