"""Find with no region, and the line that follows the table."""

import re

import pytest

import nmrwidgets as nw
from nmrwidgets.widgets.persistence import python_for
from nmrwidgets.widgets.state import _interpreting as interpreting
from tests.interpretation_cases import ACETATE, made
from tests.widgets.bench import controls, enter, press, words

LINE = "δ 4.12 (q, J = 7.1 Hz, 2H), 2.05 (s, 3H), 1.26 (t, J = 7.1 Hz, 3H)."


def line(bench):
    return interpreting.line_of(bench._state.document)


@pytest.fixture
def bench(workbench, tmp_path):
    nw.write(made(*ACETATE, (7.26, 0.4), solvent="CDCl3"), tmp_path / "acetate.nc")
    bench = workbench(data=tmp_path / "acetate.nc", session=tmp_path / "session.nc")
    enter(bench, "Such as C9H8O4", "C4H8O2")
    press(bench, "Find")
    return bench


def pick(bench, name):
    state = bench._state
    with state.lock:
        state.focus(next(k for k, job in enumerate(state.document.jobs) if name in job.names))
        state.choose(picked=name)


def test_the_whole_spectrum_is_one_step(bench):
    assert line(bench) == f"1H NMR (400 MHz, CDCl3) {LINE}"
    assert "<i>J</i> = 7.1" in words(bench, "nmrw-journal")
    assert [each.value for each in controls(bench, "Kind")] == ["solvent", *["compound"] * 3]
    assert bench.model.components[0].pattern == "q"  # and not the solvent's region
    press(bench, "Undo")
    assert not bench._state.document.modelled
    press(bench, "Redo")
    assert line(bench).endswith(LINE)


def test_the_line_follows_counts_and_kinds(bench):
    enter(bench, "Count", "6", index=2)
    assert "2.05 (s, 6H)" in line(bench)
    enter(bench, "Kind", "impurity", index=2)
    assert "2.05" not in line(bench)
    enter(bench, "Kind", "compound", index=0)
    assert "7.26 (s, 1H)" in line(bench)
    enter(bench, "Count", "many", index=0)
    assert "The count" in words(bench)


def test_merging_and_splitting(bench):
    pick(bench, "M3")
    press(bench, "Merge")
    assert line(bench).endswith("2H), 2.05–1.24 (m, 6H).")
    pick(bench, "M3")
    press(bench, "Split")
    assert line(bench).endswith("2H), 2.05 (s, 3H), 1.28–1.24 (m, 3H).")


def test_it_is_resumed_and_replayed(bench, workbench, tmp_path, capsys):
    enter(bench, "Count", "6", index=2)
    expected, names = line(bench), {}
    exec(python_for(bench._state), names)
    assert names["line"] == expected
    bench.close()
    assert line(workbench(data=None, session=tmp_path / "session.nc")) == expected
    exec(nw.Session(tmp_path / "session.nc").to_script(), {})
    assert expected in capsys.readouterr().out


def test_a_bad_formula_changes_nothing(workbench):
    bench = workbench(data=made(*ACETATE))
    enter(bench, "Such as C9H8O4", "acetate")
    press(bench, "Find")
    assert "formula" in words(bench)
    assert not bench._state.document.modelled


def test_a_shift_near_zero_is_no_power_of_ten(workbench):
    model = nw.Model([nw.Multiplet("TMS", 0.0003, fwhm=1, area=1)], (-0.05, 0.05))
    bench = workbench(model, nw.simulate(model, mhz=400, noise=1e-3, seed=0))
    assert re.match(r"<span>0\.000(29|30)\d* <small>± 0\.0000", words(bench, "nmrw-values"))
