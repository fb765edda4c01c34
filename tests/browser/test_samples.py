"""Renaming and removing samples, with the mouse."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser

START = """import nmrwidgets as nw
wb = nw.Workbench(nw.example().rename("first"))
wb.load((2 * nw.example()).rename("second"))
wb"""


def test_renaming_removing_and_undoing(notebook):
    lab = notebook(START)
    bench = lab.workbench
    bench.get_by_role("button", name="Samples").click()
    bench.locator(".nmrw-samples").get_by_label("Name").fill("batch 7")
    lab.page.keyboard.press("Enter")
    expect(bench.locator(".nmrw-title")).to_contain_text("batch 7")
    for name in ("batch 7", "first"):
        bench.get_by_title(f"Remove {name}").click()
        expect(bench.get_by_title(f"Remove {name}")).to_have_count(0)
    bench.get_by_title("Undo").first.click()
    expect(bench.locator(".nmrw-title")).to_contain_text("first")
