"""The promise that a saved file opens whole in every later release.

version-1.nc holds simulated fits, and version-1.json what they were before they were saved.
Neither is ever regenerated: if a test here fails, the reader must change.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import nmrwidgets as nw
from tests.session.fits import fitted, labels, latest, raw_data

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "version-1.json").read_bytes())


@pytest.fixture(params=["as it was saved", "after this release appended to it"])
def old(request, path):
    shutil.copy(HERE / "version-1.nc", path)
    if request.param.startswith("after"):
        nw.Session(path).append(fitted())
    return nw.Session(path)


def test_version_1_has_its_numbers_and_curves(old):
    for result, expected in zip(old[:4], EXPECTED["fits"], strict=True):
        assert ["/".join(key) for key in result.parameters.index] == list(expected["parameters"])
        numbers = np.array(list(expected["parameters"].values()), float)
        np.testing.assert_array_equal(result.parameters[["value", "stderr"]], numbers)
        for name in ("reduced_chi2", "converged", "warnings"):
            assert getattr(result, name) == expected[name]
        assert result.spectrum.size == expected["points"]
        assert np.linalg.norm(result.spectrum) == pytest.approx(expected["spectrum_norm"], 1e-12)
        assert np.linalg.norm(result.residual) == pytest.approx(expected["residual_norm"], 1e-3)


def test_version_1_has_its_models_and_all_that_goes_with_a_fit(old):
    assert labels(old)[:4] == ["plain", "=1+1", "", "learned"]
    first = old.dataset.sel(fit=0, component="CH3")
    assert first["j1"] == EXPECTED["fits"][0]["parameters"]["CH3/j1"][0]
    assert (first["version"], first["time"].dt.year) == ("0.1.0", 2026)
    steps = [step["step"] for step in json.loads(first["history"].item())]
    assert steps[-3:] == ["apodize", "zero_fill", "fft"]

    start = old[1]._record.start
    assert start["α-CH₃"].ppm == nw.Param(1.48, 1.46, 1.5)
    assert start["α-CH₃"].leeway == nw.Leeway(0.1, 0.1)
    assert start["<b>'OH'</b>"].area == nw.Tie("α-CH₃", scale=1 / 3)
    assert (start.baseline, start.limits) == (nw.Baseline(1, shared=True), nw.Limits(shift=0.05))
    assert old[2].model.lineshape == nw.Shape([-0.2, 0.2], [0, 0.1], [1, 1])
    assert (old[2].spectrum.dtype, old[2].spectrum["delay"]) == (float, 0.5)

    assert latest(old) == (0, '{"view": [1.3, 1.8]}')
    assert np.linalg.norm(raw_data(old, 0)) == pytest.approx(EXPECTED["fid_norm"], 1e-12)


def test_version_1_replays_to_the_same_areas(old):
    namespace = {}
    exec(old.to_script(), namespace)
    for again, stored in zip(namespace["results"], old, strict=True):
        np.testing.assert_allclose(again.table["area"], stored.table["area"], rtol=0.02)


def test_the_reader_in_the_manual_reads_the_file(tmp_path, monkeypatch):
    manual = (HERE.parents[1] / "docs" / "session-format.md").read_text(encoding="utf-8")
    (code,) = [c for c in re.findall(r"```python\n(.*?)```", manual, re.S) if "def items" in c]
    namespace, path = {}, tmp_path / "analysis.nc"
    monkeypatch.chdir(tmp_path)
    nw.Session(path).append(fitted())
    exec(code, namespace)
    (fit,), (spectrum,) = (namespace["items"](path, group) for group in ("fits", "spectra"))
    arrays = {item["id"]: item["values"] for item in namespace["items"](path, "arrays")}
    np.testing.assert_array_equal(fit["covariance"], fitted().covariance)
    np.testing.assert_array_equal(arrays[spectrum["data"]["array"]] @ [1, 1j], fitted().spectrum)
    assert xr.load_dataset(path).attrs["format"] == "nmrwidgets session"
