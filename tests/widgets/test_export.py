import base64
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import nmrwidgets as nw
from nmrwidgets.widgets.state._source import example_source, path_source
from tests.session.fits import model, small_fid, small_spectrum
from tests.session.test_script import AWKWARD, assert_repeats, run
from tests.widgets.bench import ALANINE, add_region, enter, press, words


def download(bench, what):
    press(bench, f"Download {what}")
    link = words(bench, "nmrw-download")
    name, data = re.search(r'download="([^"]*)".*base64,([^"]*)"', link).groups()
    return name, base64.b64decode(data)


@pytest.mark.parametrize("kind", ["file", "example", "series", "session"])
def test_the_code_gives_the_table_on_screen(workbench, tmp_path, kind):
    namespace, start, session = {}, model(AWKWARD[:-2]), None
    if kind == "file":
        data, spectrum = None, small_spectrum()
        points = np.column_stack([spectrum["ppm"], spectrum.real, spectrum.imag])
        np.savetxt(tmp_path / "it's.csv", points, delimiter=",", header="ppm,real,imag")
    elif kind == "example":
        data, start = None, ALANINE
    elif kind == "series":
        data = namespace["data"] = xr.concat([small_fid(0), 2 * small_fid(1)], "run")
    else:
        data, session = small_fid(), tmp_path / "fits.nc"
    bench = workbench(start, data, session)
    state = bench._state
    if kind == "file":
        state.open(path_source(tmp_path / "it's.csv", mhz=400))
    if kind == "example":
        state.open(example_source("mixture"))
    if kind == "series":
        state.choose_run(1)
    state.reprocess(state.document.source.with_step("phase", {"p0": 7.0}))
    bench.wait()
    press(bench, "Export")
    exec(html.unescape(re.search("<pre>(.*)</pre>", words(bench, "nmrw-code"), re.S)[1]), namespace)
    pd.testing.assert_frame_equal(namespace["result"].table, bench.result.table, rtol=1e-6)


def test_the_table_and_report_cover_all_regions_after_reprocessing(workbench):
    bench = workbench(ALANINE)
    state = bench._state
    state.select_region((3.6, 3.7))
    bench.model = bench.model.replace(components=[nw.Multiplet("=1+1", 3.65, "q")])
    bench.wait()
    state.reprocess(state.document.source.with_step("phase", {"p0": 3.0}))
    press(bench, "Export")
    enter(bench, "Decimal comma", True)
    table = pd.read_csv(io.BytesIO(download(bench, "the table")[1]), sep=";", decimal=",")
    assert table["component"].tolist() == ["ala", "'=1+1"]
    assert table["area"].tolist() == pytest.approx([9, 3], rel=0.03)
    assert table["relative_area"].tolist() == pytest.approx(table["area"] / table["area"][0])
    line = download(bench, "the journal")[1].decode("utf-8-sig").splitlines()[0]
    assert re.fullmatch(
        r"¹H NMR \(600 MHz\) δ 3.65 \(q, J = 7.1 Hz\), 1.48 \(d, J = 7.. Hz\).", line
    )
    assert len(bench.session) == 4 and bench.model.regions == ((3.6, 3.7),)


def test_a_session_in_memory_downloads_whole(workbench, tmp_path):
    bench = workbench(model(), small_fid())
    enter(bench, "Phase", False)
    press(bench, "Export")
    name, content = download(bench, "the session file")
    (tmp_path / name).write_bytes(content)
    assert workbench(None, None, tmp_path / name).model == bench.model
    assert_repeats(run(download(bench, "Python that")[1]), bench.session)
    assert nw.Model.from_json(download(bench, "this model")[1]) == bench.model
    assert len(pd.read_csv(io.BytesIO(download(bench, "a table of all")[1]))) == 4
    assert download(bench, "the figure for a paper")[1].startswith(b"%PDF")
    assert b"<svg" in download(bench, "the figure for a drawing")[1]


def test_all_regions_go_to_quantify(workbench):
    bench = workbench(ALANINE)
    add_region(bench, 1.91)
    acetate = nw.Substance("acetate", {bench.result.table.index[0]: 3})
    found = nw.quantify(bench.results, acetate, nw.Substance("alanine", {"ala": 3}))
    assert found.table["mole_ratio"].item() == pytest.approx(0.8 / 3, rel=0.02)
