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

    def run(number, name):
        cell = lab.page.locator(".jp-CodeCell:visible").nth(number)
        cell.locator(".cm-content").click()
        lab.page.keyboard.press("Shift+Enter")
        lab.workbench = cell.locator(".nmrw-workbench")
        lab.status = lab.workbench.get_by_role("status")
        lab.wait_for_spectrum()
        lab.python(code=f"wb = {name}")
        return lab.workbench

    def press(name):
        lab.workbench.get_by_role("button", name=name).first.click()

    def area():
        return lab.python("wb.result.table.area.iloc[0]", "wb.wait(60)")

    bench = run(0, "whole")
    expect(bench.locator(".nmrw-spectrum")).to_be_in_viewport()
    press("Find")
    line = bench.locator(".nmrw-journal-text")
    first, last = re.findall(r"`(\d.*?H\))`", text)
    expect(line).to_contain_text(re.compile(f"δ {re.escape(first)}.* {re.escape(last)}\\."))
    area()
    assert line.inner_text().count("H)") == line.inner_text().count("J =") == 5
    line.scroll_into_view_if_needed()
    look()

    bench = run(1, "triplet")
    assert area() == pytest.approx(2.97, rel=0.01)
    expect(bench.locator(".nmrw-warnings")).to_be_hidden()
    look()
    press("Options")
    bench.get_by_label("Lineshape", exact=True).select_option("lorentz")
    expect(bench.locator(".nmrw-warnings")).to_contain_text("The residual is")
    assert area() > 1.02 * 2.97
    look()
    bench.get_by_title("Undo").click()
    lab.until("wb.model.lineshape == 'auto'")

    bench = run(2, "recovery")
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
