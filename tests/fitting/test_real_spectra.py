import numpy as np
import pytest

from tests import real_cases


def test_alanine_is_a_doublet_of_the_known_coupling(data):
    row = real_cases.alanine(data, 1, "lorentz").table.loc["alanine"]
    assert row["j1"] == pytest.approx(7.25, abs=0.15)
    assert row["ppm"] == pytest.approx((1.566 + 1.5543) / 2, abs=0.0005)


def test_alanine_follows_the_concentrations_in_the_well_shimmed_tubes(data):
    np.testing.assert_allclose(
        real_cases.alanine_per_mm(data, [1, 2, 4, 5], "lorentz"), 1, atol=0.06
    )


def test_a_learned_shape_copes_with_the_badly_shimmed_tube_too(data):
    per_mm = real_cases.alanine_per_mm(data, [1, 2, 3, 4, 5], "learned", half=0.08)
    np.testing.assert_allclose(per_mm, 1, atol=0.035)


@pytest.mark.parametrize("run", ["1/10", "2/10", "2/12", "5/11"])
def test_isopropanol(data, run):
    fits = [real_cases.isopropanol(data, run, pattern) for pattern in ("d", "sept")]
    assert max(residual for _, residual in fits) < 0.006
    assert np.ptp([result.model["a"].j[0] for result, _ in fits]) < 0.03


@pytest.mark.parametrize("lineshape", ["lorentz", "learned"])
@pytest.mark.slow
def test_vanillin_repeats(data, lineshape):
    assert real_cases.vanillin_cv(data, together=True, lineshape=lineshape) < 0.0013
