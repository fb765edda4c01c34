"""Results stand on the plot, and a figure is what the screen shows."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

import nmrwidgets as nw
from nmrwidgets.widgets.layers import printed
from nmrwidgets.widgets.layers._captions import LINE, captions_of, text_width
from nmrwidgets.widgets.state import Document, Job, counting, picking
from tests.widgets.bench import ALANINE, add_region, part, press
from tests.widgets.test_measure import downloaded


@pytest.fixture
def bench(workbench):
    """Alanine's doublet, and acetate's singlet in a region of its own, which is active."""
    bench = workbench(ALANINE)
    add_region(bench, 1.91)
    bench.view = (1.2, 2.1)
    return bench


def plot_of(bench):
    return part(bench, "nmrw-plot")


def click(bench, ppm, height):
    plot_of(bench)._pointer.receive("click", ppm=ppm, height=height, pixel=(1e-3, 3e-3))


def test_every_region_has_its_labels_curves_and_residual(bench):
    plot, state = plot_of(bench), bench._state
    *texts, relative = plot._labels.level.text
    assert texts == ["ala (d)", "1.48", "1.00", "A (s)", "1.91"]
    assert float(relative) == pytest.approx(0.8 / 3, abs=0.01)
    assert len(plot._components.lines.y) == len(plot._residual.band.y) == 2
    for result in bench.results:
        assert result.residual.real.max().item() in plot._residual.line.y
    state.commit(
        state.document.with_job(counting.with_count(state.document.job, "A", 3, "compound"))
    )
    assert plot._labels.level.text[-1] == "3H"
    bench.view = (1.8, 2.0)
    assert plot._labels.level.text.tolist() == ["A (s)", "1.910", "3H"]


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 90), st.floats(0.01, 10), st.integers(250, 1800), st.integers(0, 99))
def test_labels_keep_their_order_and_never_touch(spectrum, count, spread, pixels, seed):
    shifts = np.random.default_rng(seed).uniform(0, spread, count)
    model = nw.Model([nw.Multiplet(f"signal {k}", ppm, "dd") for k, ppm in enumerate(shifts)])
    document = Document(spectrum=spectrum, jobs=(Job(model),))
    captions = captions_of(document, model, (0, 10), pixels)
    assert len(captions.each) == min(count, pixels // LINE)
    assert [c.ppm for c in captions.each] == sorted(c.ppm for c in captions.each)
    middles = np.array([c.place for c in captions.each]) * pixels / 10
    half = (
        np.array(
            [LINE if captions.upright else max(map(text_width, c.lines)) for c in captions.each]
        )
        / 2
    )
    edges = [0, *np.column_stack([middles - half, middles + half]).ravel(), pixels]
    assert np.diff(edges).min() > -1e-6


def test_a_click_on_a_label_or_a_curve_marks_its_row(bench):
    state, view = bench._state, bench.view
    for ppm, height, name in [
        (1.48, 0.95, "ala"),
        (1.7, 0.5, "ala"),
        (1.91, 0.1, "A"),
        (1.486, 0.2, "ala"),
    ]:
        click(bench, ppm, height)
        rows = [
            row for row in part(bench, "nmrw-rows").children if "nmrw-selected" in row._dom_classes
        ]
        assert [row._component for row in rows] == [name] == state.document.job.names
    assert bench.view == view and len(bench.session) == 2


@pytest.mark.parametrize(
    ("view", "ticks"),
    [((0, 9), ".0f"), ((1, 3.3), ".1f"), ((1.4, 1.9), ".2f"), ((1.4, 1.42), ".3f")],
)
def test_the_axis_has_its_unit_and_even_decimals(workbench, view, ticks):
    bench = workbench()
    bench.view = view
    (axis,) = part(bench, "nmrw-spectrum").axes
    assert (axis.label, axis.tick_format) == ("δ ¹H (ppm)", ticks)


def test_a_figure_has_the_labels_and_no_two_overlap(bench):
    bench._state.adjust(peaks=True, integrals=True)
    figure, plot = printed(bench._state), plot_of(bench)
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = figure.axes[0].texts
    on_screen = [*plot._labels.level.text, *plot._measures.shifts.text, *plot._measures.values.text]
    assert sorted(text.get_text() for text in texts) == sorted(on_screen)
    boxes = [text.get_window_extent(renderer) for text in texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)
    press(bench, "Export")
    press(bench, "SVG")
    assert b"<!-- ala (d) -->" in downloaded(bench)[1]


def test_the_figure_of_a_stack_has_the_scale_and_colours_of_the_screen(workbench):
    def sample(area):
        lines = [nw.Multiplet("water", 4.7, area=300), nw.Multiplet("x", 2, area=area)]
        grid = {"mhz": 400, "sw_hz": 4000, "carrier_ppm": 4.7, "points": 8192}
        return nw.simulate(lines, noise=1e-3, seed=area, **grid).rename(f"x{area}")

    bench = workbench(data=sample(2))
    state, other = bench._state, bench._state.document.key
    bench.load(sample(1))
    state.choose(beside=replace(state.beside, keys=(other,), stacked=True))
    picking.add_integral(state, (1.9, 2.1))
    plot, axes = plot_of(bench), printed(state).axes[0]
    span = plot._y.max - plot._y.min
    assert axes.get_ylim() == pytest.approx((plot._y.min, plot._y.max), abs=0.06 * span)
    assert axes.get_ylim()[1] < bench.spectrum.real.max() / 10  # water runs off the scale
    lines = {to_hex(line.get_color()): line.get_ydata() for line in axes.lines[::-1]}
    above = lines[plot._beside.line.colors[0]]
    assert np.median(above) == pytest.approx(np.median(plot._beside.line.y), rel=0.02)
    assert lines[plot._measures.curves.colors[0]].max() < np.median(above)
