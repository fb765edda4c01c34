import errno
import json

import pytest

import nmrwidgets as nw
from nmrwidgets.cli import main

MODEL = nw.Model([nw.Multiplet("CH3", 1.48, "d")], (1.43, 1.53))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda c: c["components"][0].pop("ppm"), "Multiplet 'CH3' lacks the key 'ppm'"),
        (lambda c: c["components"][0].pop("type"), "lacks the key 'type'"),
        (lambda c: c.pop("components"), "Model lacks the key 'components'"),
        (lambda c: c["components"][0].update(fwmh=1), "unknown key 'fwmh'. Did you mean 'fwhm'"),
        (lambda c: c.update(format_version="1"), "no quotes, but has the text '1'"),
        (lambda c: c.pop("format_version"), "format_version as a number"),
    ],
)
def test_a_fault_in_a_model_file_is_named(tmp_path, edit, words):
    edit(content := json.loads(MODEL.to_json()))
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(nw.InputError, match=f"m.json.*{words}"):
        nw.Model.load(tmp_path / "m.json")


def test_a_full_disk_on_the_command_line(tmp_path, monkeypatch, capsys):
    MODEL.save(model := tmp_path / "m.json")
    data = nw.write(nw.example(), tmp_path / "a.nc")

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert main(["fit", str(model), str(data), "-o", str(tmp_path / "out.csv")]) == 1
    said = capsys.readouterr().err
    assert str(tmp_path / "out.csv") in said
    assert "disk is full" in said


@pytest.mark.parametrize(
    ("given", "usual"),
    [("hept", "sept"), ("hex", "sext"), ("p", "quint"), ("dP", "dquint"), ("heptd", "septd")],
)
def test_other_names_of_patterns(given, usual):
    assert nw.Multiplet("a", 1, given) == nw.Multiplet("a", 1, usual)
