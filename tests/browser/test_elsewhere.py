"""A first fit in Firefox, under a prefix as on JupyterHub, in Notebook 7 and in Voilà."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect
from selenium import webdriver
from selenium.webdriver.common.by import By

from tests.browser.lab import KERNEL, PATIENCE, Notebook, new_notebook, serve, until
from tests.io import simulated

pytestmark = pytest.mark.browser

START = "import nmrwidgets as nw\nwb = nw.Workbench(nw.example())\nwb.view = (1.38, 1.58)\nwb"


def check_table(path):
    (row,) = pd.read_csv(path, encoding="utf-8-sig").itertuples()
    assert (row.pattern, row.ppm) == ("d", pytest.approx(1.48, abs=1e-3))


@pytest.fixture
def experiment(tmp_path):
    simulated.write_fid(tmp_path / "sample" / "1")
    return shutil.make_archive(tmp_path / "mine", "zip", tmp_path / "sample")


@pytest.fixture(scope="module")
def hub(chromium, tmp_path_factory):
    with serve(tmp_path_factory.mktemp("hub"), prefix="/user/someone") as running:
        yield running


@pytest.fixture
def firefox(tmp_path, lacking):
    binary = shutil.which("firefox") or shutil.which("firefox-esr")
    if binary is None or (driver := shutil.which("geckodriver")) is None:
        lacking("Firefox or geckodriver is not on PATH")
    options = webdriver.FirefoxOptions()
    options.binary_location = binary
    options.add_argument("-headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(tmp_path))
    options.set_preference("network.proxy.type", 0)
    options.ignore_local_proxy_environment_variables()
    with webdriver.Firefox(options, webdriver.FirefoxService(driver)) as browser:
        browser.set_window_size(1366, 900)
        yield browser


def test_in_firefox(hub, firefox, experiment, tmp_path):
    def found(selector, text=""):
        script = """return [...document.querySelectorAll(arguments[0])]
            .find(each => each.textContent.includes(arguments[1]))"""
        return until(lambda: firefox.execute_script(script, selector, text), f"{selector} {text}")

    firefox.get(f"{hub.url}/{new_notebook(hub, START)[1]}?token={hub.token}")
    ready = f"return {KERNEL}?.status === 'idle' && !document.querySelector('#jupyterlab-splash')"
    until(lambda: firefox.execute_script(ready), "the kernel")
    firefox.execute_script("jupyterapp.commands.execute('notebook:run-all-cells')")
    plot = found(".nmrw-plot[data-ready] .nmrw-spectrum")
    found(".nmrw-spectrum .tick", "1.5")
    mouse = webdriver.ActionChains(firefox)
    mouse.move_to_element_with_offset(plot, -250, 0).click_and_hold().move_by_offset(250, 0)
    mouse.move_by_offset(250, 150).release().perform()
    found(".nmrw-hint", "double-click")
    found(".nmrw-automatic button", "Find").click()
    found("[role=status]", "Fit 1 ")
    found(".nmrw-header button", "Export").click()
    found("button[title^='Download the table']").click()
    check_table(
        until(lambda: [p for p in tmp_path.glob("*.csv") if p.stat().st_size], "the table")[0]
    )
    found(".nmrw-header button", "Open").click()
    found(".nmrw-upload[data-ready] input[multiple]")
    firefox.find_element(By.CSS_SELECTOR, ".nmrw-upload input[multiple]").send_keys(experiment)
    found(".nmrw-title", "mine.zip")
    mouse.click(plot).key_down(webdriver.Keys.CONTROL).send_keys("z").key_up(
        webdriver.Keys.CONTROL
    ).perform()
    found(".nmrw-title", "Alanine")


def test_under_a_prefix(hub, browser, experiment):
    lab = Notebook(hub, browser.new_page(viewport={"width": 1366, "height": 768}), START)
    lab.wait_for_spectrum()
    lab.drag(lab.point(1.54), lab.point(1.42))
    lab.until("wb.model.region")
    lab.workbench.get_by_role("button", name="Find").click()
    lab.fits(1)
    lab.workbench.get_by_role("button", name="Export").click()
    with lab.page.expect_download() as download:
        lab.workbench.get_by_title("Download the table").click()
    check_table(download.value.path())
    lab.workbench.get_by_role("button", name="Open").first.click()
    lab.workbench.locator(".nmrw-upload[data-ready] [multiple]").set_input_files(experiment)
    expect(lab.workbench.locator(".nmrw-title")).to_contain_text("mine.zip")
    assert "/user/someone/lab" in lab.page.url and lab.errors == []
    lab.close()


@pytest.mark.parametrize("route", ["notebooks", "voila/render"])
def test_in_another_front_end(hub, browser, route):
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE * 1000)
    expect.set_options(timeout=PATIENCE * 1000)
    page.goto(f"{hub.url}/{route}/{new_notebook(hub, START)[0].name}/fit.ipynb?token={hub.token}")
    if route == "notebooks":
        page.wait_for_function(f"{KERNEL}?.status === 'idle'")
        page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells'); }")
    plot = page.locator(".nmrw-plot[data-ready] .nmrw-spectrum")
    expect(plot.locator(".tick", has_text="1.5").first).to_be_visible()
    plot.hover()
    box = plot.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] * 0.6
    page.mouse.move(x - 250, y)
    page.mouse.down()
    page.mouse.move(x + 250, y, steps=2)
    page.mouse.up()
    page.mouse.dblclick(x, y)
    expect(page.locator(".nmrw-row")).to_contain_text("7.2")
    page.mouse.wheel(0, 720)
    expect(plot.locator(".tick", has_text="2.2")).to_be_visible()
    page.keyboard.type("dd")  # which in the notebook would delete the cell
    page.keyboard.press("Control+z")
    expect(page.locator(".nmrw-row")).to_have_count(0)
    expect(plot).to_be_visible()
    page.close()
