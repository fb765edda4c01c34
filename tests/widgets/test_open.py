import gc
import os
import shutil
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nmrwidgets as nw
from nmrwidgets.widgets.persistence import _uploads
from nmrwidgets.widgets.state import _folders
from tests.io import simulated
from tests.widgets.bench import controls, enter, part, press, words


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The notebook's folder, with two experiments of one sample."""
    home = tmp_path / "home"
    delay = simulated.ACQUS["GRPDLY"]
    for number in (2, 10):
        raw = simulated.filtered(2000, delay) * number / 10
        experiment = simulated.write_fid(home / "sample" / str(number), raw)
        simulated.write_spectrum(experiment, raw, delay, 4096)
        (experiment / "pdata/1/title").write_text(f"<b>α</b> {number}\nmore", encoding="utf-8")
    (home / "letter.doc").write_text("Dear all")
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.chdir(home)
    return home


def rows(bench):
    return [row.description.split("\u2003") for row in part(bench, "nmrw-rows").children]


def choose(bench, name):
    part(bench, "nmrw-rows").children[[row[0] for row in rows(bench)].index(name)].click()


def type_path(bench, path):
    enter(bench, "Path", str(path))
    press(bench, "Read this path")


def upload(bench, files, piece=5000):
    """Send the messages that the browser does."""
    uploader = part(bench, "nmrw-upload")
    messages = [{"start": {"files": len(files), "size": sum(map(len, files.values()))}}]
    for name, content in files.items():
        for offset in range(0, len(content) or 1, piece):
            data = content[offset : offset + piece]
            pieces = [{"name": name, "offset": offset, "size": len(data)}]
            messages.append({"pieces": pieces, "buffers": [memoryview(data)]})
    for message in [*messages, {"pieces": [], "last": True}]:
        if not uploader.receive(**message):
            return


def files_in(folder, name):
    return {name(file): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_browsing_to_an_experiment_and_on_to_the_next(workbench, folder):
    bench = workbench(data=None)
    assert rows(bench) == [["sample"]]
    choose(bench, "sample")
    assert rows(bench) == [["2", "1H · <b>α</b> 2"], ["10", "1H · <b>α</b> 10"]]
    choose(bench, "10")
    assert bench.spectrum.identical(nw.read_spectrum(folder / "sample/10"))
    bench._state.show_page("open")
    choose(bench, "2")
    assert bench.spectrum.identical(nw.read_spectrum(folder / "sample/2"))


def test_a_folder_or_an_archive_of_several_experiments_is_listed(workbench, folder):
    shutil.make_archive("runs", "zip", folder / "sample")
    bench = workbench(data=None)
    type_path(bench, "sample")
    assert "holds 2 experiments" in words(bench)
    press(bench, "Go to the folder above")
    choose(bench, "runs.zip")
    choose(bench, "2")
    assert bench.spectrum.equals(nw.read_spectrum("sample/2"))


def test_a_big_folder_is_looked_at_one_page_at_a_time(workbench, folder, monkeypatch):
    for number in range(1000):
        (folder / f"run{number}").mkdir()
    looked, recognise = [], _folders.recognise
    monkeypatch.setattr(_folders, "recognise", lambda at: looked.append(at) or recognise(at))
    monkeypatch.setattr(_folders, "_PATIENCE", 60)
    bench = workbench(data=None)
    assert len(looked) < 50
    press(bench, "Next")
    assert rows(bench)[0] == ["run40"]
    enter(bench, "List only", "N99")
    assert len(rows(bench)) == 11


def test_a_folder_that_cannot_be_listed_gives_a_message(workbench, folder, monkeypatch):
    def refuse(path):
        raise PermissionError(13, "Permission denied", str(path))

    bench = workbench(data=None)
    with monkeypatch.context() as patch:  # permissions do not stop a test that is run as root
        patch.setattr(os, "scandir", refuse)
        choose(bench, "sample")
    assert "Permission denied" in words(bench)
    shutil.rmtree(folder / "sample")
    choose(bench, "sample")
    assert "No such file" in words(bench)
    assert rows(bench) == [["sample"]]


def test_a_missing_frequency_is_asked_for(workbench, folder, spectrum):
    np.savetxt("α.csv", np.c_[spectrum.ppm, spectrum.real][::16], delimiter=",")
    bench = workbench(data=None)
    choose(bench, "α.csv")
    assert "α.csv does not state its frequency" in words(bench, "nmrw-lacking")
    enter(bench, "Frequency (MHz)", "-3")
    press(bench, "Continue")
    assert "above zero" in words(bench)
    enter(bench, "Frequency (MHz)", "564.6")
    enter(bench, "Nucleus", "19F")
    press(bench, "Continue")
    assert bench.spectrum.identical(nw.read_spectrum("α.csv", mhz=564.6, nucleus="19F"))
    assert "mhz=564.6, nucleus='19F'" in bench._state.document.source.code()


@pytest.mark.parametrize("form", ["folder", "zip", "loose files"])
def test_an_upload_reads_like_the_experiment(workbench, folder, form):
    experiment = folder / "sample/10"
    if form == "zip":
        shutil.make_archive("mine", "zip", folder / "sample", "10")
        files = {"mine.zip": (folder / "mine.zip").read_bytes()}
    elif form == "folder":
        files = files_in(experiment, lambda file: file.relative_to(folder).as_posix())
    else:
        files = files_in(experiment, lambda file: file.name)
    bench = workbench(data=None)
    upload(bench, files)
    assert bench.spectrum.equals(nw.read_spectrum(experiment))
    source = bench._state.document.source
    assert source.fid(0) is not None
    assert "temporary" not in source.title + source.code()


def test_an_upload_that_is_no_spectrum_is_named_plainly(workbench, folder):
    bench = workbench(data=None)
    upload(bench, {"letter.doc": b"Dear all"})
    assert ">letter.doc is not in a known NMR format" in words(bench)
    assert controls(bench, "Path")


def test_too_large_an_upload_is_refused_before_it_is_sent(workbench, folder):
    bench = workbench(data=None)
    assert not part(bench, "nmrw-upload").receive(start={"files": 1, "size": 2**33})
    assert "8,192 MB" in words(bench)


@given(st.lists(st.sampled_from(["..", ".", "/", "\\", "a", "C:", " ", "~", "\0"]), max_size=9))
def test_no_name_leads_out_of_the_uploads_folder(pieces):
    parts = _uploads._parts("".join(pieces) + "x")
    assert all(part.strip(". ") and not set(part) & set("/\\:\0") for part in parts)


def test_an_upload_stays_in_its_folder_which_goes_with_its_owner(folder):
    class Owner:
        pass

    owner, temporary = Owner(), folder.parent / "temporary"
    sent = _uploads.Upload(owner, files=1, size=3)
    sent.add("../../home/new", 0, b"abc")
    assert (sent.finish() / "new").read_bytes() == b"abc"
    assert temporary in sent.finish().parents
    assert not (folder / "new").exists()
    del owner
    gc.collect()
    assert not list(temporary.iterdir())
