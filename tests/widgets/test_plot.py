"""What the marks hold and what the mouse does, without a browser."""

import threading

import numpy as np
import pytest

import nmrwidgets as nw
from nmrwidgets.widgets.state import _dragging, _edits, _fitter
from nmrwidgets.widgets.state._display import Question
from tests.widgets.bench import ALANINE, BOTH, controls, part, press, words


def plot_of(bench):
    return part(bench, "nmrw-plot")


def report(bench, action, **fields):
    """A message from the page's script."""
    plot_of(bench)._pointer.receive(action, **fields)
    assert bench._state.message.level != "error", bench._state.message


def click(bench, ppm, action="click"):
    report(bench, action, ppm=ppm, height=0.2, pixel=(2e-4, 4e-3))


def labels(bench):
    handles = plot_of(bench)._handles
    return [(grip.key[0], grip.label) for grip in handles.grips[handles.shapes]]


def pull(bench, label, hz, release=True):
    """Drag the handle with this label to the right by `hz`."""
    handles = plot_of(bench)._handles
    grip = next(g for grips in handles.grips.values() for g in grips if g.label == label)
    ppm = grip.ppm - hz / bench.spectrum.attrs["mhz"]
    report(bench, "grab", owner=0, key=list(grip.key))
    report(bench, "drag", owner=0, ppm=ppm)
    if release:
        report(bench, "drop", owner=0, ppm=ppm)
        bench.wait(60)


def drafted(bench, name, quantity):
    return _edits.numbers(bench._state.sketch.model)[name, quantity]


@pytest.mark.parametrize("shown", ["real", "imag"])
def test_the_marks_hold_the_fit_on_a_reversed_axis(workbench, shown):
    bench = workbench(BOTH)
    if shown == "imag":
        press(bench, "Im")
    plot, result = plot_of(bench), bench.result
    assert (plot._x.max, plot._x.min) == bench.view
    lines, half_a_pixel = plot._components.lines, (plot._y.max - plot._y.min) / 460
    for x, y, curve in [
        (plot._fitted.line.x, plot._fitted.line.y, result.fitted),
        (plot._data.line.x, plot._data.line.y, result.data),
        (plot._components.baseline.x, plot._components.baseline.y, result.baseline),
        *zip(lines.x, lines.y, result.curves + result.baseline, strict=True),
    ]:
        drawn = np.interp(curve.ppm, x, y)
        np.testing.assert_allclose(drawn, getattr(curve, shown), atol=half_a_pixel)
    assert plot._residual.line.y.max() == pytest.approx(getattr(result.residual, shown).max())
    assert plot._handles.positions.x == pytest.approx([1.48, 1.32], abs=1e-4)
    bench.model = None
    assert plot._fitted.line.y.size == plot._handles.positions.x.size == 0


def test_the_band_holds_most_of_a_residual_that_is_noise(workbench):
    bench = workbench(BOTH)
    band = plot_of(bench)._residual.band.y.max()
    assert np.mean(abs(bench.result.residual.real) < band) == pytest.approx(0.95, abs=0.025)


def test_a_whole_spectrum_is_thinned_and_keeps_its_tallest_peak(workbench):
    spectrum = nw.example().nmr.zero_fill(8).nmr.fft()
    plot = plot_of(workbench(data=spectrum))
    assert spectrum.size == 131_072
    assert plot._overview.line.y.size < plot._data.line.y.size <= 2000
    assert plot._data.line.y.max() == spectrum.real.max() < plot._y.max


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_vertical_scale_follows_any_intensity(workbench, spectrum, scale):
    plot = plot_of(workbench(ALANINE, spectrum * scale))
    assert 0.7 < plot._data.line.y.max() / plot._y.max < 0.9


def test_the_vertical_scale_is_magnified_and_reset(workbench, spectrum):
    bench = workbench(ALANINE)
    y, view = plot_of(bench)._y, bench.view
    span = y.max - y.min
    press(bench, "Taller")
    report(bench, "magnify", factor=2)
    assert (y.max - y.min, bench.view) == (pytest.approx(span / 4, rel=0.05), view)
    press(bench, "Show all")
    assert (bench._state.display.gain, bench.view) == (1, tuple(spectrum.ppm.values[[0, -1]]))
    press(bench, "Zoom to region")
    assert bench.view == view


def test_no_curve_joins_two_regions(workbench):
    model = nw.Model(BOTH.components, [(1.28, 1.36), (1.44, 1.52)])
    fitted = plot_of(workbench(model))._fitted.line
    assert fitted.x[np.isnan(fitted.y)] == pytest.approx([1.36], abs=1e-3)


