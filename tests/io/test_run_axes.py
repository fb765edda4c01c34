"""The coordinates that a series takes from its files."""

import numpy as np
import pytest

import nmrwidgets as nw
from tests.io.simulated import filtered, write_fid
from tests.io.vendor_files import signal, warnings_of, write_spinsolve, write_varian

GAMMA = 2.6752e8


def array(**values):
    entries = np.zeros(64)
    entries[[int(key[1:]) for key in values]] = list(values.values())
    return "(0..63)\n" + " ".join(map(str, entries))


def ser(folder, files, **changes):
    write_fid(folder, np.tile(filtered(256, 68), (3, 1)), **changes)
    for name, text in files.items():
        (folder / name).write_text(text)
    return nw.read_fid(folder)


def b_by_integration(pulses):
    """For 1 T/m: each pulse is its start, its length and its effective sign."""
    time = np.linspace(0, 0.06, 600_001)
    g = sum(sign * ((time >= start) & (time < start + length)) for start, length, sign in pulses)
    return np.sum((GAMMA * np.cumsum(g) * time[1]) ** 2) * time[1]


def bipolar(start, sign):
    return [(start, 0.002, sign), (start + 0.00222, 0.002, sign)]


@pytest.mark.parametrize(
    ("program", "pulses"),
    [
        ("stegp1s", [(0, 0.002, 1), (0.05, 0.002, -1)]),
        ("ledbpgp2s", bipolar(0, 1) + bipolar(0.05, -1)),
        ("dstebpgp3s", bipolar(0, 1) + bipolar(0.025, -1) + bipolar(0.03, -1) + bipolar(0.055, 1)),
    ],
)
def test_b_of_brukers_sequences(tmp_path, program, pulses):
    timing = {
        "D": array(d16=2e-4, d20=0.05),
        "P": array(p2=20, p30=2000),
        "PULPROG": f"<{program}>",
    }
    series = ser(tmp_path, {"difflist": "2\n20,5\n\n45\n"}, **timing)
    assert list(series["gradient"]) == pytest.approx([0.02, 0.205, 0.45])
    assert series["b"].values == pytest.approx(
        b_by_integration(pulses) * series["gradient"].values ** 2, rel=1e-3
    )


def test_an_unknown_sequence_gets_no_b(tmp_path):
    timing = {"D": array(d20=0.05), "P": array(p30=2000), "PULPROG": "<my_oneshot>"}
    series = ser(tmp_path, {"difflist": "2\n20\n45\n"}, **timing)
    assert "b" not in series.coords
    assert "my_oneshot" in str(warnings_of(series))


@pytest.mark.parametrize(
    ("name", "text", "coordinate", "values"),
    [
        ("vclist", "2\n20\n200\n", "loops", [2, 20, 200]),
        ("vplist", "5\n10u\n0.02m\n", "pulse", [5e-6, 1e-5, 2e-5]),
        ("fq1list", "bf ppm\n-1.5\n0\n7\n", "offset", [-1.5, 0, 7]),
        ("vtlist", "280\n290\n300\n", "temperature", [280, 290, 300]),
    ],
)
def test_brukers_other_lists(tmp_path, name, text, coordinate, values):
    assert list(ser(tmp_path, {name: text})[coordinate]) == pytest.approx(values)
    damaged = ser(tmp_path, {name: text + "what\n"})
    assert coordinate not in damaged.coords
    assert "what" in str(warnings_of(damaged))


def test_cpmg_has_its_echo_times(tmp_path):
    series = ser(
        tmp_path, {"vclist": "2\n20\n200\n"}, PULPROG="<cpmg>", D=array(d20=1e-3), P=array(p2=20)
    )
    assert list(series["delay"]) == pytest.approx([0.00404, 0.0404, 0.404])


def test_a_list_of_experiments_has_times_and_temperatures(tmp_path):
    paths = [
        write_fid(tmp_path / str(k), DATE=1700000000 + 90 * k, TE=280 + 5 * k) for k in range(3)
    ]
    series, session = nw.read_spectrum(paths), nw.Session()
    top = float(abs(series[0]).idxmax())
    fits = nw.fit_series(
        paths, nw.Model([nw.Multiplet("a", top)], (top - 0.1, top + 0.1)), session=session
    )
    for data in (series, fits, session.dataset):
        assert list(data["elapsed"]) == [0, 90, 180]
        assert list(data["temperature"]) == [280, 285, 290]


def test_varian_arrays(tmp_path):
    rows, usual = np.tile(signal(), (3, 1)), {"d1": 4, "at": 1, "seqfil": "s2pul"}
    waits = nw.read_fid(
        write_varian(tmp_path / "a.fid", rows, array="pad", pad=[0, 60, 120], **usual)
    )
    assert list(waits["elapsed"]) == [0, 100, 260]
    dosy = {"gzlvl1": [1e3, 2e3, 3e3], "DAC_to_G": 0.002, "dosygamma": GAMMA, "dosytimecubed": 2e-7}
    series = nw.read_fid(write_varian(tmp_path / "b.fid", rows, array="gzlvl1", **dosy))
    assert list(series["b"]) == pytest.approx(2e-7 * (GAMMA * np.array([0.02, 0.04, 0.06])) ** 2)


def test_timed_spinsolve_folders_are_one_series(tmp_path):
    for k in range(4):
        write_spinsolve(
            tmp_path / f"{k:05}",
            signal() / (k + 1),
            Protocol='"RM"',
            startTime=f'"2025-08-05T10:{2 * k:02}:30.5"',
        )
    (tmp_path / "00002/data.1d").write_bytes(b"")
    series = nw.read_spectrum(tmp_path)
    assert list(series["elapsed"]) == [0, 120, 360]
    assert list(series.real.max("ppm") / series.real.max()) == pytest.approx([1, 1 / 2, 1 / 4])
    assert "00002" in str(warnings_of(series))


def test_a_days_samples_are_no_series(tmp_path):
    for k in range(2):
        write_spinsolve(tmp_path / str(k), Sample=f'"{k}"', startTime=f'"2025-08-05T1{k}:00:00"')
    with pytest.raises(nw.InputError, match="2 experiments"):
        nw.read_spectrum(tmp_path)
