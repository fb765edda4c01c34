"""A file of format version 1 with every kind of item, the workbench's state included.

It holds simulated data. Neither it nor version-1-whole.json is ever regenerated.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import nmrwidgets as nw
from tests.session.fits import fitted, labels

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "version-1-whole.json").read_bytes())
COUNT = len(EXPECTED["fits"])


@pytest.fixture(params=["as it was saved", "after this release appended to it"])
def old(request, path):
    shutil.copy(HERE / "version-1-whole.nc", path)
    if request.param.startswith("after"):
        nw.Session(path).append(fitted())
    return nw.Session(path)


def test_its_fits_have_their_numbers_words_and_curves(old):
    assert labels(old)[:COUNT] == [fit["label"] for fit in EXPECTED["fits"]]
    for result, expected in zip(old[:COUNT], EXPECTED["fits"], strict=True):
        assert ["/".join(key) for key in result.parameters.index] == list(expected["parameters"])
        numbers = np.array(list(expected["parameters"].values()), float)
        np.testing.assert_array_equal(result.parameters, numbers)
        assert (result.warnings, result.report()) == (expected["warnings"], expected["report"])
        assert np.linalg.norm(result.residual) == pytest.approx(expected["residual_norm"], 1e-3)
    assert old[2].table["confidence"].min() > 0.5


def test_its_profile_has_its_concentrations(old):
    assert old.profiles[0].table["concentration"].to_dict() == EXPECTED["concentrations"]
    assert set(old.concentrations["label"]) == {"mixture"}


def test_a_workbench_takes_up_where_it_stood(old):
    bench = nw.Workbench(session=old)
    bench.wait(60)
    document = bench._state.document
    bench.close()
    assert (bench.view, document.active, document.unit) == ((1.0, 2.0), 1, (0, "ala", 3))
    assert [len(job.muted) for job in document.jobs] == [1, 0]
    assert (document.source.raw.dims, document.source.raw.size) == (("time",), 1024)
    assert '"lb": 1' in bench.spectrum.attrs["history"]
    assert bench.result.table["area"]["ac"] == EXPECTED["fits"][-1]["parameters"]["ac/area"][0]


def test_it_replays_to_the_same_areas(old):
    namespace = {}
    exec(old.to_script(), namespace)
    for again, stored in zip(namespace["results"], old, strict=True):
        np.testing.assert_allclose(again.table["area"], stored.table["area"], rtol=0.02, atol=0.05)
    assert len(namespace["profiles"]) == 1
