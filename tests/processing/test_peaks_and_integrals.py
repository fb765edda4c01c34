import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nmrwidgets as nw

SIGNALS = [(7.2, "s", (), 1), (4.1, "q", 7, 2), (3.0, "s", (), -1), (1.2, "t", 7, 3)]


def simulated(seed, shift=0.0, noise=0.02, lb=0.5):
    lines = [
        nw.Multiplet(f"s{k}", p + shift, kind, j, fwhm=1, area=a)
        for k, (p, kind, j, a) in enumerate(SIGNALS)
    ]
    fid = nw.simulate(
        lines,
        mhz=400,
        sw_hz=4000,
        carrier_ppm=4,
        points=16384,
        noise=noise,
        seed=seed,
        domain="fid",
    )
    return fid.nmr.apodize("exponential", lb=lb).nmr.zero_fill().nmr.fft()


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 999), st.floats(0, 0.01))
def test_peaks_are_the_lines_of_either_sign(seed, shift):
    table = simulated(seed, shift).nmr.peaks()
    hz = [2880, 1650.5, 1643.5, 1636.5, 1629.5, 1200, 487, 480, 473]
    np.testing.assert_allclose(table["ppm"] * 400, np.array(hz) + 400 * shift, atol=0.03)
    np.testing.assert_allclose(table["height"][[0, 5]], np.array([1, -1]) * 2 / np.pi / 1.5, 0.01)
    assert table["fwhm"][0] == pytest.approx(1.5, rel=0.03)


@settings(max_examples=15, deadline=None)
@given(st.integers(0, 999), st.floats(-0.002, 0.002))
def test_found_regions_hold_each_signal_above_a_slope(seed, slope):
    spectrum = simulated(seed)
    table = (spectrum + slope * spectrum.ppm).nmr.integrals(unit=(1.2, 3))
    assert table["ppm_from"].tolist() == pytest.approx([p for p, *_ in SIGNALS], abs=0.15)
    np.testing.assert_allclose(table["relative"], [1, 2, -1, 3], atol=0.04)


def test_the_error_is_the_scatter_over_repeated_noise():
    regions = [(7.0, 7.4), (1.1, 1.3)]
    tables = [simulated(seed, noise=0.3).nmr.integrals(regions) for seed in range(150)]
    for name in ("integral", "relative"):
        values, errors = (
            np.array([t[c][1] for t in tables]) for c in (name, f"{name}_uncertainty")
        )
        assert values.std() == pytest.approx(errors.mean(), rel=0.2)
    held = 2 / np.pi * np.arctan(80 / 0.75)
    assert np.mean([t["integral"][0] for t in tables]) == pytest.approx(held, abs=0.01)


def test_without_a_baseline_it_is_integrate_also_for_a_list_and_a_series():
    series, regions = nw.stack([simulated(0), 2 * simulated(1)]), [(1.3, 1.1), (7.0, 7.4)]
    plain = series.nmr.integrate(regions)
    assert plain.dims == ("run", "region")
    assert float(plain[1, 0]) == pytest.approx(series[1].nmr.integrate(regions[0]))
    table = series.nmr.integrals(regions, baseline=False)
    np.testing.assert_allclose(table["integral"], plain.values.ravel())
    assert table["run"].tolist() == [0, 0, 1, 1]


def test_noise_has_no_peaks_and_no_regions():
    for seed in range(10):
        noise = simulated(seed) - simulated(seed, noise=0)
        assert noise.nmr.peaks().empty
        assert noise.nmr.integrals().empty


@pytest.mark.parametrize("path", ["bruker/aspirin-processed/1", "bruker/aspirin-zip"])
def test_aspirin_against_topspin(data, path):
    spectrum = nw.read_spectrum(data / path)
    regions = [(7.598, 7.468), (7.345, 7.227), (7.128, 7.010), (2.341, 2.211)]
    np.testing.assert_allclose(
        spectrum.nmr.integrals(regions)["relative"], [1, 1.069, 0.972, 2.953], 0.015
    )
    peaks = spectrum.nmr.peaks()
    assert peaks["ppm"][peaks["height"].idxmax()] == pytest.approx(2.2942, abs=5e-4)


def test_a_unit_outside_the_regions_is_refused():
    with pytest.raises(nw.InputError, match="No region holds 9"):
        simulated(0).nmr.integrals(unit=9)
