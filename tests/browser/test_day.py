"""Keys, room to work, a reload and a rerun, in a notebook that has been open for a while."""

import pytest
from playwright.sync_api import expect

from tests.browser.lab import until

pytestmark = pytest.mark.browser

START = "import nmrwidgets as nw\nwb = nw.Workbench(nw.example(), 'fits.nc')\nwb"
CELLS = "jupyterapp.shell.currentWidget.content.model.cells.length"
# Each pair of texts that are drawn over each other.
OVERPRINTS = """root => {
    const boxes = [], walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
    for (let node; (node = walker.nextNode()); ) {
        const range = document.createRange(), parent = node.parentElement;
        const seen = parent.checkVisibility({visibilityProperty: true, opacityProperty: true});
        if (!node.data.trim() || !seen) continue;
        if (parent.closest(".nmrw-row .widget-label, .nmrw-title, .nmrw-drawer, option")) continue;
        range.selectNode(node);
        const scroller = parent.closest(".nmrw-warnings > .widget-html");  // it hides its overflow
        const end = scroller?.getBoundingClientRect().bottom ?? Infinity;
        for (const {left, right, top, bottom} of range.getClientRects())
            boxes.push([node, {left, right, top, bottom: Math.min(bottom, end)}]);
    }
    const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
    return boxes.flatMap(([one, a], k) => boxes.slice(k + 1)
        .filter(([, b]) => shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 4)
        .map(([other]) => [one.data, other.data]));
}"""

# As on a busy machine: JupyterLab's wait for a widget runs out just after the widgets have arrived.
LATE_WIDGETS = """
const later = window.setTimeout;
window.setTimeout = (act, ms, ...rest) => {
    const waits = ms === 100 && new Error().stack.includes("get_model");
    return later(act, waits ? 5000 : ms, ...rest);
};"""


def test_a_day(notebook):
    lab = notebook(START)
    lab.wait_for_spectrum()
    a_drag_may_slip_off_the_plot(lab)
    keys_stay_in_the_workbench(lab)
    there_is_room(lab)
    automatic_phase_is_one_step(lab)
    the_picture_follows_after_a_reload(lab)
    running_again_frees_the_old_workbench(lab)


def picture(lab):
    outputs = lab.saved()["cells"][0]["outputs"]
    return "".join(outputs[-1]["data"]["text/plain"])


def a_drag_may_slip_off_the_plot(lab):
    lab.python(code="wb.view = (1.1, 2.1)")
    (x, y), start = lab.point(1.26), lab.point(1.54)
    lab.drag(start, (start[0] + 30, y + 170), release=False)
    lab.page.mouse.move(x, y + 170, steps=4)
    lab.page.mouse.up()
    assert lab.until("wb.model.region") == pytest.approx([1.26, 1.54], abs=0.004)
    lab.workbench.get_by_role("button", name="Find").click()
    lab.fits(1)
    until(lambda: picture(lab).startswith("1.48 (d"), "the first picture")


def keys_stay_in_the_workbench(lab):
    rows, keys = lab.workbench.locator(".nmrw-row"), lab.page.keyboard
    rows.first.get_by_label("Pattern").focus()
    keys.type("dd")
    lab.until("wb.model.components[0].pattern != 'd'")
    lab.page.mouse.click(*lab.point(2.0))
    keys.type("ddabxm")
    keys.press("Delete")
    expect(rows).to_have_count(1)
    keys.press("Control+z")
    expect(rows).to_have_count(2)
    keys.press("+")
    lab.until("wb.view[1] - wb.view[0] < 0.51")
    keys.press("?")
    expect(lab.workbench.get_by_text("Zoom in and out")).to_be_visible()
    keys.press("Escape")
    expect(lab.workbench.get_by_text("Zoom in and out")).to_be_hidden()
    assert lab.page.evaluate(CELLS) == 1


def there_is_room(lab):
    plot = lab.workbench.locator(".nmrw-spectrum .plotarea_background")
    height, grip = plot.bounding_box()["height"], lab.workbench.locator(".nmrw-grip").bounding_box()
    x, y = grip["x"] + 50, grip["y"] + 3
    lab.drag((x, y), (x, y + 100))
    until(lambda: abs(plot.bounding_box()["height"] - height - 100) < 3, "a taller plot")
    lab.workbench.get_by_role("button", name="Fill the window").click()
    until(lambda: plot.bounding_box()["width"] > 1300, "a wider plot")
    assert lab.workbench.bounding_box() == {"x": 0, "y": 0, "width": 1366, "height": 768}
    lab.page.keyboard.press("Escape")
    until(lambda: plot.bounding_box()["width"] < 1000, "the notebook")
    given = [("a", 1.48, "d"), ("b", 1.32, "dd"), ("c", 1.17, "t"), ("d", 1.171)]
    signals = f"[nw.Multiplet(*each) for each in {given}]"
    lab.python(code=f"wb.view = (1.1, 1.6); wb.model = nw.Model({signals}, wb.view); wb.wait()")
    expect(lab.workbench.locator(".nmrw-row")).to_have_count(4)
    for width in (1024, 1150, 1366):
        lab.page.set_viewport_size({"width": width, "height": 768})
        until(
            lambda: 25 < lab.workbench.bounding_box()["width"] - plot.bounding_box()["width"] < 28,
            "the plot",
        )
        until(lambda: lab.workbench.evaluate(OVERPRINTS) == [], f"nothing to overprint at {width}")


def automatic_phase_is_one_step(lab):
    lab.workbench.get_by_role("button", name="Process").click()
    steps = lab.python("len(wb._state._samples.past)")
    lab.workbench.get_by_label("Zero order, in degrees").or_(
        lab.workbench.get_by_title("Zero order, in degrees")
    ).first.fill("33.33")
    lab.page.keyboard.press("Enter")
    lab.until(f"len(wb._state._samples.past) == {steps + 1}")
    lab.workbench.get_by_role("button", name="Auto").click()
    lab.until(f"len(wb._state._samples.past) == {steps + 2}")
    lab.page.wait_for_timeout(1200)  # longer than a slider takes to settle
    assert lab.python("len(wb._state._samples.past)") == steps + 2


def the_picture_follows_after_a_reload(lab):
    lab.saved()
    lab.page.add_init_script(LATE_WIDGETS)
    lab.page.reload()
    lab.wait_for_spectrum()
    lab.python(code="wb.model = nw.Model([nw.Multiplet('acetate', 1.91)], (1.85, 1.97))")
    until(lambda: picture(lab).startswith("1.91 (s"), "the new picture")


def running_again_frees_the_old_workbench(lab):
    lab.python(code="import gc, weakref; old = weakref.ref(wb._state)")
    lab.command("notebook:run-all-cells")
    lab.until("wb._state is not old() and gc.collect() >= 0 and old() is None")
    lab.python(code="kept = [wb]")
    lab.command("notebook:run-all-cells")
    lab.until("wb is not kept[0]")
    assert lab.python("kept[0].comm is not None")
    expect(lab.status).to_contain_text("is restored")
