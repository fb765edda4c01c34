"""What a small laptop shows at once, with the file browser open."""

import itertools

import pytest
from playwright.sync_api import expect

from tests.browser.lab import until

pytestmark = pytest.mark.browser

# A series beside another sample fills the header, and the signal left out brings a warning.
CODE = """import numpy as np, xarray as xr, nmrwidgets as nw
lines = [nw.Multiplet(f"M{k}", 1 + k / 40, area=1) for k in range(13)]
one = nw.simulate(lines, mhz=400, sw_hz=800, carrier_ppm=1.2, points=2048, noise=0.002, seed=0)
wb = nw.Workbench(one)
wb.load(xr.concat([one, one], "run").assign_coords(delay=("run", [0.5, 1])))
wb.model = nw.Model(lines[:-1], (0.95, 1.35), lineshape="lorentz")
wb"""
BOXES = "all => all.map((each) => each.getBoundingClientRect().toJSON()).filter((b) => b.width)"


def overlap(a, b):
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    return across > 1 and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > 1


def test_header_labels_and_warning_have_their_room(notebook):
    lab = notebook(CODE)
    bench = lab.workbench
    lab.wait_for_spectrum()
    warning = bench.locator(".nmrw-warnings p").first
    expect(warning).to_be_visible()
    bench.evaluate("bench => bench.scrollIntoView()")
    expect(warning).to_be_in_viewport(ratio=0.9)
    labels = bench.locator(".nmrw-spectrum text.label")

    def room():
        return bench.bounding_box()["width"] - 24

    for width in (1366, 1050):
        lab.page.set_viewport_size({"width": width, "height": 768})
        until(lambda: abs(lab.python("wb._state.plot_size[0]") - room()) < 4, "the plot's size")
        header = bench.locator(".nmrw-header")
        assert header.bounding_box()["height"] < 40
        assert header.evaluate("row => row.scrollWidth <= row.clientWidth")
        until(
            lambda: (
                not any(
                    overlap(*two) for two in itertools.combinations(labels.evaluate_all(BOXES), 2)
                )
            ),
            "labels that do not touch",
        )
    expect(labels).to_have_count(36)

    box = labels.filter(has_text="1.100").bounding_box()
    lab.page.mouse.click(box["x"] + box["width"] / 2, box["y"] + 5)
    expect(bench.locator(".nmrw-selected").get_by_label("Name")).to_have_value("M4")

    lab.python(code="wb.view = (1.0, 1.2)")
    expect(bench.locator(".nmrw-spectrum .tick text").filter(has_text="1.10")).to_have_count(1)
    place = bench.get_by_label("Place")
    narrow = place.bounding_box()["width"]
    place.select_option("AB exchange")
    assert place.bounding_box()["width"] > narrow + 20
