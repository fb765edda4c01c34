import numpy as np
import pytest

import nmrwidgets as nw
from nmrwidgets.spectra import XI
from tests.spin_cases import density_matrix_fid, numbers

FIELD = {"1H": 300.0, "19F": 3 * XI["19F"]}
J = {(0, 1): 240, (0, 2): 52, (1, 2): 57, (0, 3): 9, (1, 3): 14, (2, 3): 4.5}
MIXED = nw.SpinSystem("S", (-120, -121, 5.9, 5.8), J, nuclei=("F19", "19F", "1H", "1H"), fwhm=1)
RING = {"AA'": 2.3, "XX'": 5.8, "AX": -1.7, "AX'": 9.0}


def ring(fluorine=None, j=RING):
    return nw.SpinSystem.from_notation(
        "S", "AA'A''XX'X''", (6.6, fluorine), j, nuclei=("1H", "19F")
    )


def spectrum_of(system, nucleus, **options):
    return nw.simulate(system, mhz=FIELD[nucleus], nucleus=nucleus, **options)


@pytest.mark.parametrize(("nucleus", "carrier"), [("1H", 5.85), ("19F", -120.5)])
def test_each_nucleus_has_the_lines_of_one_hamiltonian_with_the_others_far_away(nucleus, carrier):
    fid = spectrum_of(MIXED, nucleus, domain="fid", carrier_ppm=carrier, sw_hz=2000, points=400)
    time, mhz = fid.time.values, FIELD[nucleus]
    # A quarter turn from point to point, so that an average over four cancels the far lines.
    far = [
        ppm if own == nucleus else carrier + (ppm * FIELD[own] + 2e9 + step) / mhz
        for step in (0, 500, 1000, 1500)
        for ppm, own in zip(MIXED.ppm, MIXED.nuclei, strict=True)
    ]
    fids = [
        density_matrix_fid(nw.SpinSystem("S", ppm, J), time, carrier, mhz)
        for ppm in np.reshape(far, (4, 4))
    ]
    expected, kept = 2 * np.mean(fids, axis=0) * np.exp(-np.pi * time), np.arange(400) % 4 > 0
    np.testing.assert_allclose((fid.values / fid.values[0])[kept], expected[kept], atol=1e-4)


@pytest.mark.parametrize("nucleus", FIELD)
def test_one_component_fits_the_spectrum_of_either_nucleus(nucleus):
    spectrum = spectrum_of(ring(-107.5), nucleus, noise=1e-4, seed=0)
    start = ring(-107.501, {pair: 1.04 * j for pair, j in RING.items()})
    result = nw.fit(spectrum, nw.Model([start], lineshape="lorentz"))
    found, true = numbers(result.model["S"]), numbers(ring(-107.501 if nucleus == "1H" else -107.5))
    assert found == pytest.approx(true, abs=0.02)
    assert result.table.loc["S", "ppm"] == pytest.approx(6.6 if nucleus == "1H" else -107.5)
    assert not result.warnings


def test_a_series_observes_the_nucleus_of_its_runs():
    pair = nw.SpinSystem("S", (5.0, -120), 50, nuclei=("1H", "19F"))
    runs = [spectrum_of(pair.replace(area=n), "19F", noise=1e-3, seed=n) for n in (1, 2, 3)]
    series = nw.fit_series(runs, nw.Model([pair], lineshape="lorentz"))
    np.testing.assert_allclose(series["area"].values.ravel(), [1, 2, 3], rtol=0.01)


def test_an_unknown_shift_of_another_nucleus_stays_unknown():
    spectrum = spectrum_of(ring(-107.5), "1H", noise=1e-4, seed=0)
    result = nw.fit(spectrum, nw.Model([ring()], lineshape="lorentz"))
    assert result.model["S"].ppm[3] is None
    assert result.reduced_chi2 == pytest.approx(1, abs=0.2)
    assert not result.warnings


def test_strongly_coupled_fluorines_show_their_difference_to_the_protons():
    spectrum = spectrum_of(MIXED, "1H", noise=1e-5, seed=0)
    start = MIXED.replace(ppm=(-120, -121.05, 5.9, 5.8), j={**J, (0, 1): nw.Param(240, vary=False)})
    fitted = nw.fit(spectrum, nw.Model([start], lineshape="lorentz")).model["S"]
    assert fitted.ppm[:2] == (-120, pytest.approx(-121, abs=0.005))


