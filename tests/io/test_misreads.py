"""Kinds of file that once came out wrong with no word."""

import shutil

import numpy as np
import pytest

import nmrwidgets as nw
from tests import oracle
from tests.io import jcamp_files as jc
from tests.io import vendor_files as vf
from tests.io.vendor_files import warnings_of


@pytest.mark.parametrize("name", ["dept135", "deptq"])
def test_an_edited_fid_has_topspins_sign(data, name):
    folder = data / "misread/edited-13C"
    theirs, ours = (nw.read_spectrum(folder / f"{name}{end}") for end in (".dx", ".fid.dx"))
    assert np.corrcoef(theirs.real, np.interp(theirs.ppm, ours.ppm, ours.real))[0, 1] > 0.999
    again = ours.nmr.autophase()
    assert np.corrcoef(again.real, ours.real)[0, 1] > 0.99
    assert warnings_of(again) == ""


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_autophase_keeps_an_edited_sign_or_says_that_it_chose(named, seed):
    rng = np.random.default_rng(seed)
    signs = rng.permutation([1, 1, -1, -1, -1, -1])
    lines = [oracle.signal(1 + 0.7 * k, area=sign) for k, sign in enumerate(signs)]
    angle = rng.uniform(-180, 180)
    raw = oracle.spectrum(*lines, sw_hz=6000, carrier=3, points=16384, noise=0.01, phase=angle)
    raw = raw.assign_attrs(pulse_program="deptsp135" if named else "mine")
    assert "edited spectrum" in warnings_of(raw.nmr.autophase())
    kept = raw.nmr.phase(8 - angle).nmr.autophase()
    assert warnings_of(kept) == ""
    heights = [float(kept.real.sel(ppm=1 + 0.7 * k, method="nearest")) for k in range(6)]
    assert np.sign(heights).tolist() == signs.tolist()


def test_real_files(data):
    def read(name):
        return nw.read_spectrum(data / "misread" / name)

    padded = read("padded-series.dx")
    assert padded["delay"].values.tolist() == [10, 5, 4, 3, 2, 1, 0.5, 0.25, 0.1, 0.01]
    assert warnings_of(padded) == ""
    assert read("nuts-export.jdx").attrs["nucleus"] == "1H"
    size = abs(read("sequential.jdx").values)
    mirror = len(size) - size.argmax()
    assert size[mirror - 5 : mirror + 6].max() < 0.01 * size.max()
    assert read("spinsolve-phase").nmr.history[-1]["p0"] == pytest.approx(5.8, abs=0.01)
    assert float(read("spinsolve-t1-ms")["delay"].max()) == 10
    assert read("spinsolve-rm").attrs["repetition_time"] == 30
    serum = nw.read_fid(data / "mixtures/serum-chenomx/serum_1.fid")
    assert serum.attrs["repetition_time"] == pytest.approx(2 + 1.5 + 4.002)
    assert nw.read_fid(data / "bruker/aspirin-zip").attrs["nucleus"] == "1H"


@pytest.mark.parametrize(
    ("listed", "settings", "name", "last"),
    [
        ("10\n500,5\n4000\n", {"repTime": 15000}, "delay", 4),
        ("0,01\n0,5\n4\n", {"repTime": 15000}, "delay", 4),
        ("1\n5\n20\n", {"maxDelay": 20}, "delay", 0.02),
        ("1e3\n2e4\n4e5\n", {"Protocol": '"PGSTE"'}, "b", 4e5),
        ("2,6E+07\n5E+08\n4E+09\n", {}, "b", 4e9),
    ],
)
def test_spinsolves_list_is_in_ms_or_s_or_holds_b(tmp_path, listed, settings, name, last):
    folder = vf.write_spinsolve(tmp_path / "x", np.outer([1, 2, 3], vf.signal()), **settings)
    (folder / "delayTimes.txt").write_text(listed)
    series = nw.read_fid(folder)
    assert set(series.coords) == {"run", "time", name}
    assert float(series[name][-1]) == last


@pytest.mark.parametrize(
    ("settings", "recovery"),
    [
        ({"seqfil": "presat", "satmode": "yn", "satdly": 1.5}, 3.5),
        ({"seqfil": "presat", "satmode": "nn", "satdly": 1.5}, 2),
        ({"seqfil": "s2pul", "satmode": "y", "satdly": 1.5}, 2),
        ({"seqfil": "PRESAT", "satmode": "y", "satdly": 1.5, "slpsat": "n"}, 2),
    ],
)
def test_varians_repetition_time_has_the_presaturation(tmp_path, settings, recovery):
    fid = nw.read_fid(vf.write_varian(tmp_path / "a.fid", d1=2, at=1, **settings))
    assert fid.attrs["repetition_time"] == recovery + 1