def test_other_fits_stay_and_a_trial_hides_them_all(workbench, spectrum):
    bench = workbench(ALANINE)
    plot, state, top = plot_of(bench), bench._state, float(bench.result.fitted.real.max())
    bench.view = (1.2, 1.6)
    state.select_region((1.28, 1.36))
    state.place(1.32)
    bench.wait(60)
    assert plot._fitted.others.y.max() == pytest.approx(top, rel=2e-3)
    state.try_out(-spectrum)
    state.adjust(pivot=1.4)
    assert plot._data.line.y.min() == pytest.approx(-top, rel=0.02)
    assert plot._fitted.others.y.size == plot._fitted.line.y.size == 0
    assert plot._handles.positions.x.size == 0
    assert plot._guides.pivot.x.tolist() == [1.4, 1.4]
    state.try_out(None)
    assert plot._fitted.line.y.size and plot._fitted.others.y.size


def test_the_fid_is_shown_under_its_window_and_zooms(workbench):
    fid = nw.example().nmr.apodize("exponential", lb=2)
    bench = workbench(data=fid)
    press(bench, "FID")
    shown, view = plot_of(bench)._fid, bench.view
    np.testing.assert_allclose(shown.window.y, np.exp(-2 * np.pi * shown.window.x))
    assert shown.line.y.max() == fid.real.max()
    report(bench, "show_times", view=[-1, float(fid.time[-1]) / 2 - 1])
    assert (shown.view, bench.view) == (pytest.approx((0, float(fid.time[-1]) / 2)), view)


def test_a_real_spectrum_offers_neither_fid_nor_imaginary_part(workbench, spectrum):
    bench = workbench(data=nw.make_spectrum(spectrum.real.values, spectrum.ppm.values, mhz=600))
    bench._state.adjust(part="imag", domain="fid")
    plot = plot_of(bench)
    assert controls(plot, "FID")[0].disabled and controls(plot, "Im")[0].disabled
    assert plot._data.line.y.max() == spectrum.real.max()


def test_the_page_gets_all_points_and_the_overview_frames_its_view(workbench, spectrum):
    bench = workbench(ALANINE)
    plot = plot_of(bench)
    for part_ in (spectrum.real, spectrum.imag):
        assert np.array_equal(
            np.frombuffer(plot._pointer.script.numbers, "<f4"), part_.astype("f4")
        )
        press(bench, "Im")
    report(bench, "show", view=[1, 3])
    assert plot._overview.frame.x == pytest.approx([1, 1, 3, 3])


@pytest.mark.parametrize(("ppm", "region"), [(1.4000001, (1.4, 1.53)), (1.6, (1.53, 1.6))])
def test_an_edge_is_dragged_also_past_the_other(workbench, ppm, region):
    bench = workbench(nw.Model([], (1.43, 1.53)))
    report(bench, "grab", owner=2, key=0)
    report(bench, "drop", owner=2, ppm=ppm)
    assert list(bench.model.regions) == [region]


def test_tied_components_move_together_and_fixed_ones_and_parts_of_a_system_stay():
    components = [
        nw.Multiplet("a", 1),
        nw.Multiplet("b", nw.Tie("a", offset=0.2)),
        nw.Multiplet("c", nw.Param(1.5, vary=False)),
        nw.SpinSystem("d", (1.7, 1.8)),
    ]
    moving = _dragging.moving_with(nw.Model(components, (0, 2)))
    assert list(moving.values()) == [["a", "b"], ["a", "b"], [], [], []]


def test_a_question_takes_one_click_and_nothing_is_edited(workbench):
    bench = workbench(ALANINE)
    bench.view, answers, model = (1.4, 1.6), [], bench.model
    bench._state.ask(Question("Where?", answers.append))
    assert plot_of(bench)._pointer.script.facts["pans"]
    click(bench, 1.45)
    click(bench, 1.45, "double_click")
    assert (answers, bench.model) == ([pytest.approx(1.45)], model)


def test_a_drag_moves_the_curve_and_is_neither_result_nor_stored(workbench):
    bench = workbench(ALANINE)
    result, fitted = bench.result, plot_of(bench)._fitted.line
    pull(bench, "ala", -18, release=False)
    assert fitted.x[fitted.y.argmax()] == pytest.approx(1.51, abs=0.007)
    bench.wait(60)
    assert (bench.result, len(bench.session)) == (result, 1)


@pytest.mark.parametrize(("further", "fits"), [(0, 1), (2, 2)])
def test_a_resting_handle_is_fitted_ahead_for_that_place_alone(
    workbench, monkeypatch, further, fits
):
    bench, starts = workbench(ALANINE), []

    def fit(spectrum, model, progress):
        starts.append(model)
        return nw.fit(spectrum, model)

    monkeypatch.setattr(_fitter, "fit", fit)
    pull(bench, "ala", 3, release=False)
    bench.wait(60)
    handles = plot_of(bench)._handles
    place = handles._ppm - further / bench.spectrum.attrs["mhz"]
    report(bench, "drop", owner=0, ppm=place)
    bench.wait(60)
    assert [model.lineshape for model in starts] == ["lorentz"] * fits + ["auto"]
    assert bench.result._record.start["ala"].ppm == pytest.approx(place, abs=1e-9)
    assert len(bench.session) == 2


