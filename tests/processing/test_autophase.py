import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.io._read import read_fid, read_spectrum
from nmrwidgets.processing._autophase import autophase

SW, MHZ = 4000, 400
FEW = [(-1500, 1), (-420, 0.5), (310, 2), (1300, 0.7)]  # offset and area
angles = st.floats(-180, 180)


def simulate(lines, *, fwhm=2, noise=0, points=8192, fill=2, seed=0):
    time = np.arange(points) / SW
    values = sum(area * np.exp((2j * np.pi * hz - np.pi * fwhm) * time) for hz, area in lines)
    values = values + noise * np.random.default_rng(seed).normal(size=(points, 2)) @ [1, 1j]
    return nw.make_fid(values, sw_hz=SW, mhz=MHZ).nmr.zero_fill(fill).nmr.fft()


def bare(spectrum):
    return nw.make_spectrum(spectrum.values, spectrum["ppm"].values, mhz=MHZ)


def worst_error(found, true, lines):
    """In degrees, at the lines. A second call must leave the spectrum as it is."""
    np.testing.assert_array_equal(autophase(found), found)
    at = {"ppm": [hz / MHZ for hz, _ in lines], "method": "nearest"}
    return abs(np.angle(found.sel(**at).values / true.sel(**at).values, deg=True)).max()


@given(angles, st.floats(-1800, 1800), st.sampled_from([(0, 0.3), (0.02, 2)]))
def test_a_single_line_needs_no_slope(p0, hz, case):
    noise, tolerance = case
    true = simulate([(hz, 1)], noise=noise)
    found = autophase(true.nmr.phase(p0))
    assert worst_error(found, true, [(hz, 1)]) < tolerance
    assert found.nmr.history[-1]["p1"] == 0


@given(angles, st.floats(-1000, 1000), st.integers(0, 99))
def test_a_few_lines_with_a_steep_slope(p0, p1, seed):
    true = simulate(FEW, noise=0.01, seed=seed)
    assert worst_error(autophase(bare(true.nmr.phase(p0, p1))), true, FEW) < 3


@pytest.mark.parametrize("p1", [10, 30, -200])
@pytest.mark.parametrize(
    "settings",
    [
        {"fwhm": 0.3, "points": 1024, "fill": 1},
        {"fwhm": 0.3, "points": 1024, "fill": 8},
        {"fwhm": 60},
    ],
)
def test_truncated_and_broad_lines(settings, p1):
    true = simulate(FEW, **settings)
    most = 4 if settings["fwhm"] == 60 else 3  # such broad lines stand on each other's dispersion
    assert worst_error(autophase(bare(true.nmr.phase(70, p1))), true, FEW) < most


@given(angles)
def test_a_giant_distorted_water_line_is_outvoted(water_phase):
    turn = np.exp(1j * np.radians(water_phase))
    true = simulate(FEW, noise=0.005) + simulate([(0, 500 * turn), (3, -200j * turn)], fwhm=5)
    assert worst_error(autophase(true.nmr.phase(-120, 60)), true, FEW) < 3


def test_a_minority_of_inverted_lines_stays_inverted():
    lines = [*FEW, (-900, -1), (800, -2), (1650, 1)]
    true = simulate(lines, noise=0.01)
    assert worst_error(autophase(true.nmr.phase(150, -140)), true, lines) < 2


@pytest.mark.parametrize("half_width", [0.04, 0.5])
def test_a_slice(half_width):
    doublet = [(396.5, 1), (403.5, 1)]
    true = simulate(FEW + doublet, noise=0.005)
    part = true.nmr.phase(100, 50).sel(ppm=slice(1 - half_width, 1 + half_width))
    assert worst_error(autophase(part), true, doublet) < 3


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("points", [256, 8192])
def test_without_lines_nothing_changes(noise, points):
    spectrum = simulate([(0, 0)], noise=noise, points=points)
    np.testing.assert_array_equal(autophase(spectrum), spectrum)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_it_is_recorded_as_a_phase_step(scale):
    spectrum = simulate(FEW).nmr.phase(40, -90) * scale
    found = autophase(spectrum)
    step = found.nmr.history[-1]
    assert (step["p0"], step["p1"]) == pytest.approx((-40, 90), abs=0.5)
    assert found.identical(spectrum.nmr.phase(step["p0"], step["p1"], step["pivot"]))


