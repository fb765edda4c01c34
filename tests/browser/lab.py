"""A real JupyterLab on loopback, and a notebook in it that is worked with the mouse."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from playwright.sync_api import expect

PATIENCE = 90  # seconds; only a failing test waits this long
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
EXECUTE = f"""async ([code, expression]) => {{
    const request = {{code, silent: true, user_expressions: {{value: expression}}}};
    return (await {KERNEL}.requestExecute(request).done).content;
}}"""

PLOT = """walk = lambda w: [w, *(x for c in getattr(w, 'children', ()) for x in walk(c))]
plot, figure = (
    next(w for w in walk(wb) if name in w._dom_classes) for name in ('nmrw-plot', 'nmrw-spectrum')
)"""


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def launch(playwright):
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    return playwright.chromium.launch(executable_path=find_browser(), args=quiet)


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.03)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@dataclass
class Server:
    url: str
    token: str
    root: Path

    def request(self, method, path):
        headers = {"Authorization": f"token {self.token}"}
        request = Request(self.url + path, method=method, headers=headers)
        with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE) as reply:
            return reply.read()


@contextmanager
def serve(folder, python=sys.executable, prefix=""):
    """JupyterLab with all its files, settings and kernels under `folder`."""
    root, runtime, token = folder / "root", folder / "runtime", secrets.token_hex(16)
    root.mkdir()
    for plugin, values in SETTINGS.items():
        file = folder / "settings" / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    homes = {
        "JUPYTER_CONFIG_DIR": folder / "config",
        "JUPYTER_DATA_DIR": folder / "data",
        "JUPYTER_RUNTIME_DIR": runtime,
        "JUPYTERLAB_SETTINGS_DIR": folder / "settings",
        "JUPYTERLAB_WORKSPACES_DIR": folder / "workspaces",
        "IPYTHONDIR": folder / "ipython",
    }
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={free_port()}",  # Binder's server does not report which one 0 gave it
        f"--ServerApp.root_dir={root}",
        f"--ServerApp.base_url={prefix}/",
        "--LabApp.expose_app_in_browser=True",
        "--JupyterNotebookApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
    ]
    environment = {**os.environ, **{k: str(v) for k, v in homes.items()}, "JUPYTER_TOKEN": token}
    with (folder / "server.log").open("w") as log:
        process = subprocess.Popen(
            [python, "-m", "jupyterlab", *options], env=environment, stdout=log, stderr=log
        )

    def port():
        assert process.poll() is None, (folder / "server.log").read_text()
        written = [file.read_text() for file in runtime.glob("jpserver-*.json")]
        return written and written[0].rstrip().endswith("}") and json.loads(written[0])["port"]

    try:
        server = Server(f"http://127.0.0.1:{until(port, 'JupyterLab')}{prefix}", token, root)
        yield server
        server.request("POST", "/api/shutdown")
        process.wait(PATIENCE)
    finally:
        process.terminate()
        process.wait(PATIENCE)


def new_notebook(server, code):
    """The folder and the address of one with this one cell."""
    name = uuid.uuid4().hex[:8]
    (folder := server.root / name).mkdir()
    cell = {"cell_type": "code", "id": "a", "metadata": {}, "outputs": []}
    content = {
        "cells": [{**cell, "execution_count": None, "source": code}],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    (folder / "fit.ipynb").write_text(json.dumps(content))
    return folder, f"lab/workspaces/{name}/tree/{name}/fit.ipynb"


class Notebook:
    """One notebook in a folder of its own. Its code must name the workbench ``wb``.

    Without code it is the notebook that the server starts on, and is not run.
    """

    def __init__(self, server, page, code=None):
        self.server, self.page, self.errors = server, page, []
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
        page.goto(f"{server.url}/{'' if code is None else self._write(code)}?token={server.token}")
        self._wait_for_kernel()
        page.evaluate("async () => { await jupyterapp.restored; }")
        page.evaluate("async () => { await jupyterapp.shell.currentWidget.context.ready; }")
        expect(page.locator("#jupyterlab-splash")).to_have_count(0)
        self.workbench = page.locator(".nmrw-workbench").first
        self.status = self.workbench.get_by_role("status")
        if code is not None:
            self.run()

    def _write(self, code):
        self.folder, address = new_notebook(self.server, code)
        return address

    def run_all(self, name, workbench=".nmrw-workbench"):
        """Once the notebook of this file name is in front."""
        self.page.wait_for_function(f"jupyterapp.shell.currentWidget.title.label === {name!r}")
        self._wait_for_kernel()
        self.command("notebook:run-all-cells")
        self.workbench = self.page.locator(f"{workbench}:visible").first
        self.status = self.workbench.get_by_role("status")
        self.wait_for_spectrum()

    def command(self, name, **arguments):
        script = "async ([name, args]) => { await jupyterapp.commands.execute(name, args); }"
        self.page.evaluate(script, [name, arguments])

    def run(self):
        self.command("notebook:run-cell")
        expect(self.workbench).to_be_visible()

    def restart_kernel(self):
        self.page.evaluate(f"async () => {{ await {KERNEL}.restart(); }}")
        self._wait_for_kernel()

    def saved(self):
        """The notebook as it is written now."""
        self.command("docmanager:save")
        return json.loads((self.folder / "fit.ipynb").read_text())

    def close(self):
        kernel = self.page.evaluate(f"{KERNEL}.id")
        self.page.close()
        self.server.request("DELETE", f"/api/kernels/{kernel}")

    def python(self, expression="None", code=""):
        """Run `code` in the kernel, then give the value of `expression` by way of JSON."""
        wrapped = f"__import__('json').dumps({expression}).encode().hex()"
        reply = self.page.evaluate(EXECUTE, [code, wrapped])
        assert reply["status"] == "ok", reply
        value = reply["user_expressions"]["value"]
        assert value["status"] == "ok", value
        return json.loads(bytes.fromhex(value["data"]["text/plain"].strip("'")))

    @contextmanager
    def blocked(self):
        """The kernel runs a cell for the while, and hears nothing of the widgets."""
        flag = self.folder / "blocked"
        code = f"""import pathlib, time
