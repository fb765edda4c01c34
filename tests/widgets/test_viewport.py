import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.widgets.state import _viewport

FLAT = nw.make_spectrum(np.zeros(10_001), np.linspace(0, 10, 10_001), mhz=500)


@given(st.integers(2, 5000), st.integers(1, 300), st.integers(0, 99))
def test_decimation_keeps_the_ends_and_every_extreme_in_its_place(points, bins, seed):
    ppm, values = np.arange(points, dtype=float), np.random.default_rng(seed).normal(size=points)
    x, y = _viewport.decimated(ppm, values, bins)
    assert len(x) == len(y) <= 2 * bins
    assert (x[0], x[-1]) == (0, points - 1)
    assert (y.min(), y.max()) == (values.min(), values.max())
    places = [np.flatnonzero(values == height)[0] for height in y]
    assert np.abs(places - x).max() <= points / bins


def test_decimation_leaves_slopes_smooth():
    ppm = np.arange(1000.0)
    x, y = _viewport.decimated(ppm, np.array([ppm, -ppm]), 30)
    assert np.array_equal(y, [x, -x])


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize(
    ("other", "mhz", "regions", "cut"),
    [
        (0.01, 500, [], True),
        (0.5, 500, [], False),  # not dwarfed
        (0, 500, [], False),  # nothing else to see
        (0.01, 50, [], False),  # zoomed in
        (0.01, 500, [(4, 5)], False),  # being fitted
    ],
)
def test_only_a_signal_that_dwarfs_others_runs_off_the_scale(noise, other, mhz, regions, cut):
    ppm = FLAT.ppm.values
    values = -1 / (1 + ((ppm - 4.7) / 0.02) ** 2) + other / (1 + ((ppm - 1.5) / 0.005) ** 2)
    values += np.random.default_rng(0).normal(0, noise, len(ppm))
    kept = _viewport.beside_solvent(*_viewport.decimated(ppm, values, 1000), mhz, regions)
    assert kept.max() == values.max()
    assert (kept.min() > -0.01) if cut else (kept.min() == values.min())


def test_the_view_stays_on_the_spectrum():
    assert _viewport.within(FLAT, (-95, 105)) == (0, 10)
    assert np.ptp(_viewport.within(FLAT, (5, 5))) == pytest.approx(0.008)
    assert _viewport.within(FLAT, (104, 106)) == (8, 10)


@given(st.floats(0.002, 0.5), st.floats(0, 6.3), st.floats(1, 9))
def test_a_simplified_line_keeps_its_shape_with_few_points(width, phase, centre):
    ppm = FLAT.ppm.values
    values = (np.exp(1j * phase) / (1 + 1j * (ppm - centre) / width)).real
    x, y = _viewport.simplified(ppm, values, 1e-3, 1000)
    assert len(x) < 250
    assert np.abs(np.interp(ppm, x, y) - values).max() < 4e-3


@given(st.floats(-5, 5), st.floats(0.01, 10), st.floats(0.01, 1000))
def test_gain_divides_the_span_and_keeps_the_baseline_in_sight(low, height, gain):
    bottom, top = _viewport.heights(low, low + height, 1)
    assert bottom < low < low + height < top
    under, over = _viewport.heights(low, low + height, gain)
    assert over - under == pytest.approx((top - bottom) / gain)
    assert under < np.clip(0, low, low + height) < over
