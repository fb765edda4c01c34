import shutil

import numpy as np
import pytest

from nmrwidgets import InputError
from nmrwidgets.io._read import read_fid, read_spectrum
from nmrwidgets.processing._sampling import sampling_of
from tests.io.simulated import SW, decay, filtered, write_fid, write_procs, write_spectrum

DELAY = 67.984
RAW = filtered(2000, DELAY)
LENGTH = (2000 - 68 - 1) / SW
# A receiver phase and a late start, and the phases with which TopSpin would undo them.
TURNED = filtered(2000, DELAY - 0.1) * np.exp(1j * np.radians(40))
PHASES = {"PHC0": 40 + 18 - 180 * DELAY, "PHC1": -36}


def stored(folder, size=4096, raw=TURNED, **settings):
    write_fid(folder, raw)
    return write_spectrum(folder, raw, DELAY, size, **{**PHASES, **settings})


def misfit(spectrum):
    """How far the spectrum is from the true lines sent through its history, over its height."""
    sampling = sampling_of(spectrum)
    time = sampling.dwell * np.arange(sampling.points)
    hz = (spectrum["ppm"].values - spectrum.carrier_ppm) * spectrum.mhz
    bins = hz * sampling.dwell * sampling.size
    np.testing.assert_allclose(bins, bins.round(), atol=1e-3)
    expected = np.fft.fft(sampling.weights * decay(time), sampling.size)[bins.round().astype(int)]
    return abs(spectrum.values - expected).max() / abs(expected).max()


def warnings_of(spectrum):
    return " ".join(step["text"] for step in spectrum.nmr.history if step["step"] == "warning")


WINDOWS = [
    {"window": None},
    {"window": lambda t: np.exp(-np.pi * 5 * t), "WDW": 1, "LB": 5},
    {
        "window": lambda t: np.exp(np.pi * 2 * t - np.pi * 2 * t**2 / (2 * 0.3 * LENGTH)),
        **{"WDW": 2, "LB": -2, "GB": 0.3},
    },
    {"window": lambda t: np.sin(np.pi * t / LENGTH), "WDW": 3, "SSB": 0},
    {"window": lambda t: np.cos(np.pi / 2 * t / LENGTH) ** 2, "WDW": 4, "SSB": 2},
]
SIZES = [
    {"size": 1024},
    {"TDeff": 1500},
    {"strip": (1500, 512)},
    {"SF": 400.1302, "NC_proc": 3, "BYTORDP": 1},
    {"DTYPP": 2},
]


@pytest.mark.parametrize("settings", WINDOWS + SIZES)
def test_the_history_says_what_topspin_did(tmp_path, settings):
    spectrum = read_spectrum(stored(tmp_path, **settings))
    # The filter's cut-off lifts the baseline, by a larger share of lines that 5 Hz have lowered.
    assert misfit(spectrum) < (0.006 if settings.get("LB") == 5 else 0.004)
    assert {step["by"] for step in spectrum.nmr.history[1:]} == {"spectrometer"}
    assert not warnings_of(spectrum)


@pytest.mark.parametrize("settings", [*WINDOWS, {"TDeff": 1500}])
def test_a_fid_alone_is_processed_as_the_operator_did(tmp_path, settings):
    theirs = read_spectrum(stored(tmp_path, **settings))
    (tmp_path / "pdata/1/1r").unlink()
    ours = read_spectrum(tmp_path)
    np.testing.assert_allclose(ours["ppm"][1:], theirs["ppm"][:-1], atol=1e-8)
    assert abs(ours.values[1:] - theirs.values[:-1]).max() < 0.004 * abs(theirs).max()
    assert ours.nmr.history[-1] == {
        **theirs.nmr.history[-1],
        "pivot": pytest.approx(ours.carrier_ppm),
        "by": "operator",
    }


def test_a_phase_that_includes_the_filters_delay(tmp_path):
    write_procs(write_fid(tmp_path, RAW), PKNL="no", PHC0=-180 * DELAY, PHC1=360 * DELAY)
    assert misfit(read_spectrum(tmp_path)) < 0.004


@pytest.mark.parametrize(
    ("procs", "by"),
    [
        (None, "reader"),
        ({"PHC0": 0, "PHC1": 0}, "reader"),
        ({"FT_mod": 0, "PHC0": PHASES["PHC0"] + 100}, "reader"),
        ({"FT_mod": 0, **PHASES}, "operator"),
    ],
)
def test_an_unused_phase_is_kept_only_if_it_fits(tmp_path, procs, by):
    write_fid(tmp_path, TURNED)
    if procs:
        write_procs(tmp_path, **procs)
    spectrum = read_spectrum(tmp_path)
    assert spectrum.nmr.history[-1]["by"] == by
    assert misfit(spectrum) < 0.02


def test_a_1r_that_was_never_transformed_is_passed_over(tmp_path):
    stored(tmp_path, FT_mod=0)
    (tmp_path / "pdata/1/1r").write_bytes(bytes(4 * 4096))
    assert misfit(read_spectrum(tmp_path)) < 0.004
    (tmp_path / "fid").unlink()
    with pytest.raises(InputError, match="never transformed"):
        read_spectrum(tmp_path)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"WDW": 9}, "TRAF"),
        ({"WDW": 2, "LB": 1, "GB": 0}, "GM with LB 1"),
        ({"ME_mod": 2, "NCOEF": 32}, "forward linear prediction"),
        ({"TDoff": 8}, "shifted by 4 points"),
        ({"PH_mod": 2}, "magnitude"),
    ],
)
def test_what_cannot_be_described_is_a_warning(tmp_path, settings, words):
    spectrum = read_spectrum(stored(tmp_path, **settings))
    assert words in warnings_of(spectrum)
    assert not sampling_of(spectrum).windows


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_a_reversed_1i_comes_from_the_data(tmp_path, sign):
    file = stored(tmp_path, REVERSE="yes") / "pdata/1/1i"
    (sign * np.fromfile(file, "<i4")).tofile(file)
    assert misfit(read_spectrum(tmp_path)) < 0.004


def test_1r_without_1i_or_fid_or_acqus(tmp_path):
    whole = read_spectrum(stored(tmp_path / "10", AXNUC="<1H>"))
    (tmp_path / "10/pdata/1/1i").unlink()
    (tmp_path / "10/fid").unlink()
    assert read_spectrum(tmp_path / "10").identical(whole.real)
    with pytest.raises(InputError, match="only a spectrum"):
        read_fid(tmp_path / "10")
    alone = read_spectrum(shutil.move(tmp_path / "10/pdata/1", tmp_path / "copy"))
    assert alone.equals(whole.real)
    assert "no acqus" in warnings_of(alone)


def test_faults_in_a_stored_spectrum(tmp_path):
    (stored(tmp_path) / "pdata/1/1i").write_bytes(bytes(100))
    with pytest.raises(InputError, match="1i is cut off"):
        read_spectrum(tmp_path)
    for claim in ({"SI": 2**40}, {"SW_p": 1e-6}):
        with pytest.raises(InputError, match="the limit is"):
            read_spectrum(stored(tmp_path, **claim))
