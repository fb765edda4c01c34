"""A user's function as a component: its values in the table, and a handle dragged."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

CODE = """import nmrwidgets as nw
def pair(mhz, centre, split, ratio):
    return [centre - split / 2 / mhz, centre + split / 2 / mhz], [1, ratio]
true = nw.Custom("p", pair, centre=3, split=12, ratio=0.6)
data = nw.simulate(true, mhz=400, noise=0.004, seed=0)
model = nw.Model([nw.Custom("p", pair, centre=3.01, split=10, ratio=1)], (2.93, 3.07))
wb = nw.Workbench(data, model=model)
wb.view = (2.9, 3.1)
wb"""


def test_its_own_quantity_has_a_handle(notebook):
    lab = notebook(CODE)
    lab.fits(1)
    expect(lab.workbench.locator(".nmrw-row .nmrw-values i")).to_have_text(["split", "ratio"])
    lab.wait_for_spectrum()
    height = lab.handle_height() - 0.06
    lab.drag(lab.point(2.985, height), lab.point(2.98, height))
    lab.fits(2)
    assert lab.python("wb.result._record.start['p'].quantities['split']") == pytest.approx(16, 0.05)
    assert lab.python("wb.result.table['split'].item()") == pytest.approx(12, 0.01)