(flag := pathlib.Path({str(flag)!r})).touch()
while flag.exists(): time.sleep(0.02)"""
        self.page.evaluate(f"code => {{ {KERNEL}.requestExecute({{code, silent: true}}); }}", code)
        until(flag.exists, "the kernel to be blocked")
        try:
            yield
        finally:
            flag.unlink()

    def until(self, expression):
        return until(lambda: self.python(expression), expression)

    def point(self, ppm, height=0.5, figure=".nmrw-spectrum"):
        """The pixel at this shift, `height` of the way up the plot."""
        area = self.workbench.locator(f"{figure} .plotarea_background")
        area.scroll_into_view_if_needed()
        box, (low, high) = area.bounding_box(), self.python("wb.view")
        x = box["x"] + box["width"] * (high - ppm) / (high - low)
        return x, box["y"] + box["height"] * (1 - height)

    def handle_height(self):
        """Of the triangles, which stand below the labels."""
        return self.python("plot._handles.positions.y[0].item()", PLOT)

    def line(self, mark):
        """The first curve of a mark of the spectrum, which is named as an attribute of the plot."""
        index = self.python(f"figure.marks.index(plot.{mark})", PLOT)
        marks = self.workbench.locator(".nmrw-spectrum svg.svg-figure > g > g").first
        return marks.locator("> g").nth(index).locator("path.line").first

    def ppm_per_pixel(self):
        return 1 / (self.point(0)[0] - self.point(1)[0])

    def wait_for_spectrum(self):
        lines = self.workbench.locator(".nmrw-spectrum .curve path.line")
        script = "lines => lines.some(line => line.getBBox().width > 300)"
        until(lambda: lines.evaluate_all(script), "the spectrum to be drawn")
        expect(self.workbench.locator(".nmrw-plot[data-ready]")).to_be_attached()

    def wait_until_at(self, handle, ppm):
        def arrived():
            box = handle.bounding_box()
            return box and abs(box["x"] + box["width"] / 2 - self.point(ppm)[0]) < 2

        until(arrived, f"the handle to be at {ppm} ppm")

    def zoom_to(self, ppm, width):
        """Turn the wheel over `ppm` until the view is no wider than `width`."""
        while (view := self.python("wb.view"))[1] - view[0] > width:
            self.page.mouse.move(*self.point(ppm))
            self.page.mouse.wheel(0, -240)
            self.until(f"list(wb.view) != {view}")

    def drag(self, start, end, release=True, button="left"):
        self.page.mouse.move(*start)
        self.page.mouse.down(button=button)
        self.page.mouse.move(*end, steps=8)
        if release:
            self.page.mouse.up(button=button)

    def fits(self, count):
        """Wait until the status line reports that many fits."""
        expect(self.status).to_contain_text(f"Fit {count} ")

    def _wait_for_kernel(self):
        self.page.wait_for_function(
            f"{KERNEL}?.connectionStatus === 'connected' && {KERNEL}.status === 'idle'"
        )