def test_the_fit_after_a_drag_is_announced_only_if_it_lasts(workbench, gate):
    gate.opened.set()
    bench = workbench(ALANINE)
    state, heard = bench._state, threading.Event()
    gate.opened.clear()
    state.watch(heard.set, "busy")
    with state.lock:  # which keeps the fit from reporting
        state.draft(moved := _edits.moved(state.model, "ala", 1.485))
        state.edit(moved)
        assert state.busy
        assert not heard.is_set()
    assert heard.wait(60)
    with state.lock:
        assert "Fitting" in words(bench)
    gate.opened.set()
    bench.wait(60)
    assert "Fitting" not in words(bench)


@pytest.mark.parametrize(
    ("label", "quantity", "gain"), [("J1", "j1", 2), ("J2", "j2", 1), ("width", "fwhm", 2)]
)
def test_a_line_follows_its_handle(workbench, label, quantity, gain):
    signal = nw.Multiplet("x", 1, "dt", (16, 4), fwhm=1, area=1)
    data = nw.simulate([signal], mhz=600, sw_hz=2400, points=8192, noise=1e-4, seed=0)
    bench = workbench(nw.Model([signal], (0.94, 1.06)), data)
    before = bench.result.table.loc["x", quantity]
    pull(bench, label, 0.5, release=False)
    assert drafted(bench, "x", quantity) == pytest.approx(before + 0.5 * gain)
    pull(bench, label, 0.5)
    assert bench._state.can_undo
    assert bench.result.table.loc["x", quantity] == pytest.approx(before, abs=0.01)


def test_handles_honour_bounds_ties_and_fixed_values(workbench):
    ala = nw.Multiplet("ala", 1.48, "d", nw.Param(7.2, 6, 8), fwhm=nw.Param(1, vary=False))
    lac = nw.Multiplet(
        "lac", nw.Param(1.32, vary=False), "d", nw.Tie("ala", offset=-0.3), fwhm=nw.Tie("ala")
    )
    bench = workbench(BOTH.replace(components=[ala, lac]))
    model = bench.model
    assert labels(bench) == []
    pull(bench, "lac", 20)
    assert (bench.model, labels(bench)) == (model, [("lac", "J")])
    assert "fixed" in words(bench)
    pull(bench, "J", 50, release=False)
    assert (drafted(bench, "ala", "j1"), drafted(bench, "lac", "j1")) == pytest.approx((8, 7.7))
    pull(bench, "J", 50)
    assert bench.model["lac"].j == lac.j


def test_only_the_component_last_selected_or_edited_has_more_handles(workbench):
    bench = workbench(BOTH)
    bench._state.show_page("component", "lac")
    assert labels(bench) == [("lac", "J"), ("lac", "width")]
    bench.model = _edits.with_pattern(bench.model, "ala", "s")
    bench.wait(60)
    assert labels(bench) == [("ala", "width")]
    press(bench, "Show all")
    assert labels(bench) == []


def test_the_handle_of_a_width_reads_as_the_table_does(workbench):
    shim = nw.Shape([0, 0.7, -1.0], [0, 0.3, 1.5], [1, 0.4, 0.3])
    line = nw.Multiplet("t", 1.26, "t", 7.1, fwhm=0.8)
    spectrum = nw.simulate(line, mhz=400, lineshape=shim, noise=1e-4, seed=0)
    bench = workbench(nw.Model([line], (1.2, 1.32)), spectrum)
    handles = plot_of(bench)._handles
    (grip,) = (grip for grip in handles.grips[handles.shapes] if grip.label == "width")
    assert grip.value == pytest.approx(bench.result.table.loc["t", "fwhm"], rel=1e-3)
    assert grip.value > 1.3 * bench.model["t"].fwhm


def test_a_measured_spectrum_has_its_handle_on_a_peak_in_the_region(workbench):
    own, water = nw.Multiplet("a", 3, "t", 7, area=1), nw.Multiplet("w", 4.7, area=30)
    spectrum = nw.simulate([own, water], mhz=400, sw_hz=2000, carrier_ppm=4, points=4096)
    bench = workbench(nw.Model([nw.Measured("A", spectrum)], (2.9, 3.1)), spectrum)
    handles = plot_of(bench)._handles
    assert [grip.ppm for grip in handles.grips[handles.positions]] == [pytest.approx(3, abs=1e-3)]
    pull(bench, "A", 2, release=False)
    assert drafted(bench, "A", "ppm") == pytest.approx(4.7 - 2 / 400, abs=1e-3)