@pytest.mark.parametrize("system", [MIXED, ring(), ring(-107.5)._observed_as("19F")])
def test_equivalent_values_give_the_same_lines(system):
    quantities = nw.Model([system])._quantities
    spins, values = system._structure, quantities.given()[quantities.blocks[0].own]

    def fid(at):
        lines = spins.lines(at, 300)
        return np.exp(2j * np.outer(np.linspace(0, 1), at[0] * 300 + lines.hz)) @ lines.weights

    others = list(spins.equivalents(values))
    assert len(others) > 2
    for other in others:
        np.testing.assert_allclose(fid(other), fid(values), atol=1e-6)


def test_a_file_and_a_script_keep_the_nuclei():
    model = nw.Model([ring(-107.5)])._observed_as("19F")
    assert nw.Model.from_json(model.to_json()) == model
    assert "nuclei=('1H', '1H', '1H', '19F', '19F', '19F'), observed='19F'" in repr(model)


def test_a_session_keeps_a_fit_of_the_second_nucleus(tmp_path):
    pair = nw.SpinSystem("S", (None, -120), 50, nuclei=("1H", "19F"))
    spectrum = spectrum_of(pair, "19F", noise=1e-3, seed=0)
    result = nw.fit(spectrum, nw.Model([pair], lineshape="lorentz"))
    nw.Session(tmp_path / "fits.nc").append(result)
    stored = nw.Session(tmp_path / "fits.nc")[0]
    assert stored.model == result.model
    np.testing.assert_allclose(stored.residual, result.residual)
    assert 'observed="19F"' in nw.Session(tmp_path / "fits.nc").to_script().replace("'", '"')


def test_nuclei_that_cannot_be_used_are_refused():
    with pytest.raises(nw.InputError, match="of 31P, but a spin system has only 1H, 19F"):
        nw.simulate(MIXED, mhz=121, nucleus="31P")
    with pytest.raises(nw.InputError, match="only spins 1/2"):
        MIXED.replace(nuclei=("2H", "1H", "1H", "1H"))
    with pytest.raises(nw.InputError, match="each of its 4 shifts"):
        MIXED.replace(nuclei="1H")


def test_a_phenyl_ring_gets_its_six_ties():
    j = {"AA'": 1.9, "AB": 7.8, "B'A": 0.6, "A'C": 1.2, (2, 3): 1.4, "BC": 7.4}
    system = nw.SpinSystem.from_notation("S", "AA′BB′C", (7.5, 7.3, 7.2), j)
    assert sum(isinstance(v, nw.Tie) for v in [*system.ppm, *system.j.values()]) == 6
    shifts, couplings = (
        [7.5, 7.5, 7.3, 7.3, 7.2],
        [1.9, 7.8, 0.6, 1.2, 0.6, 7.8, 1.2, 1.4, 7.4, 7.4],
    )
    assert list(numbers(system).values()) == shifts + couplings
    assert system.pattern == "AA'BB'C"


@pytest.mark.parametrize(
    ("j", "free"),
    [(None, 4), (RING, 4), (RING | {"AX": 9.0, "AX''": -1.7}, 4), (RING | {"AX''": 8.0}, 5)],
)
def test_a_threefold_axis_has_mirror_planes_unless_the_couplings_deny_it(j, free):
    couplings = ring(j=j).j
    assert len(couplings) == 15
    assert sum(not isinstance(value, nw.Tie) for value in couplings.values()) == free


def test_counts_follow_their_letters():
    system = nw.SpinSystem.from_notation("S", "A₂B₃", (2.6, 1.2), 7.5)
    assert system == nw.SpinSystem("S", (2.6, 1.2), 7.5, counts=(2, 3), notation="A2B3")


@pytest.mark.parametrize(
    ("notation", "j", "message"),
    [
        *[(text, None, "Unknown spin system") for text in ("", "ab", "A'B", "AAB", "A0B", 3)],
        *[(text, None, "no twofold or threefold") for text in ("AA'BB'B''", "A2A'B")],
        ("ABC", None, "each of the letters A, B, C"),
        ("AB", {"AC": 7}, "must name pairs of A, B"),
        ("AA'B", 7, "must name pairs"),
        ("AA'B", {"AB": 7, "A'B": 8}, "AB and A'B are equal by symmetry"),
    ],
)
def test_what_cannot_be_read_is_refused(notation, j, message):
    with pytest.raises(nw.InputError, match=message):
        nw.SpinSystem.from_notation("S", notation, (1, 2), j)