@pytest.mark.parametrize(
    ("scales", "delays"), [([-1, -0.4, 0.3, 0.95], None), ([0.6, 0, -1], [3, 1, 0.01])]
)
def test_a_series_gets_one_phase(scales, delays):
    true = xr.concat([simulate(FEW) * scale for scale in scales], "run")
    if delays:
        true = true.assign_coords(delay=("run", delays))
    assert abs(autophase(true.nmr.phase(130, 45)) - true).max() < 0.01 * abs(true).max()


def test_what_cannot_be_phased():
    spectrum = simulate(FEW)
    for data, message in [(spectrum.real, "imaginary"), (spectrum.where(spectrum.ppm > 0), "NaN")]:
        with pytest.raises(nw.InputError, match=message):
            autophase(data)


@pytest.mark.parametrize(
    "name",
    [
        "bruker/strychnine",
        "bruker/diosgenin",
        "bruker/cholesterol-13C",
        "bruker/filter-already-removed-13C",
        "mixtures/urine-mtbls1",
        "mixtures/dmem-medium",
        "replicates/vanillin-13C/4",
        *(f"mixtures/amino-acid-dilution/{tube}" for tube in range(1, 6)),
    ],
)
def test_real_spectra_match_the_operators(data, name):
    theirs, fid = read_spectrum(data / name), read_fid(data / name)
    fid = fid.nmr.apodize("exponential", lb=theirs.nmr.history[1]["lb"])
    ours = autophase(fid.nmr.zero_fill(len(theirs) / len(fid)).nmr.fft())
    np.testing.assert_array_equal(autophase(ours), ours)
    away = abs(ours["ppm"].values[1:] - 4.75) > 0.35
    correlation = np.corrcoef(ours.values.real[1:][away], theirs.values.real[:-1][away])[0, 1]
    # The operator's spectrum of this one has its rolling baseline removed by linear prediction.
    assert correlation > (0.9 if "already-removed" in name else 0.98)


@pytest.mark.parametrize("dead_time", [3e-4, 1.2e-3, 0.01])
@pytest.mark.parametrize("lines", [FEW[:1], FEW[:2], FEW])
@pytest.mark.parametrize("turned", [False, True])
def test_a_known_dead_time_is_offset(dead_time, lines, turned):
    time = np.arange(8192) / SW + dead_time
    values = sum(area * np.exp(0.7j + (2j * np.pi * hz - 2 * np.pi) * time) for hz, area in lines)
    spectrum = nw.make_fid(values, sw_hz=SW, mhz=MHZ, dead_time=dead_time).nmr.zero_fill().nmr.fft()
    found = autophase(spectrum.nmr.phase(100) if turned else spectrum)
    assert found.nmr.history[-1]["p1"] == pytest.approx(-360 * dead_time * SW, abs=2)
    np.testing.assert_array_equal(autophase(found), found)
    ppm, area = lines[0][0] / MHZ, lines[0][1]
    result = nw.fit(found, nw.Model([nw.Multiplet("a", ppm)], region=(ppm - 0.1, ppm + 0.1)))
    assert result.table.loc["a", "area"] == pytest.approx(area, rel=0.01)
    assert abs(result.phase) < 2


@pytest.mark.parametrize("late", [0, 60])
def test_a_fid_without_its_first_points(late):
    """What was cut off is either signal, or a filter's delay before it."""
    lines = [*FEW, (-873, 1), (777, 2), (1651, 1)]
    time = (np.arange(8192) - late) / SW
    values = sum(area * np.exp((2j * np.pi * hz - 2 * np.pi) * time) for hz, area in lines)
    found = autophase(nw.make_fid(values, sw_hz=SW, mhz=MHZ)[60:].nmr.zero_fill().nmr.fft())
    assert found.nmr.history[-1]["p1"] == pytest.approx(-360 * (60 - late), abs=5)
