"""A visitor's first minutes: ``python -m tests.browser.visit_binder PYTHON``.

PYTHON is that of an environment built from binder/, as .ci/check-binder makes one.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.browser.lab import Notebook, launch, serve
from tests.browser.tour import take_tour

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"


def visit(lab):
    take_tour(lab)
    lab.page.get_by_role("link", name="From FID to line").click()
    lab.run_all("1-fid-to-line.ipynb", ".nmrw-exercise")
    expect(lab.page.locator(".nmrw-demo .nmrw-figures b").first).to_have_text("1.59")
    expect(lab.page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)
    assert lab.errors == []


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder), sys.argv[1]) as server,
        sync_playwright() as playwright,
    ):
        shutil.copytree(NOTEBOOKS, server.root / "notebooks")
        page = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
        visit(Notebook(server, page))
