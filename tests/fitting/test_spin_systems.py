"""Spin systems as components: exact curves, rough starts, errors, ties, tables and files."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.fitting.engine._problem import Problem
from tests import spin_cases as cases
from tests.spin_cases import MHZ, SYSTEMS

AB, ABX = SYSTEMS["AB"], SYSTEMS["ABX"]
TIME = np.arange(4096) / 1600


def fitted(system, start=None, *others, region=None, seed=0, **options):
    spectrum = cases.spectrum_of([system.replace(fwhm=1.0), *others], seed=seed, phase=20)
    start = start or cases.rough(system, np.random.default_rng(seed))
    return nw.fit(spectrum, nw.Model([start], region or cases.regions(system), **options))


def assert_found(result, system, errors=4.5):
    row = result.table.loc["S"]
    for name, value in cases.numbers(system).items():
        assert abs(row[name] - value) < errors * row[f"{name}_stderr"], name
    assert result.reduced_chi2 < 1.3


@pytest.fixture(scope="module")
def abx():
    return fitted(ABX)


def test_the_lines_of_an_ab_follow_its_formula():
    result = fitted(AB)
    row = result.table.loc["S"]
    j, apart = abs(row["j_0_1"]), (row["ppm_1"] - row["ppm_0"]) * MHZ
    d = np.hypot(apart, j)
    hz = np.array([-d - j, j - d, d - j, d + j]) / 2
    np.testing.assert_allclose(result.lines["ppm"], row["ppm"] + hz / MHZ, atol=1e-9)
    np.testing.assert_allclose(
        result.lines["area"], row["area"] * (1 + np.array([-j, j, j, -j]) / d) / 4
    )


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_density_matrix_fid_is_simulated_and_fitted_from_a_rough_start(name):
    system = SYSTEMS[name]
    carrier = np.mean(cases.regions(system))
    exact = 2 * cases.density_matrix_fid(system, TIME, carrier) * np.exp(-np.pi * 1.1 * TIME)
    acquisition = {"sw_hz": 1600, "mhz": MHZ, "carrier_ppm": carrier}
    true = system.replace(fwhm=1.1, area=2.0)
    simulated = nw.simulate(true, points=len(TIME), domain="fid", **acquisition)
    np.testing.assert_allclose(simulated, exact, atol=1e-6)

    noise = 0.003 * np.random.default_rng(1).standard_normal(2 * len(TIME)).view(complex)
    spectrum = nw.make_fid(exact * np.exp(0.5j) + noise, **acquisition).nmr.fft()
    start = cases.rough(system, np.random.default_rng(2))
    result = nw.fit(spectrum, nw.Model([start], cases.regions(system)))
    assert_found(result, system)
    assert result.table.loc["S", "area"] == pytest.approx(2, rel=0.01)
    assert (result.table.loc["S", "pattern"], result.warnings) == (system.pattern, [])


@pytest.mark.parametrize(
    "lineshape", ["lorentz", "gauss", "voigt", "pseudo-voigt", "power", "learned"]
)
@pytest.mark.parametrize("name", ["ABX3", "AA'BB'"])
def test_the_jacobian_is_that_of_finite_differences(name, lineshape):
    system = SYSTEMS[name].replace(fwhm=1.5, area=2.0, terms={"phase_own": 5})
    doublet = nw.Multiplet("d", 3.6, "d", nw.Tie("S", quantity="j_0_2"), fwhm=1.0, area=1.0)
    model = nw.Model(
        [system, doublet], cases.regions(system), lineshape=lineshape, terms={"phase": 9}
    )
    problem = Problem.of(cases.spectrum_of([system], points=2048, dead_time=1e-4), model)
    quantities = problem.quantities
    values, free = quantities.given(), quantities.leader == np.arange(len(quantities))
    rows = problem.levelled(problem.linearised(values, free)[1])
    for row, index in zip(
        rows[: free[: quantities.shape.start].sum()], np.flatnonzero(free), strict=False
    ):
        step = np.zeros(len(values))
        step[index] = 1e-3 / (MHZ if index in quantities.places else 1)
        below, above = (problem.residual(quantities.tied(values + s)) for s in (-step, step))
        slope = (below - above) / (2 * step[index])
        assert np.abs(row - slope).max() <= 2e-3 * np.abs(slope).max() + 1e-8, quantities.keys[
            index
        ]


@pytest.mark.parametrize("lineshape", ["gauss", "voigt", "pseudo-voigt", "power", "learned"])
def test_every_lineshape_fits(lineshape):
    made = nw.Shape([0, 0.7], [0, 0.3], [0.7, 0.3]) if lineshape == "learned" else lineshape
    spectrum = cases.spectrum_of([ABX.replace(fwhm=1.2)], lineshape=made)
    start = cases.rough(ABX, np.random.default_rng(0)).replace(lineshape=lineshape)
    assert_found(nw.fit(spectrum, nw.Model([start], cases.regions(ABX))), ABX)


@settings(max_examples=8)
@given(st.floats(6, 60), st.floats(10, 18), st.floats(2, 5), st.floats(7, 11), st.integers(0, 99))
def test_any_abx_is_found(apart, geminal, small, large, seed):
    couplings = {(0, 1): -geminal, (0, 2): small, (1, 2): large}
    system = nw.SpinSystem("S", (2.7, 2.7 + apart / MHZ, 4.2), couplings)
    assert fitted(system, seed=seed).reduced_chi2 < 1.2


def test_thousands_of_lines_give_the_density_matrix_fid():
    couplings = {(a, b): 4.0 + a + b / 2 for a in range(7) for b in range(a + 1, 7)}
    system = nw.SpinSystem("S", np.linspace(2, 2.1, 7), couplings, fwhm=3.0, area=1.0)
    exact = cases.density_matrix_fid(system, TIME[:600] * 4, 2) * np.exp(-12 * np.pi * TIME[:600])
    made = nw.simulate(system, mhz=MHZ, sw_hz=400, carrier_ppm=2, points=600, domain="fid")
    np.testing.assert_allclose(made, exact, atol=1e-6)


def test_errors_match_the_scatter_over_noise():
    true, scores = AB.replace(fwhm=1.0, area=1.0), []
    wanted = cases.numbers(AB) | {"ppm": 2.57, "fwhm": 1.0, "area": 1.0}
    for seed in range(60):
        spectrum = cases.spectrum_of(
            [true], seed=seed, noise=0.03, sw_hz=400, carrier_ppm=2.5, points=1024
        )
        row = nw.fit(spectrum, nw.Model([true], (2.45, 2.7))).table.loc["S"]
        scores.append([(row[k] - value) / row[f"{k}_stderr"] for k, value in wanted.items()])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=0.3)


def test_exchanged_couplings_and_a_wrong_relative_sign_are_mended():
    system = SYSTEMS["ABC"]
    assert_found(fitted(system, system.replace(j={(0, 1): 3.6, (0, 2): 5.8, (1, 2): -12})), system)
    result = fitted(system, system.replace(j={(0, 1): 5.8, (0, 2): 3.6, (1, 2): 12}))
    row = result.table.loc["S"]
    assert result.reduced_chi2 < 1.2
    assert row["j_0_1"] * row["j_1_2"] < 0 < row["j_0_1"] * row["j_0_2"]
    assert "other sign" in result.warnings[0]


@pytest.mark.parametrize(
    "name", ["dichlorobenzene", pytest.param("tetrahydrofuroic-acid-300", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("seed", [None, 1])
def test_published_analyses_are_found_from_rough_starts(data, name, seed):
    spectrum, entry = cases.published(data, name)
    start, true = entry["start"], entry["published"]
    if seed:
        start = cases.scattered(true, spectrum.attrs["mhz"], np.random.default_rng(seed))
    model = nw.Model([cases.as_published(entry, start)], entry["regions"], lineshape="lorentz")
    shift, coupling = cases.worst_errors(nw.fit(spectrum, model), true)
    assert shift < 0.1
    assert coupling < 0.05


def test_signs_show_only_under_strong_coupling():
    strong = fitted(SYSTEMS["ABC"]).signs()
    assert strong["determined"].all()
    weak = fitted(SYSTEMS["ABC"].replace(ppm=(1.0, 4.0, 7.0))).signs()
    assert weak["determined"].tolist() == (weak["j"].abs() == weak["j"].abs().max()).tolist()


def test_another_solution_is_told_of():
    # The AB part of an ABX has two solutions, which only the X part tells apart.
    true = nw.SpinSystem("S", (2.7, 2.712, 4.2), {(0, 1): -15, (0, 2): 11, (1, 2): 3})
    result = fitted(true, true, region=(2.58, 2.83))
    assert [text for text in result.warnings if "Another solution fits as well" in text]
    assert fitted(true, true).warnings == []


def test_unknown_values_are_estimated():
    result = fitted(AB, nw.SpinSystem("S", (None, None), None))
    assert_found(result, AB.replace(j=15.1))


def test_a_spin_outside_the_region_stays_as_given():
    result = fitted(ABX, ABX.replace(ppm=(2.685, 2.755, 3.89)), region=(2.55, 2.9))
    row = result.table.loc["S"]
    assert row[["ppm_2", "j_0_2", "area"]].tolist() == pytest.approx([3.89, 8.8, 1], rel=0.01)
    assert np.isnan(row["ppm_2_stderr"])
    assert ["without an error: ppm_2 of 'S'" in warning for warning in result.warnings] == [True]


def test_a_system_without_signal_keeps_its_start():
    start = AB.replace(ppm=(5.54, 5.6))
    result = fitted(AB, start, region=(5.4, 5.7))
    assert result.model["S"].ppm == start.ppm
    assert "no signal" in result.warnings[0]


def test_beside_multiplets_with_ties_both_ways():
    others = [
        nw.Multiplet("t", 2.73, "t", 8.8, fwhm=1.0, area=0.6),
        nw.Multiplet("d", 2.86, "d", 17.5, fwhm=1.0, area=0.5),
    ]
    spectrum = cases.spectrum_of([ABX.replace(fwhm=1.0), *others], phase=-30)
    couplings = {(0, 1): nw.Param(-15, -20, -10), (0, 2): nw.Tie("t"), (1, 2): 4.3}
    components = [
        nw.SpinSystem("S", (2.687, 2.752, nw.Param(3.89, vary=False)), couplings, fwhm=nw.Tie("d")),
        nw.Multiplet("t", 2.734, "t", 8.0),
        nw.Multiplet("d", 2.865, "d", nw.Tie("S", quantity="j_1_0", scale=-1)),
    ]
    result = nw.fit(spectrum, nw.Model(components, [(2.55, 2.95), (3.8, 4.0)]))
    table = result.table
    assert table["area"].tolist() == pytest.approx([1, 0.6, 0.5], rel=0.01)
    assert table.loc["S", "j_0_2"] == table.loc["t", "j1"] == pytest.approx(8.8, abs=0.02)
    assert table.loc["d", "j1"] == -table.loc["S", "j_0_1"] == pytest.approx(17.5, abs=0.02)
    assert table.loc["d", "j1_stderr"] == pytest.approx(table.loc["S", "j_0_1_stderr"])
    assert (table.loc["S", "ppm_2"], result.warnings) == (3.89, [])


def test_real_data_and_a_phase_for_each_region():
    spectrum = cases.spectrum_of([ABX.replace(fwhm=1.0)]).nmr.phase(0, 300, pivot=3.2)
    model = nw.Model(
        [cases.rough(ABX, np.random.default_rng(3))], cases.regions(ABX), phase="linear"
    )
    assert_found(nw.fit(spectrum.real, model), ABX)
    apart = nw.fit(spectrum, model.replace(phase="per-region"))
    assert apart.table.loc["S", "j_0_1"] == pytest.approx(-17.5, abs=0.1)


def test_the_result_shows_it(abx):
    assert abx.report() == "2.68, 2.76, 3.89 (ABX, JAB = -17.5, JAX = 8.8, JBX = 3.7 Hz)"
    names = ["ppm", "ppm_0", "ppm_1", "ppm_2", "j1", "j_0_1", "j_0_2", "j_1_2", "fwhm", "area"]
    assert abx.table.columns[1:-3:2].tolist() == names
    assert abx.lines["area"].sum() == pytest.approx(abx.table.loc["S", "area"])
    assert abx.to_lmfit()["S_j_0_1"].stderr == abx.parameters.loc[("S", "j_0_1"), "stderr"]
    assert len(abx.plot().axes) >= 2
    assert "ABX" in repr(abx)


def test_the_bootstrap_agrees_with_the_errors(abx):
    row = abx.bootstrap(200, seed=0, progress=False).loc["S"]
    for name in ("ppm", "ppm_1", "j_0_1", "area"):
        width = row[f"{name}_high"] - row[f"{name}_low"]
        assert width == pytest.approx(3.92 * row[f"{name}_stderr"], rel=0.3)
    assert row["resolved"]


def test_its_lines_can_be_assigned():
    result = fitted(nw.SpinSystem("S", (2.5, 3.1), {(0, 1): 7.0}))
    table = nw.assign_multiplets(result, progress=False).table
    assert table["pattern"].tolist() == ["d", "d"]
    assert table["j1"].tolist() == pytest.approx([7, 7], abs=0.02)


def test_it_survives_files_sessions_and_scripts(abx, tmp_path):
    model = nw.Model(
        [SYSTEMS["AA'BB'"].replace(notation="AA'XX'"), SYSTEMS["ABX3"].replace(name="T")]
    )
    for copy in (nw.Model.from_json(model.to_json()), pickle.loads(pickle.dumps(model))):
        assert (copy, hash(copy)) == (model, hash(model))
    nw.Session(tmp_path / "s.nc").append(abx)
    session, names = nw.Session(tmp_path / "s.nc"), {}
    assert session[0].table.equals(abx.table)
    assert session.dataset["j_0_1"].attrs["units"] == "Hz"
    exec(session.to_script(), names)
    assert names["results"][0].table.equals(abx.table)


def test_its_notation_follows_from_the_shifts():
    assert [system.pattern for system in SYSTEMS.values()] == list(SYSTEMS)
    assert nw.SpinSystem("S", (6.5, 1.0, 4.0)).pattern == "AMX"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"ppm": 2.5}, "shift of each spin"),
        ({"j": {(0, 3): 7}}, "from 0 to 2"),
        ({"j": {(1, 1): 7}}, "different spins"),
        ({"j": {(0, 1): 7, (1, 0): 7}}, "comes once"),
        ({"j": [7, 3, 2]}, "pairs of spins"),
        ({"j": {(0, 1): "7"}}, "j_0_1 of 'S'"),
        ({"counts": (1, 2)}, "each of its 3 shifts"),
        ({"counts": (1, 0, 1)}, "whole number"),
        ({"notation": "AB"}, "capital letter"),
        ({"counts": (1, 1, 37)}, "37 equivalent spins.*limit"),
        ({"ppm": range(10**9), "j": {}}, "limit is 60 shifts"),
    ],
)
def test_bad_systems_are_refused_with_the_reason(arguments, words):
    with pytest.raises(nw.InputError, match=words):
        ABX.replace(**arguments)


def test_what_cannot_hold_is_refused():
    with pytest.raises(nw.InputError, match="first-order model of an echo"):
        nw.Model([AB], j_evolution=True)
    with pytest.raises(nw.InputError, match="scale=-1"):
        nw.Model([AB, nw.Multiplet("d", 1, "d", nw.Tie("S"))])
    with pytest.raises(nw.InputError, match="j_0_2"):
        nw.Model([ABX, nw.Multiplet("d", 1, "d", nw.Tie("S"))])
