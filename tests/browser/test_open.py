"""Uploading data and processing it, with the mouse."""

import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

import nmrwidgets as nw
from tests.io import simulated

pytestmark = pytest.mark.browser

START = "import nmrwidgets as nw\nwb = nw.Workbench()\nwb"
RECIPE = "wb._state.document.source.recipe"


def test_uploading_and_processing(notebook, tmp_path):
    lab = notebook(START)
    upload_a_folder_a_large_zip_and_a_table(lab, tmp_path)
    open_again(lab)
    lab.workbench.locator(".nmrw-open").get_by_role("button", name="mixture").click()
    expect(lab.workbench.locator(".nmrw-title")).to_contain_text("mixture")
    phase_and_reference(lab)


def open_again(lab):
    expect(lab.workbench.locator(".nmrw-open")).to_have_count(0)  # the last page has gone
    lab.workbench.get_by_role("button", name="Open").first.click()


def type_into(lab, label, text):
    lab.workbench.get_by_label(label).click()
    lab.page.keyboard.type(text + "\n")


def upload_a_folder_a_large_zip_and_a_table(lab, folder):
    def upload(label, path):
        with lab.page.expect_file_chooser() as chooser:
            lab.workbench.get_by_role("button", name=label).click()
        chooser.value.set_files(path)

    title = lab.workbench.locator(".nmrw-title")
    for number in (1, 2):  # of different lengths, as the same data would be the same sample
        raw = simulated.filtered(2000 * number, simulated.ACQUS["GRPDLY"])
        simulated.write_fid(folder / "sample" / str(number), raw)
    (folder / "sample/1/empty").touch()
    upload("Upload a folder", folder / "sample")
    expect(lab.status).to_contain_text("holds 2 experiments")
    lab.workbench.locator(".nmrw-experiment").nth(1).click()
    expect(title).to_contain_text("sample/2")

    with zipfile.ZipFile(folder / "large.zip", "w") as archive:
        archive.writestr("notes.bin", np.random.default_rng(0).bytes(11 * 2**20))  # over the limit
        for name in ("acqus", "fid"):
            archive.write(folder / "sample/1" / name, f"1/{name}")
    open_again(lab)
    upload("Upload files", folder / "large.zip")
    expect(title).to_contain_text("large.zip")
    expected = float(abs(nw.read_spectrum(folder / "sample/1")).sum())
    assert lab.python("float(abs(wb.spectrum).sum())") == pytest.approx(expected)

    spectrum = nw.example()[:1024].nmr.fft()
    np.savetxt(folder / "table.csv", np.c_[spectrum.ppm, spectrum.real], delimiter=",")
    open_again(lab)
    upload("Upload files", folder / "table.csv")
    type_into(lab, "Frequency (MHz)", "600.25")
    expect(title).to_contain_text("table.csv")
    assert lab.python("wb.spectrum.attrs['mhz']") == 600.25


def phase_and_reference(lab):
    lab.python(code="wb.view = (1.2, 2.1)")
    lab.python(code="wb.model = nw.Model([nw.Multiplet('a', 1.48, 'd')], (1.43, 1.53))")
    lab.fits(1)
    lab.workbench.get_by_role("button", name="Process").click()
    handle = lab.workbench.locator(".nmrw-angle .noUi-handle").first
    handle.hover()
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    lab.drag((x, y), (x + 10, y), release=False)
    lab.until("wb._state.trial is not None")
    lab.page.mouse.move(x + 20, y + 90, steps=4)  # the hand strays off the slider
    lab.page.mouse.up()
    lab.fits(2)
    turned = lab.python(f"{RECIPE}['phase']['p0']")
    assert turned == pytest.approx(float(handle.get_attribute("aria-valuenow")), abs=0.06)
    assert lab.python("wb.result.phase") == pytest.approx(turned, abs=1)
    lab.workbench.get_by_title("Undo").click()
    lab.until(f"'phase' not in {RECIPE}")
    assert lab.python("len(wb.session)") == 2

    lab.workbench.get_by_title("Click a peak, then").click()
    lab.until("wb._state.question is not None")
    lab.page.mouse.click(*lab.point(1.912))
    type_into(lab, "Set 1.9100 ppm to", "2.01")
    lab.fits(3)
    assert lab.python("wb.result.table.loc['a', 'ppm']") == pytest.approx(1.58, abs=1e-4)
