"""A fitted spin system as a table of shifts and a matrix of couplings."""

import re

import numpy as np
import pytest

import nmrwidgets as nw
from nmrwidgets.fitting.result._rounding import concise
from tests import spin_cases as cases
from tests.spin_cases import SYSTEMS

FIVE, RING = SYSTEMS["ABCDX"], SYSTEMS["AA'BB'"]


def fitted(system, start=None, regions=None, noise=0.004):
    start = (start or system).replace(fwhm=1.0, area=1.0)
    model = nw.Model([start], regions or cases.regions(system), lineshape="lorentz")
    return nw.fit(cases.spectrum_of([system], noise=noise), model)


@pytest.fixture(scope="module")
def five():
    return fitted(FIVE)


def test_the_frames_hold_the_true_values_within_their_errors(five):
    shifts, matrix = five.shift_table(), five.coupling_matrix("S")
    assert list(shifts.index) == list(matrix.index) == list(matrix.columns) == list("ABCDX")
    assert (abs(shifts["ppm"] - list(FIVE.ppm)) < 4 * shifts["ppm_uncertainty"]).all()
    assert shifts["ppm_uncertainty"].max() < 1e-4
    errors = five.coupling_matrix(uncertainty=True).to_numpy()
    for (a, b), j in FIVE.j.items():
        assert matrix.iloc[a, b] == matrix.iloc[b, a] == pytest.approx(j, abs=4 * errors[a, b])
        assert five.table.loc["S", f"j_{a}_{b}_stderr"] <= errors[b, a] < 0.1
    assert matrix.loc["C", "X"] == 0 and np.isnan(errors[2, 4]) and np.isnan(matrix.loc["A", "A"])


def test_a_large_system_is_reported_in_a_table_below_the_line(five):
    line, _, _, headings, *rows = five.report().splitlines()
    assert line == "2.04, 2.12, 2.33, 2.36, 3.75 (ABCDX)"
    assert headings.split() == ["δ", "A", "B", "C"]
    assert [len(row.split()) for row in rows] == [2, 3, 4, 5, 4]
    decimals, error = re.fullmatch(r"-14\.(\d+)\((\d\d?)\)", rows[1].split()[2]).groups()
    stated = int(error) / 10 ** len(decimals)
    assert stated == pytest.approx(five.coupling_matrix(uncertainty=True).loc["A", "B"], rel=0.35)
    assert five.report("acs").endswith(rows[-1])
    assert "<td>-14." in five.report()._repr_html_() and "<td>-14." in five.report(format="html")
    assert r"\begin{tabular}{lrrrr}" in five.report(format="latex")
    assert "\n" not in five.report("acs", nuclei={"S": 0})


def test_more_noise_leaves_fewer_digits(five):
    def decimals(result):
        return len(re.search(r"-1\d\.(\d+)\(", result.report())[1])

    assert decimals(fitted(FIVE, noise=0.0004)) == decimals(five) + 1


def test_the_display_shows_each_value_once_and_the_name_as_text():
    result = fitted(RING)
    assert "\n" not in result.report()
    assert result.shift_table()["same_as"].tolist() == ["", "A", "", "B"]
    rows = [re.split(r"\s{2,}", line) for line in repr(result).splitlines()[-4:]]
    assert [rows[1][1], rows[2][3], *rows[3][1::2]] == ["= A", "= AB'", "= B", "= AB"]
    assert "j_0_1" not in repr(result) + result._repr_html_()
    named = fitted(SYSTEMS["AB"].replace(name="<b>"))._repr_html_()
    assert "<caption>&lt;b&gt;" in named and "<b>" not in named


def test_values_that_were_not_fitted_are_marked():
    abx = SYSTEMS["ABX"]
    start = abx.replace(j={**abx.j, (0, 2): nw.Param(8.8, vary=False)})
    text = repr(fitted(abx, start, (2.56, 2.88)))
    assert re.search(r"X +3\.89\? +8\.8 fixed +3\.\d+\(\d+\)", text)
    assert "does not determine" in text


def test_a_wrong_name_is_refused(five):
    with pytest.raises(nw.InputError, match=r"one of the spin systems \['S'\]"):
        five.shift_table("T")
    singlet = nw.Multiplet("s", 2.0)
    result = nw.fit(cases.spectrum_of([singlet]), nw.Model([singlet], (1.9, 2.1)))
    with pytest.raises(nw.InputError, match=r"no nw\.SpinSystem"):
        result.coupling_matrix()


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((8.80213, 0.00271), "8.8021(27)"),
        ((-0.00002, 0.00031, 1), "0.0000(3)"),
        ((12.34, 1.5), "12.3 ± 1.5"),
    ],
)
def test_the_error_stands_in_units_of_the_last_digit(numbers, text):
    assert concise(*numbers) == text


def test_another_nucleus_without_a_shift_has_its_couplings():
    j = {"AX": 9.0, "AX'": 5.0, "AA'": 2.0, "XX'": 18.0}
    system = nw.SpinSystem.from_notation("S", "AA'XX'", (7.0, None), j, nuclei=("1H", "19F"))
    result = nw.fit(cases.spectrum_of([system]), nw.Model([system], (6.9, 7.1)))
    shifts = result.shift_table()
    assert shifts["nucleus"].tolist() == ["1H", "1H", "19F", "19F"]
    assert shifts["ppm"].isna().tolist() == [False, False, True, True]
    assert result.coupling_matrix().loc["A'", "X'"] == pytest.approx(9.0, abs=0.05)
    assert re.search(r"X \(19F\) +[89]\.\d+\(\d+\) += AX'\n", repr(result))
