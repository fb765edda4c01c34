"""Multiplets that are clicked one by one in a crowd, and the work that a good start takes."""

import numpy as np
import pytest

import nmrwidgets as nw
from tests import hard_cases
from tests.real_cases import CROWDS, clicked_in_turn, ends_right

CROWD = [
    nw.Multiplet("left", 1.030, "d", 7.0, fwhm=1.3, area=2.0),
    nw.Multiplet("one", 0.9535, "d", 6.2, fwhm=2.0, area=1.0),
    nw.Multiplet("other", 0.9433, "d", 6.1, fwhm=2.0, area=1.0),
    nw.Multiplet("right", 0.915, "t", 7.4, fwhm=1.3, area=0.7),
]


@pytest.mark.parametrize("true", CROWD, ids=lambda each: each.name)
def test_a_lone_click_gets_its_own_signal_among_others(true):
    spectrum = nw.simulate(CROWD, mhz=600, noise=1e-3, seed=0)
    model = nw.Model([nw.Multiplet("a", true.ppm + 0.0005, true.pattern)], (0.87, 1.07))
    result = nw.fit(spectrum, model)
    for each in (result, nw.fit(spectrum, result.model)):
        row = each.table.loc["a"]
        assert row["ppm"] == pytest.approx(true.ppm, abs=5e-4)
        assert row["j1"] == pytest.approx(true.j[0], abs=0.3)
        assert row["area"] == pytest.approx(true.area, rel=0.2)
        assert abs(each.phase) < 3 and each.warnings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_clicks_on_the_methyls_of_a_medium_end_right(data, seed):
    table = clicked_in_turn(data, "DMEM methyls", seed).table
    ppm, _, j = zip(*CROWDS["DMEM methyls"].signals, strict=True)
    assert table["ppm"].sort_index().tolist() == pytest.approx(ppm, abs=0.001)
    assert table["j1"].sort_index().tolist() == pytest.approx(j, abs=0.5)
    # Each is a methyl group, and the medium has as much of each of the three amino acids.
    assert (table["area"] / table["area"].mean()).tolist() == pytest.approx([1] * 6, abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("crowd", "seed"), [("serum methyls", 4), ("menthol methyls", 1), ("urine methyls", 0)]
)
def test_clicks_in_other_real_crowds_end_right(data, crowd, seed):
    """In the first a triplet is drawn to an unclicked doublet; in the second two lines cross."""
    result = clicked_in_turn(data, crowd, seed)
    assert ends_right(result, crowd), result.table


def test_methyl_doublets_that_share_a_line_get_a_methyls_couplings():
    """With the inner lines crossed, 7.35 and 8.05 Hz give the very same spectrum."""
    true = [(0.9331, 6.5), (0.9486, 7.2)]
    doublets = [nw.Multiplet(str(j), ppm, "d", j, fwhm=1.8, area=1) for ppm, j in true]
    spectrum = nw.simulate([*doublets, nw.Multiplet("s", 0.88, area=0.1)], mhz=500, seed=0)
    crossed = [nw.Multiplet("a", 0.93395, "d", 7.35), nw.Multiplet("b", 0.94775, "d", 8.05)]
    table = nw.fit(spectrum, nw.Model(crossed, (0.85, 1.03))).table
    assert table["j1"].tolist() == pytest.approx([6.5, 7.2], abs=0.2)


@pytest.mark.parametrize(("pattern", "j"), [("dt", (10, 11.4)), ("ddt", (6.6, 8.6, 9.0))])
def test_near_couplings_go_to_their_own_splittings(pattern, j):
    true = nw.Multiplet("a", 3, pattern, j, fwhm=1.2)
    spectrum = nw.simulate([true], mhz=400, noise=3e-4, seed=0)
    found = nw.fit(spectrum, nw.Model([nw.Multiplet("a", 3.001, pattern)], (2.85, 3.15)))
    *doublets, triplet = found.model.components[0].j
    assert [*sorted(doublets), triplet] == pytest.approx(j, abs=0.05)


@pytest.mark.parametrize(("make", "most"), [(hard_cases.seventeen, 7), (hard_cases.crowd, 14)])
def test_a_good_start_takes_few_evaluations(make, most):
    counts = []
    for spectrum, model, areas in map(make, range(3)):
        table = nw.fit(spectrum, model, progress=(done := []).append).table
        assert (abs(table["area"] - areas) < 5 * table["area_stderr"]).all()
        counts.append(done[-1])
    assert np.median(counts) <= most


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "formula"), [("strychnine", "C21H22N2O2"), ("diosgenin", "C27H42O3")]
)
def test_the_model_of_a_whole_spectrum_converges(data, name, formula):
    spectrum = nw.read_spectrum(data / "bruker" / name / "10")
    model = nw.interpret(spectrum, formula=formula).model
    result = nw.fit(spectrum, model, progress=(done := []).append)
    assert result.converged and done[-1] < 500
    changes = result.table["area"] / [component.area for component in model.components] - 1
    assert abs(changes).median() < 0.1
