"""A new user's first job, from a file to fits that outlive the kernel."""

import pytest
import xarray as xr
from playwright.sync_api import expect

import nmrwidgets as nw

pytestmark = pytest.mark.browser

START = "import nmrwidgets as nw\nwb = nw.Workbench(session=nw.Session('fits.nc'))\nwb"


def test_alanine_in_a_real_bruker_experiment(data, notebook):
    lab = notebook(START)
    lab.workbench.get_by_label("Path").fill(str(data / "mixtures" / "amino-acid-dilution" / "1"))
    lab.workbench.get_by_label("Path").press("Enter")
    fit_toggle_and_restart(lab, ppm=1.56)


def test_alanine_in_the_simulated_example(notebook):
    lab = notebook(START)
    lab.workbench.locator(".nmrw-open").get_by_role("button", name="mixture").click()
    fit_toggle_and_restart(lab, ppm=1.48)


def fit_toggle_and_restart(lab, ppm):
    lab.wait_for_spectrum()
    lab.zoom_to(ppm, width=1)
    view = lab.python("wb.view")
    lab.drag(lab.point(ppm + 0.04), lab.point(ppm - 0.04))
    region = lab.until("wb.model.region")
    assert region == pytest.approx([ppm - 0.04, ppm + 0.04], abs=2 * lab.ppm_per_pixel())
    assert lab.python("wb.view") == view

    lab.page.mouse.dblclick(*lab.point(ppm))
    lab.fits(1)
    expect(lab.workbench.get_by_label("Pattern")).to_have_value("d")
    shown = lab.workbench.locator(".nmrw-values span").nth(1)
    expect(shown).to_contain_text("7.")
    assert float(shown.inner_text().split("±")[0]) == pytest.approx(7.25, abs=0.15)

    for count, toggle in enumerate(["Baseline", "Phase", "Apodization"] * 2, start=2):
        lab.workbench.get_by_role("checkbox", name=toggle).click()
        lab.fits(count)

    lab.restart_kernel()
    assert lab.python("'wb' in globals()") is False
    assert lab.python("len(nw.Session('fits.nc'))", code="import nmrwidgets as nw") == 7
    fits = nw.Session(lab.folder / "fits.nc")[:]
    terms = [(bool(f.model.baseline), bool(f.model.phase), f.model.apodization) for f in fits]
    on, off = True, False
    assert terms == [
        (on, on, on),
        (off, on, on),
        (off, off, on),
        (off, off, off),
        (on, off, off),
        (on, on, off),
        (on, on, on),
    ]
    assert len({fit.reduced_chi2 for fit in fits[:-1]}) == 6
    assert [fit.table.loc["A", "j1"] for fit in fits] == pytest.approx([7.25] * 7, abs=0.15)
    assert fits[-1].table.loc["A", "area"] == pytest.approx(fits[0].table.loc["A", "area"], 1e-3)
    lab.python(code="nw.Session('fits.nc').save()")
    with xr.open_dataset(lab.folder / "fits.nc", engine="h5netcdf") as plain:
        assert plain["area"].size == 7
