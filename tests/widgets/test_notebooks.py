"""Notebooks that are run from top to bottom in a real kernel."""

import base64
import json
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import nmrwidgets as nw
from nmrwidgets.widgets.persistence import python_for
from tests.widgets.bench import add_region

WIDGET = "application/vnd.jupyter.widget-view+json"
FIRST = """\
import nmrwidgets as nw
model = nw.Model([nw.Multiplet("α-CH₃ '<b>", 1.48, "d")], (1.43, 1.53))
wb = nw.Workbench(nw.example(), nw.Session("fits.nc"), model)
wb"""
SECOND = """\
wb.model = nw.Model([nw.Multiplet("=1+1", 1.32, "d")], (1.27, 1.37))
wb.wait()"""
CHECK = """\
import json, sys
print(json.dumps([[r.parameters.values.tolist() for r in results], "ipywidgets" in sys.modules]))"""


def executed(notebook, folder):
    resources = {"metadata": {"path": folder}}
    return NotebookClient(notebook, timeout=300, resources=resources).execute()


@pytest.mark.slow
def test_a_notebook_keeps_a_picture_stores_each_fit_once_and_exports_one_that_repeats(tmp_path):
    cells = [new_code_cell(source) for source in (FIRST, SECOND, FIRST, SECOND, FIRST)]
    notebook = executed(new_notebook(cells=cells), tmp_path)
    widget, picture = (output["data"] for output in notebook.cells[0].outputs)
    assert WIDGET in widget and picture["text/plain"].startswith("1.32 (d")  # the later fit
    assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")
    assert notebook.cells[4].outputs[1]["data"]["text/plain"].startswith("1.48 (d")
    assert notebook.cells[1].outputs == []

    session = nw.Session(tmp_path / "fits.nc")
    assert len(session) == 2
    session.relabel(0, '"""\n<script>')
    session.to_notebook(tmp_path / "again.ipynb")
    again = nbformat.read(tmp_path / "again.ipynb", 4)
    again.cells.append(new_code_cell(CHECK))
    executed(again, tmp_path)
    parameters, widgets = json.loads(again.cells[-1].outputs[0]["text"])
    np.testing.assert_allclose(parameters, [result.parameters for result in session], rtol=1e-6)
    assert not widgets and "image/png" in again.cells[-2].outputs[0]["data"]


def test_the_template_takes_the_workbenchs_code(tmp_path, workbench, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nw.write(nw.example().nmr.fft(), "data.nc")
    bench, names = workbench(data="data.nc"), {}
    for ppm in (1.91, 4.78):
        add_region(bench, ppm)
    cells = nbformat.read(Path(__file__).parents[2] / "notebooks/template.ipynb", 4).cells
    for source in (cell.source for cell in cells if cell.cell_type == "code"):
        source = source.replace("nw.Workbench(spectrum)", "")
        exec(python_for(bench._state) if source.startswith("model =") else source, names)
    assert list(names["table"]["nuclei"]) == pytest.approx([1, 25 / 2.4], rel=0.02)
    assert (tmp_path / "results/table.csv").exists()
    exec(cells[1].source, {})
    assert not (tmp_path / "results/table.csv").exists()


@pytest.mark.parametrize(("lb", "j"), [(0, 55), (3, 55), (0, 40), (0, 30)])
def test_the_answers_of_the_lesson_on_your_own_model(lb, j):
    path = Path(__file__).parents[2] / "notebooks/lessons/9-your-own-model.ipynb"
    cells, names = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"], {}
    code = "\n".join(cells[:3]).replace("LB = 0", f"LB = {lb}")
    exec(code.replace("j=55", f"j={j}").replace('"j": 59', f'"j": {j}'), names)
    ours, theirs = names["ours"], names["plain"].params
    assert (abs(ours["j"] - 60) < 0.3, abs(theirs["j"] - 60) < 0.3) == (j > 30, j > 40)
    assert bool(names["workbench"].result.warnings) == (j == 30)
    assert (ours["fwhm"], theirs["fwhm"].value) == pytest.approx((2, 2 + lb), abs=0.15)
    assert (ours["area_stderr"] > 3 * theirs["area"].stderr) == (lb > 0)
    names["workbench"].close()
