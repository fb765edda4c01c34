import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.fitting._preview import preview
from nmrwidgets.fitting.result._rounding import with_error
from tests import oracle

SPECTRUM = oracle.spectrum(
    oracle.signal(2.25, "td", (3, 11)), oracle.signal(2.35, area=2), noise=0.01, phase=25
)
MODEL = nw.Model(
    [nw.Multiplet("1 α-CH₃", 2.25, "td", (3, 11)), nw.Multiplet("<b>x</b>", 2.35)], (2.2, 2.4)
)


@pytest.fixture(scope="module")
def result():
    return nw.fit(SPECTRUM + 0.01, MODEL)


def test_table(result):
    values = ["ppm", "j1", "j2", "fwhm", "area"]
    paired = [value + end for value in values for end in ("", "_stderr")]
    whole = ["area_uncertainty", "integral", "integral_uncertainty"]
    assert list(result.table) == ["pattern", *paired, *whole]
    assert list(result.table.index) == ["1 α-CH₃", "<b>x</b>"]
    assert result.table.loc["<b>x</b>", ["j1", "j2_stderr"]].isna().all()


def test_parameters_and_covariance_agree_with_the_table(result):
    assert result.parameters.index.names == ["component", "quantity"]
    area = result.parameters.loc[("<b>x</b>", "area")]
    assert area.tolist() == result.table.loc["<b>x</b>", ["area", "area_stderr"]].tolist()
    np.testing.assert_allclose(np.diag(result.covariance), result.parameters["stderr"] ** 2)
    assert (
        np.linalg.eigvalsh(result.covariance / np.outer(*[result.parameters["stderr"]] * 2)).min()
        > 0
    )


def test_to_lmfit(result):
    parameters = result.to_lmfit()
    assert [p.user_data for p in parameters.values()] == list(result.parameters.index)
    assert [[p.value, p.stderr] for p in parameters.values()] == result.parameters.values.tolist()
    assert all(p.vary for p in parameters.values())


def test_curves_add_up(result):
    np.testing.assert_array_equal(result.data, (SPECTRUM + 0.01).sel(ppm=slice(2.2, 2.4)))
    np.testing.assert_allclose(result.curves.sum("component") + result.baseline, result.fitted)
    np.testing.assert_allclose(result.data - result.fitted, result.residual)
    assert result.baseline.real.mean() == pytest.approx(0.01, rel=0.05)
    assert result.residual.real.std() == pytest.approx(result.noise, rel=0.1)
    assert result.noise == pytest.approx(2 * 0.01 * np.sqrt(4096) / 1000, rel=0.05)
    assert result.fitted.attrs == SPECTRUM.attrs


def test_real_data_gives_real_curves():
    result = nw.fit(SPECTRUM.real, MODEL)
    assert {
        a.dtype.kind for a in (result.fitted, result.baseline, result.residual, result.curves)
    } == {"f"}


def test_lines(result):
    lines = result.lines[result.lines["component"] == "1 α-CH₃"]
    np.testing.assert_allclose(
        (lines["ppm"] - 2.25) * 500, [-8.5, -5.5, -2.5, 2.5, 5.5, 8.5], atol=0.05
    )
    np.testing.assert_allclose(lines["area"], np.array([1, 2, 1, 1, 2, 1]) / 8, rtol=0.02)


def test_report_puts_the_largest_coupling_first(result):
    assert result.report() == "2.35 (s), 2.25 (dt, J = 11.0, 3.0 Hz)"


def test_names_stay_text_in_html(result):
    assert "&lt;b&gt;x&lt;/b&gt;" in result._repr_html_()
    assert "<b>x</b>" in repr(result)


def test_a_result_can_travel_to_another_process(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.model == result.model
    np.testing.assert_array_equal(copy.fitted, result.fitted)


def test_changing_the_spectrum_afterwards_leaves_the_result():
    spectrum = SPECTRUM.copy()
    result = nw.fit(spectrum, MODEL)
    assert spectrum.identical(SPECTRUM)
    spectrum *= 2
    np.testing.assert_array_equal(result.data, SPECTRUM.sel(ppm=slice(2.2, 2.4)))


def test_preview_draws_a_model_as_it_stands(result):
    np.testing.assert_allclose(preview(result.spectrum, result.model).fitted, result.fitted)
    rough = preview(SPECTRUM, MODEL)
    assert rough.model["<b>x</b>"].ppm == 2.35
    assert rough.model["<b>x</b>"].area == pytest.approx(2, rel=0.5)


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (7.24812, 0.0123, "7.248 ± 0.012"),
        (4069.3, 480, "4070 ± 480"),
        (-0.00004, 0.02, "0.000 ± 0.020"),
        (3.2e12, 1.5e10, "(3.200 ± 0.015)e12"),
        (1.5, np.nan, "1.5"),
    ],
)
def test_rounding_by_the_error(value, stderr, text):
    assert with_error(value, stderr) == text


@given(st.floats(-1e15, 1e15), st.floats(1e-6, 10))
def test_rounding_loses_little(value, share):
    stderr = share * abs(value) + 1e-12
    text, _, power = with_error(value, stderr).strip("(").partition(")e")
    shown = [float(part) * 10.0 ** int(power or 0) for part in text.split(" ± ")]
    assert shown == pytest.approx([value, stderr], abs=0.06 * stderr)
