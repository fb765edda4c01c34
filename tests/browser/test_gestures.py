"""The mouse and the controls in a browser. Each test is a tour, since notebooks open slowly."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.lab import PLOT, until

pytestmark = pytest.mark.browser

FITTED = """import nmrwidgets as nw
model = nw.Model([nw.Multiplet("ala", 1.48, "d")], (1.25, 1.55))
wb = nw.Workbench(nw.example(), model=model)
wb.wait(60)
assert len(wb.session) == 1
wb"""
ENDLESS_FITS = """import itertools, time
def endless(spectrum, model, progress):
    for evaluations in itertools.count():
        progress(evaluations)
        time.sleep(0.01)
nw.widgets.state._fitter.fit = endless"""


def handle_of(lab, index=0):
    box = lab.workbench.locator(".object_grp path").nth(index).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def grip_of(lab, label):
    box = lab.workbench.locator(".object_grp", has_text=label).locator("path").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def resting(lab, label):
    """Where a round handle is, once the browser has it where the kernel wants it."""
    grips = "plot._handles.grips[plot._handles.shapes]"
    where = f"next(g.ppm for g in {grips} if g.label == {label!r})"
    until(lambda: abs(grip_of(lab, label)[0] - lab.point(lab.python(where, PLOT))[0]) < 1.5, label)
    return grip_of(lab, label)


def test_handles_zoom_and_regions(notebook):
    lab = notebook(FITTED)
    mouse = lab.page.mouse
    lab.fits(1)
    lab.wait_for_spectrum()
    until(lambda: abs(handle_of(lab)[0] - lab.point(1.48)[0]) < 2, "the handle above its signal")
    assert lab.point(1.5)[0] < lab.point(1.3)[0]

    # A click or a double-click on a handle is no edit.
    mouse.dblclick(*handle_of(lab))
    # The curve follows a held handle, and only the release is fitted.
    curve = lab.workbench.locator(".nmrw-spectrum .curve path.line").last
    before = curve.get_attribute("d")
    lab.drag(handle_of(lab), (lab.point(1.323)[0], handle_of(lab)[1]), release=False)
    expect(curve).not_to_have_attribute("d", before)
    assert lab.python("[len(wb.session), len(wb.model.components)]", code="wb.wait()") == [1, 1]
    mouse.up()
    lab.fits(2)
    assert lab.python("wb.result.table.loc['ala', 'j1']") == pytest.approx(6.95, abs=0.05)
    until(lambda: abs(handle_of(lab)[0] - lab.point(1.32)[0]) < 2, "the handle to follow the fit")

    lab.workbench.get_by_title("Undo").click()
    expect(lab.workbench.locator(".nmrw-values")).to_contain_text("7.2")
    assert lab.python("len(wb.session)") == 2

    # The wheel keeps the shift under the pointer in place, and the residual strip pans.
    pixel = lab.point(1.48)[0]
    lab.zoom_to(1.48, width=0.2)
    assert lab.point(1.48)[0] == pytest.approx(pixel, abs=2)
    low, high = lab.python("wb.view")
    start, end = (lab.point(ppm, figure=".nmrw-residual") for ppm in (1.48, 1.43))
    lab.drag(start, end)
    lab.until(f"abs(wb.view[0] - {low + 0.05}) < 1e-3 and abs(wb.view[1] - {high + 0.05}) < 1e-3")

    # J and the width follow their handles, and the fit brings them back.
    lab.workbench.get_by_role("button", name="Zoom to region").click()
    lab.until("wb.view[0] < 1.25")
    readout = lab.workbench.locator(".nmrw-readout")
    for label, quantity in [("J", "j[0]"), ("width", "fwhm")]:
        value = lab.python(f"wb.model['ala'].{quantity}")
        x, y = resting(lab, label)
        lab.drag((x, y), (x + 6, y), release=False)
        lab.until(f"bool(s := wb._state.sketch) and s.model['ala'].{quantity} > {value + 1}")
        expect(readout).to_contain_text(f"{label} = ")
        mouse.up()
        lab.until("wb._state.sketch is None and not wb._state.busy")
        assert lab.python(f"wb.model['ala'].{quantity}") == pytest.approx(value, rel=0.01)

    mouse.move(*lab.point(1.4))
    expect(readout).to_have_text(re.compile(r"1\.(399|400)\d ppm · 8(39|40)\.\d Hz"))
    expect(readout).to_be_visible()
    lab.page.keyboard.down("Shift")
    mouse.wheel(0, -240)
    lab.page.keyboard.up("Shift")
    lab.until("wb._state.display.gain == 2")

    # A question takes a click, even a double one, and places nothing.
    ask = "wb._state.ask(nw.widgets.state.Question('Where?', answers.append))"
    lab.python(code=f"answers = []; {ask}")
    expect(lab.workbench.locator(".nmrw-spectrum")).to_have_css("cursor", "cell")
    mouse.dblclick(*lab.point(1.4))
    assert lab.until("answers") == pytest.approx([1.4], abs=1e-3)

    overview = lab.workbench.locator(".nmrw-overview .plotarea_background").bounding_box()
    mouse.click(overview["x"] + overview["width"] / 2, overview["y"] + overview["height"] / 2)
    lab.until("bool(abs(sum(wb.view) / 2 - wb.spectrum.ppm.mean()) < 0.05)")
    assert lab.python("len(wb.model.components)") == 1

    lab.workbench.get_by_role("button", name="FID", exact=True).click()
    expect(lab.workbench.locator(".nmrw-fid")).to_be_visible()
    lab.workbench.get_by_role("button", name="FID", exact=True).click()
    expect(lab.workbench.locator(".nmrw-fid")).to_be_hidden()
    stored = lab.python("len(wb.session)", code="wb.wait()")

    # Shift adds a region to the same fit.
    lab.python(code="wb.view = (4.0, 1.0)")
    lab.page.keyboard.down("Shift")
    lab.drag(lab.point(3.83), lab.point(3.73))
    lab.page.keyboard.up("Shift")
    lab.fits(stored + 1)
    mouse.dblclick(*lab.point(3.78))
    lab.fits(stored + 2)
    expect(lab.workbench.get_by_label("Pattern").nth(1)).to_have_value("q")
    assert lab.python("wb.result.table.loc['A', 'j1']") == pytest.approx(7.25, abs=0.05)
    assert len(lab.python("wb.model.regions")) == 2


def middle(mark):
    box = mark.bounding_box()
    return box["x"] + box["width"] / 2


def test_the_page_follows_the_hand_while_the_kernel_is_blocked(notebook):
    lab = notebook(FITTED)
    mouse, keys = lab.page.mouse, lab.page.keyboard
    lab.wait_for_spectrum()
    lab.wait_until_at(lab.workbench.locator(".object_grp path").first, 1.48)
    data, region, component, selection = (
        lab.line(name)
        for name in ("_data.line", "_layers[0].active", "_components.lines", "_guides.selection")
    )
    (low, high), (x, y) = lab.python("wb.view"), lab.point(1.4, 0.7)
    ala, lactate, edge, further = (lab.point(ppm)[0] for ppm in (1.48, 1.32, 1.25, 1.235))

    def arrives(place, pixel, what):
        until(lambda: abs(place() - pixel) < 2, what)

    with lab.blocked():
        start = middle(component)
        lab.drag(handle_of(lab), (lactate, handle_of(lab)[1]))
        arrives(lambda: handle_of(lab)[0], lactate, "the triangle")
        arrives(lambda: middle(component), start + lactate - ala, "the multiplet")
        lab.drag((edge, y), (further, y))
        arrives(lambda: middle(region) + region.bounding_box()["width"] / 2, further, "the edge")

        mouse.move(x, y)
        mouse.wheel(0, 240)
        arrives(lambda: handle_of(lab)[0], (x + lactate) / 2, "the zoom")
        # It fills the plot with points that the kernel has not drawn.
        width = lab.workbench.locator(".nmrw-spectrum .plotarea_background").bounding_box()["width"]
        until(lambda: data.evaluate("line => line.getBBox().width") >= width, "the data")
        lab.drag((x, y), (x + 40, y), button="middle")
        arrives(lambda: handle_of(lab)[0], (x + lactate) / 2 + 40, "the pan")
        keys.press("ArrowRight")
        arrives(lambda: handle_of(lab)[0], (x + lactate) / 2 + 40 - width / 5, "the key")
        height = data.evaluate("line => line.getBBox().height")
        keys.press("ArrowDown")
        arrives(lambda: data.evaluate("line => line.getBBox().height"), height / 2, "the gain")

        lab.drag((x + 100, y), (x + 200, y), release=False)
        arrives(lambda: middle(selection), x + 150, "the selection")
        keys.press("Escape")
        mouse.up()
        shown = handle_of(lab)[0]

    # The kernel catches up with all of it, and the page stays where the hand left it.
    lab.until("wb._state.display.gain == 0.5 and not wb._state.busy")
    assert lab.python("wb.view[1] - wb.view[0]") == pytest.approx(2 * (high - low))
    assert lab.python("wb.model.region") == pytest.approx([1.235, 1.55], abs=1e-3)
    assert lab.python("wb.result.table.loc['ala', 'j1']") == pytest.approx(6.95, abs=0.05)
    assert lab.point(1.32)[0] == pytest.approx(shown, abs=2)
    expect(selection).to_have_count(0)
    lab.python(code="wb.view = (1.2, 1.6)")
    lab.wait_until_at(lab.workbench.locator(".object_grp path").first, 1.32)
    no_key_is_lost(lab)
    save_and_escape_work_in_a_field(lab)
    the_list_of_keys_stays_on_screen(lab)


def no_key_is_lost(lab):
    lab.python(code="for k in range(7): wb.model = nw.Model([], (k + 1, k + 2))")
    with lab.blocked():
        for _ in range(5):
            lab.page.keyboard.press("Control+z")
    assert lab.python("wb.model.region") == [2, 3]


def save_and_escape_work_in_a_field(lab):
    bench, keys, file = lab.workbench, lab.page.keyboard, lab.folder / "fit.ipynb"
    bench.get_by_role("button", name="Options").click()
    field = bench.get_by_label("Regions (ppm)")
    field.click()
    keys.type("5")
    assert "widget-view" not in file.read_text()
    keys.press("Control+s")
    until(lambda: "widget-view" in file.read_text(), "the notebook to be saved")
    expect(field).to_be_focused()
    keys.press("Escape")
    expect(field).to_have_value("2 to 3")
    expect(bench).to_be_focused()
    field.click()
    keys.press("Escape")
    expect(field).to_be_hidden()
    assert lab.python("wb.model.region") == [2, 3]


def the_list_of_keys_stays_on_screen(lab):
    lab.python(code="wb.load(nw.example('exchange'))")
    expect(lab.workbench.get_by_role("button", name="Series")).to_be_visible()
    keys = lab.workbench.locator(".nmrw-key-list")
    for size in ({"width": 1366, "height": 768}, {"width": 800, "height": 450}):
        lab.page.set_viewport_size(size)
        lab.workbench.get_by_role("button", name="Keys").click()
        expect(keys).to_be_in_viewport(ratio=1)
        lab.page.keyboard.press("Escape")
        expect(keys).to_be_hidden()


def test_controls_messages_and_layout(notebook):
    lab = notebook(FITTED)
    bench = lab.workbench
    lab.fits(1)

    name = '<b>x</b> "α" $y$'
    bench.get_by_label("Name").fill(name)
    bench.get_by_label("Name").press("Enter")
    lab.fits(2)
    expect(bench.locator(".object_grp text").first).to_have_text(f"{name} (d)")

    bench.get_by_title("Fix, bound or tie its values").click()
    expect(bench.get_by_text(f"Values of {name}")).to_be_visible()
    bench.locator(".nmrw-mode select").nth(1).select_option("fixed")
    lab.fits(3)
    bench.get_by_label("J1 (Hz)").fill("7.3")
    bench.get_by_label("J1 (Hz)").press("Enter")
    lab.fits(4)
    expect(bench.locator(".nmrw-values span").nth(1)).to_contain_text("fixed")
    assert lab.python("wb.result.table['j1'].item()") == 7.3

    bench.get_by_role("button", name="Options").click()
    bench.get_by_label("Lineshape", exact=True).select_option("voigt")
    lab.fits(5)
    assert lab.python("wb.result.model.lineshape") == "voigt"

    bench.get_by_label("Regions (ppm)").fill("20 to 21")
    bench.get_by_label("Regions (ppm)").press("Enter")
    expect(lab.status).to_contain_text("is empty")
    expect(bench.get_by_label("Regions (ppm)")).to_have_value("1.25 to 1.55")

    bench.get_by_role("button", name="Open").click()
    bench.get_by_label("Path").fill("nowhere/10")
    bench.get_by_label("Path").press("Enter")
    expect(lab.status).to_contain_text("nowhere")
    assert lab.python("[len(wb.session), wb.result is not None]") == [5, True]

    # A long fit shows its progress and can be cancelled.
    lab.python(code=ENDLESS_FITS)
    bench.get_by_role("checkbox", name="Phase").click()
    expect(lab.status).to_contain_text("evaluations so far")
    bench.get_by_role("button", name="Cancel").click()
    expect(lab.status).to_contain_text("cancelled")

    # The table grows to its rows.
    many = "[nw.Multiplet(str(k), 1.26 + k / 100) for k in range(25)]"
    lab.python(code=f"wb.model = nw.Model({many}, (1.25, 1.55))")
    expect(bench.locator(".nmrw-row")).to_have_count(25)
    rows = bench.locator(".nmrw-table .nmrw-rows")
    assert rows.evaluate("rows => rows.scrollHeight <= rows.clientHeight + 1")
    assert bench.evaluate("root => root.scrollWidth <= root.clientWidth")

    lab.python(code="wb.close()")
    expect(lab.page.locator(".nmrw-workbench")).to_have_count(0)
