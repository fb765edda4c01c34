"""A series from one fitted run to a table of all, with the mouse."""

import re

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

CODE = """import numpy as np, xarray as xr, nmrwidgets as nw
delays = np.geomspace(0.05, 6, 8)
lines = lambda t: [nw.Multiplet("A", 1.2, "d", 7, area=1 - 2 * np.exp(-t))]
grid = dict(mhz=400, sw_hz=400, carrier_ppm=1.2, points=1024, noise=0.02)
series = xr.concat([nw.simulate(lines(t), seed=k, **grid) for k, t in enumerate(delays)], "run")
model = nw.Model([nw.Multiplet("A", 1.2, "d")], (1.15, 1.25))
wb = nw.Workbench(series.assign_coords(delay=("run", delays)), model=model)
wb"""


def test_fit_all_runs_and_open_one(notebook):
    lab = notebook(CODE)
    bench = lab.workbench
    lab.fits(1)
    logged = []
    lab.page.on("console", lambda message: logged.append(message.text))
    lab.wait_for_spectrum()
    assert bench.locator(".nmrw-spectrum .plotarea_background").bounding_box()["height"] >= 320
    expect(bench.locator(".nmrw-spectrum text.label").first).to_have_text("A (d)")
    expect(bench.locator(".nmrw-run-value")).to_have_text("50 ms")
    bench.get_by_role("button", name="Series").click()
    bench.get_by_role("button", name="Fit all runs").click()
    expect(bench.locator(".nmrw-curve-values")).to_contain_text(re.compile(r"T₁ = (1.0|0.99).* s"))
    points = bench.locator(".nmrw-trend .object_grp")
    expect(points).to_have_count(8)
    lab.until("len(wb.session) == 9")
    curve = bench.locator(".nmrw-trend").bounding_box()
    assert curve["width"] > 550 and curve["height"] >= 320

    points.nth(6).click()
    expect(bench.locator(".nmrw-run .widget-readout")).to_have_text("6")
    assert lab.python("wb.result.table.area.iloc[0]") == pytest.approx(0.903, abs=0.02)
    bench.locator(".nmrw-run .noUi-handle").press("ArrowRight")
    lab.until("float(wb.result.table.area.iloc[0]) > 0.97")

    with lab.page.expect_download() as download:
        bench.get_by_role("button", name="CSV").click()
    rows = download.value.path().read_text("utf-8-sig").splitlines()
    assert rows[0].startswith("run,delay,component,") and len(rows) == 9
    assert not [text for text in logged if "garbage" in text]
