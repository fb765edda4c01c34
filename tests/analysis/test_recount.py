"""The recount of weak lines, and the odds that it goes by."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import nmrwidgets as nw
from nmrwidgets.analysis.deconvolution import _odds
from tests import oracle
from tests.line_cases import REGION, crowd

USUAL = _odds.Usual(own=1.0, width=1.1, area=1.0, centre=2.3, spread=0.02)


@pytest.mark.parametrize(
    "seed",
    [3001, 3006, 3076, 3272],
    ids=["noise under a line", "a pair as one line", "a crowd as a shape", "three as one line"],
)
def test_weak_lines_are_not_mistaken(seed):
    case = crowd(seed, 4)
    found = np.sort(nw.deconvolve(case.spectrum, REGION).table["ppm"])
    assert found == pytest.approx(case.ppm, abs=0.6 / oracle.MHZ)


@pytest.mark.parametrize("width", [2.5, 4.0])
def test_a_broad_line_among_sharp_ones_stays_one(width):
    lines = [(-20, 1, 1), (-13, 1, 2), (-6, 1, 1), (6, width, width), (18, 1, 1), (25, 1, 1)]
    signals = [oracle.signal(2.3 + hz / oracle.MHZ, decay=w, area=a) for hz, w, a in lines]
    table = nw.deconvolve(oracle.fid(*signals, noise=0.3, seed=1).nmr.fft(), REGION).table
    assert table.sort_values("ppm")["fwhm"].tolist() == pytest.approx(
        [w for _, w, _ in lines], rel=0.2
    )


@pytest.mark.parametrize(("last", "odd"), [(1.05, False), (3.0, True)])
def test_the_density_of_the_widths_is_a_normal_one(last, odd):
    widths = np.array([0.9, 1.0, 1.1, last])
    errors = 0.01 * (np.eye(4) - 0.2)
    total = errors + (0.5 * USUAL.width) ** 2 + (0.1 * USUAL.width) ** 2 * np.eye(4)
    total[3, 3] += odd * (last - USUAL.own) ** 2
    expected = multivariate_normal(np.full(4, USUAL.own), total).logpdf(widths)
    found = _odds._of_widths(widths, errors, USUAL, 0.1)
    assert found == pytest.approx(expected + odd * np.log(_odds._ODD))


@pytest.mark.parametrize("seed", [3002, 3034])
def test_voigt_lines_are_not_tiled_with_pairs_of_lorentzians(seed):
    case = crowd(seed, 10, voigt=True)
    result = nw.deconvolve(case.spectrum, REGION)
    assert (len(result.table), result.model.lineshape != "lorentz") == (len(case.ppm), True)
