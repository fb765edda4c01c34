"""An ABX from the pattern menu, and one of its spins dragged."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

CODE = """import nmrwidgets as nw
true = nw.SpinSystem("S", (2.68, 2.76, 3.1), {(0, 1): -17.5, (0, 2): 8.8, (1, 2): 3.7})
data = nw.simulate(true, mhz=400, noise=0.004, seed=0)
wb = nw.Workbench(data, model=nw.Model([], (2.55, 3.22)))
wb.view = (2.5, 3.27)
wb"""
SHIFTS = "sorted(wb.result.model.components[0].ppm)"


def test_an_abx_is_made_and_refitted(notebook):
    lab = notebook(CODE)
    lab.wait_for_spectrum()
    lab.page.mouse.dblclick(*lab.point(2.70))
    lab.fits(1)
    row = lab.workbench.locator(".nmrw-row")
    row.get_by_label("Pattern").select_option("ABX")
    lab.fits(2)
    expect(row.locator(".nmrw-values i")).to_have_text(["A", "B", "X", "AB", "AX", "BX"])
    height = lab.handle_height()
    lab.drag(lab.point(3.1, height), lab.point(3.115, height))
    lab.fits(3)
    assert lab.python("wb.result._record.start.components[0].ppm[2]") > 3.11
    assert lab.python(SHIFTS) == pytest.approx([2.68, 2.76, 3.1], abs=1e-4)


SEVEN = """import nmrwidgets as nw
j = {(0, 3): 8.4, (0, 4): 5.7, (1, 2): -8.1, (1, 5): 6.4, (1, 6): 7.3, (2, 5): 7.3, (2, 6): 6.1,
     (3, 4): -12.7, (3, 5): 8.3, (3, 6): 6.6, (4, 5): 6.4, (4, 6): 8.2, (5, 6): -12.2}
true = nw.SpinSystem("S", (4.4, 3.96, 3.86, 2.27, 2.0, 1.92, 1.93), j, fwhm=0.6, area=1.0)
data = nw.simulate(true, mhz=300, noise=0.0005, seed=0)
model = nw.Model([true], [(1.8, 2.4), (3.75, 4.5)], lineshape="lorentz")
wb = nw.Workbench(data, model=model)
wb"""


def test_seven_spins_show_their_whole_matrix(notebook):
    lab = notebook(SEVEN)
    lab.wait_for_spectrum()
    lab.fits(1)
    matrix = lab.workbench.locator(".nmrw-matrix .widget-html-content")
    expect(matrix.locator("tbody tr")).to_have_count(7)
    expect(matrix.locator("tbody tr").last).to_contain_text("-12.")
    assert matrix.evaluate("box => box.scrollWidth <= box.clientWidth")
