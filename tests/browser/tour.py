"""The steps of the tour in order, each checked against what its text promises."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

TOUR = Path(__file__).resolve().parents[2] / "notebooks" / "tour.ipynb"


def take_tour(lab, look=lambda: None):
    text = "".join(json.loads(TOUR.read_text())["cells"][2]["source"])
    lab.page.wait_for_function("jupyterapp.shell.currentWidget.title.label === 'tour.ipynb'")
    lab._wait_for_kernel()
    lab.page.locator(".jp-CodeCell:visible .cm-content").first.click()
    lab.page.keyboard.press("Shift+Enter")
    bench = lab.workbench = lab.page.locator(".nmrw-workbench:visible").first
    lab.status = bench.get_by_role("status")
    lab.wait_for_spectrum()
    lab.python(code="wb = workbench")
    look()

    def press(name):
        bench.get_by_role("button", name=name).first.click()

    def area():
        return lab.python("wb.result.table.area.iloc[0]", "wb.wait(60)")

    expect(bench.get_by_role("button", name="Find")).to_be_in_viewport()
    press("Find")
    for entry in re.findall(r"`(\d.*?H\))`", text):
        expect(bench.locator(".nmrw-journal-text")).to_contain_text(entry, timeout=60_000)
    area()
    assert bench.locator(".nmrw-journal-text").inner_text().count("H)") == 5
    look()

    region = bench.get_by_label("Region", exact=True)
    region.select_option(
        next(o for o in region.locator("option").all_inner_texts() if ": 1.3" in o)
    )
    lab.until("wb.model.regions[0][1] < 1.4")
    press("Zoom to region")
    assert area() == pytest.approx(2.97, rel=0.01)
    expect(bench.locator(".nmrw-warnings")).not_to_contain_text("The residual is")
    look()

    press("Options")
    bench.get_by_label("Lineshape", exact=True).select_option("lorentz")
    expect(bench.locator(".nmrw-warnings")).to_contain_text("The residual is")
    assert area() > 1.02 * 2.97
    look()
    press("Undo")
    lab.until("wb.model.lineshape == 'auto'")

    press("Open")
    press("recovery")
    lab.until("not wb.model.regions")
    lab.zoom_to(1.29, 0.5)
    lab.drag(lab.point(1.35), lab.point(1.22))
    lab.until("wb.model.regions")
    press("Find")
    lab.until("[c.pattern for c in wb.model.components] == ['t']")
    area()
    press("Series")
    press("Fit all runs")
    expect(bench.locator(".nmrw-curve-values")).to_contain_text(
        re.compile(r"T₁ = 2\.(8[5-9]|9[0-4])")
    )
    look()
