"""The everyday tools in the workbench."""

import base64
import io
import re

import numpy as np
import pandas as pd
import pytest

import nmrwidgets as nw
from nmrwidgets.widgets.state import _measuring as measuring
from tests import oracle
from tests.widgets.bench import ALANINE, enter, part, press, words


def downloaded(bench):
    name, content = re.search(
        r'download="(.*?)".*base64,(.*?)"', part(bench, "nmrw-download").value
    ).groups()
    return name, base64.b64decode(content)


def test_integrals_are_listed_drawn_and_downloaded(workbench):
    bench = workbench(ALANINE)
    press(bench, "Measure")
    enter(bench, "Integrals", True)
    enter(bench, "Peaks", True)
    enter(bench, "counts as", "3")
    first = bench.spectrum.nmr.integrals()
    press(bench, "Download the integrals as CSV")
    table = pd.read_csv(io.BytesIO(downloaded(bench)[1]))
    np.testing.assert_allclose(table["relative"], 3 * first["relative"])
    assert "3.000" in words(bench, "nmrw-measures")
    (layer,) = (each for each in part(bench, "nmrw-plot")._layers if hasattr(each, "leaders"))
    assert set(layer.shifts.text) <= {f"{ppm:.3f}" for ppm in bench.spectrum.nmr.peaks()["ppm"]}
    assert len(layer.shifts.text) >= 2
    press(bench, "PDF")
    assert downloaded(bench)[1].startswith(b"%PDF")


@pytest.mark.parametrize("suffix", [".jdx", ".ft1", ".csv", ".nc"])
def test_the_data_is_downloaded_for_other_programs(workbench, tmp_path, suffix):
    bench = workbench(ALANINE)
    press(bench, "Export")
    enter(bench, "The format to write it in", suffix)
    for what, expected in (("spectrum", bench.spectrum), ("fit", bench.result.fitted)):
        enter(bench, "What to write for another program", what)
        press(bench, "Download the data in this format")
        name, content = downloaded(bench)
        (tmp_path / name).write_bytes(content)
        np.testing.assert_allclose(
            nw.read_spectrum(tmp_path / name), expected, 0, 1e-6 * abs(expected.values).max()
        )


@pytest.mark.parametrize(("how", "area"), [("subtract", 2), ("add", 4), ("stack", 3), ("align", 3)])
def test_samples_are_combined_into_one_that_is_kept(tmp_path, how, area):
    a, b = (oracle.spectrum(oracle.signal(2, area=k), noise=0.01).rename(f"x{k}") for k in (1, 3))
    bench = nw.Workbench(a, tmp_path / "s.nc")
    bench.load(b)
    press(bench, "Samples")
    enter(bench, "Draw x1 too", True)
    enter(bench, "What to make of the sample on screen and the ticked ones", how)
    press(bench, "Make")
    bench.model = nw.Model([nw.Multiplet("a", 2)], (1.9, 2.1))
    bench.wait(60)
    name = bench.sample
    bench.close()
    again = nw.Workbench(session=tmp_path / "s.nc")
    assert again.sample == name
    assert again.result.table.loc["a", "area"] == pytest.approx(area, abs=0.02)
    again.close()


def test_carbons_are_referenced_by_the_protons():
    carbons = oracle.spectrum(oracle.signal(1), mhz=125.7250).assign_attrs(nucleus="13C")
    bench = nw.Workbench(protons := oracle.spectrum(oracle.signal(1), mhz=500).rename("H"))
    bench.load(carbons)
    press(bench, "Process")
    enter(bench, "Reference", "by H")
    bench.wait(60)
    np.testing.assert_allclose(bench.spectrum.ppm, carbons.nmr.reference(by=protons).ppm)
    assert measuring.peaks(bench._state)["ppm"][0] == pytest.approx(1 - 0.7954, abs=1e-3)
    bench.close()