@pytest.mark.parametrize(
    "factors",
    ["4.9E-05,  0,5,  0,25,  1", "4.9E-05,0,5,0,25,1", "4,9E-05, 0.5, 0,25, 1", "1, 0,5, 0,25, 1"],
)
def test_decimal_commas_among_decimal_points(tmp_path, factors):
    plain = nw.read_fid(jc.saved(tmp_path, jc.ntuples()))
    mixed = nw.read_fid(jc.saved(tmp_path, jc.ntuples(header={"FACTOR": factors})))
    np.testing.assert_array_equal(mixed, plain)
    assert warnings_of(mixed) == warnings_of(plain)


def test_points_are_checked_against_the_stated_first_least_and_greatest(tmp_path):
    wrong = jc.saved(tmp_path, jc.ntuples(header={"FACTOR": "1, 5, 0.25, 1"}))
    assert "as FIRST of R" in warnings_of(nw.read_fid(wrong))
    top = jc.SPECTRUM.real.max()
    for stated, warned in ((top, False), (0, False), (3 * top, True)):
        spectrum = nw.read_spectrum(jc.saved(tmp_path, jc.xydata(header={"MAXY": stated})))
        assert ("as MAX of Y" in warnings_of(spectrum)) == warned


def test_an_absurd_time_axis_is_refused(tmp_path):
    last = f"{(len(jc.FID) - 1) / jc.SW / 1e9}, 0, 0, 2"
    with pytest.raises(nw.InputError, match="time axis is in the wrong unit"):
        nw.read_spectrum(jc.saved(tmp_path, jc.ntuples(header={"LAST": last})))


def test_a_link_that_ends_after_one_whole_spectrum(tmp_path):
    text = jc.linked(one := jc.xydata(), one)
    spectrum = nw.read_spectrum(jc.saved(tmp_path, text[: text.rindex(one)]))
    np.testing.assert_array_equal(spectrum, nw.read_spectrum(jc.saved(tmp_path, one)))
    assert "promises 2 blocks" in warnings_of(spectrum)


@pytest.mark.parametrize("kind", ["NMR SPECTRUM", "NMR PEAK TABLE"])
def test_a_whole_trace_labelled_as_peaks(tmp_path, kind):
    def file(rows):
        pairs = "".join(f"{jc.HZ[k]:.4f}, {jc.SPECTRUM.real[k]:.0f}\n" for k in rows)
        body = f"##PEAK TABLE= (XY..XY)\n{pairs}"
        return jc.saved(tmp_path, jc.block(kind, {**jc.OBSERVE, "XUNITS": "HZ"}, body))

    spectrum = nw.read_spectrum(file(range(len(jc.HZ))))
    assert "labelled as a peak table" in warnings_of(spectrum)
    assert jc.tallest(spectrum) == pytest.approx(
        jc.tallest(nw.read_spectrum(jc.saved(tmp_path, jc.xydata())))
    )
    with pytest.raises(nw.InputError, match="at most peak lists"):
        nw.read_spectrum(file([k for k in range(len(jc.HZ)) if k % 7 in (0, 1)]))


def test_none_is_no_nucleus_and_a_cut_delay_list_is_told(data, tmp_path):
    folder = shutil.copytree(
        data / "bruker/inversion-recovery/1", tmp_path / "1", copy_function=shutil.copyfile
    )
    runs = nw.read_fid(folder).sizes["run"]
    listed = "".join(f"{10 * (k + 1)}m\n" for k in range(runs))
    for text, warned in (
        (listed, False),
        (listed[:-1], False),
        (listed[:-2], True),
        (listed[:12], True),
    ):
        (folder / "vdlist").write_text(text)
        assert ("cut off" in warnings_of(nw.read_fid(folder))) == warned
    acqus = (folder / "acqus").read_text(errors="replace")
    (folder / "acqus").write_text(acqus.replace("NUC1= <1H>", "NUC1= <NONE>"))
    assert nw.read_fid(folder, nucleus="1H").attrs["nucleus"] == "1H"


@pytest.mark.parametrize("form", ["%.6e", "%.4f"])
def test_a_table_that_ends_within_a_number(tmp_path, form):
    spectrum, path = oracle.spectrum(oracle.signal(1), noise=0.01), tmp_path / "a.csv"
    np.savetxt(path, np.c_[spectrum.ppm, spectrum.real], ["%.7f", form], ",")
    text = path.read_text()
    for cut, warned in ((None, False), (-1, False), (-2, True)):
        path.write_text(text[:cut])
        assert ("cut off" in warnings_of(nw.read_spectrum(path, mhz=500))) == warned
