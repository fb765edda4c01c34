import json
import os
import queue
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, Request, build_opener

import nbclient
import nbformat
import pytest

import nmrwidgets as nw
from nmrwidgets import cli
from nmrwidgets._starter import STARTER


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Runs `nmrwidgets lab` in an empty folder, and gives what JupyterLab would be started on."""
    started = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli, "serve", lambda *arguments: started.append(arguments))

    def run(*arguments):
        assert cli.main(["lab", *map(str, arguments)]) == 0
        return started.pop()

    return run


def code_of(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")


def experiment(folder):
    folder.mkdir(parents=True)
    (folder / "acqus").write_text("##TITLE= Parameter file\n##$TD= 4\n##END=\n")
    (folder / "fid").write_bytes(bytes(16))
    return folder


@pytest.mark.slow
def test_the_starter_notebook_runs_and_fits_into_its_session(lab, tmp_path):
    path, _ = lab()
    assert path == tmp_path / STARTER
    notebook = nbformat.read(path, as_version=4)
    fit = (
        "workbench.model = nw.Model([nw.Multiplet('a', 1.48, 'd')], (1.43, 1.53))\nworkbench.wait()"
    )
    notebook.cells.insert(-1, nbformat.v4.new_code_cell(fit))
    nbclient.execute(notebook, cwd=tmp_path, timeout=120)
    assert "j1" in notebook.cells[-1].outputs[0].data["text/html"]
    table = nw.Session(path.with_suffix(".nc"))[-1].table
    assert table.loc["a", "j1"] == pytest.approx(7.25, abs=0.15)


def test_a_notebook_is_never_overwritten(lab):
    for arguments in ([], ["."], ["mine.ipynb"]):
        path, _ = lab(*arguments)
        path.write_text("my own work")
        assert lab(*arguments)[0] == path
        assert path.read_text() == "my own work"


def test_a_plain_folder_gets_the_starter(lab, tmp_path):
    (tmp_path / "project").mkdir()
    path, _ = lab("project")
    assert path == tmp_path / "project" / STARTER
    assert "nw.Workbench(nw.example(), session)" in code_of(path)


def test_an_experiment_gets_a_notebook_of_its_own_outside_its_folder(lab, tmp_path):
    first, second = (experiment(tmp_path / day / "urine" / "10") for day in ("monday", "friday"))
    path, _ = lab(first)
    assert path == tmp_path / "urine-10.ipynb"
    assert "nw.Workbench('monday/urine/10', session)" in code_of(path)
    assert "nw.Session('urine-10.nc')" in code_of(path)
    assert "'friday/urine/10'" in code_of(lab(second)[0])
    assert lab("monday/urine/10/")[0] == path
    assert sorted(file.name for file in first.iterdir()) == ["acqus", "fid"]


def test_a_folders_name_stays_text_and_another_notebook_stays_whole(lab, tmp_path):
    name = "α'); raise SystemExit #"
    experiment(tmp_path / name)
    path, _ = lab(name)
    assert f"nw.Workbench({name!r}, session)" in code_of(path)
    path.write_text("my own work")
    assert lab(name)[0] != path
    assert path.read_text() == "my own work"


def test_a_session_file_is_reopened(lab):
    nw.Session("monday.nc").save()
    code = code_of(lab("monday.nc")[0])
    assert "nw.Session('monday.nc')" in code and "nw.Workbench(session=session)" in code


def test_options_pass_through_in_any_order(lab, tmp_path):
    path, arguments = lab("--port", 9001, "--debug", "--ServerApp.base_url", "/a", "--no-browser")
    assert path == tmp_path / STARTER
    assert set(arguments) == {"--port=9001", "--debug", "--ServerApp.base_url=/a", "--no-browser"}


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("absent", "No such file"),
        ("a.txt", "known NMR format"),
        ("absent/a.ipynb", "Cannot write"),
        ("a.nc", "not a session"),
    ],
)
def test_a_bad_path_is_one_line_and_writes_nothing(lab, tmp_path, capsys, path, message):
    for name in ("a.nc", "a.txt"):
        (tmp_path / name).write_text("text")
    assert cli.main(["lab", path]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and path.split("/")[0] in line
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.nc", "a.txt"]


def test_without_jupyterlab_it_says_how_to_get_it(lab, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    assert cli.main(["lab"]) == 1
    assert "pip install jupyterlab" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_version_and_help(capsys):
    assert cli.main([]) == 0
    assert "lab" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="0"):
        cli.main(["--version"])
    assert capsys.readouterr().out == f"nmrwidgets {nw.__version__}\n"


def wait_until_listening(port):
    """Jupyter prints its address a moment before it listens there."""
    for _ in range(600):
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)


@pytest.mark.slow
def test_the_server_is_on_loopback_with_a_token_and_this_python(tmp_path):
    """Even for a user whose own settings say otherwise."""
    home = tmp_path / "jupyter"
    (home / "kernels" / "python3").mkdir(parents=True)
    kernel = {"argv": ["another-python"], "display_name": "Other", "language": "python"}
    (home / "kernels" / "python3" / "kernel.json").write_text(json.dumps(kernel))
    settings = {"ServerApp": {"ip": "localhost"}, "IdentityProvider": {"token": ""}}
    (home / "jupyter_server_config.json").write_text(json.dumps(settings))
    folders = ("JUPYTER_PATH", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    environment = os.environ | dict.fromkeys(folders, str(home))
    command = [sys.executable, "-m", "nmrwidgets", "lab", "α #1.ipynb", "--no-browser", "--port=0"]
    server = subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.PIPE)
    lines = queue.Queue()
    threading.Thread(target=lambda: [*map(lines.put, server.stderr)], daemon=True).start()
    try:
        printed = r"(http://127\.0\.0\.1:\d+/)(\S+)\?token=(\w+)"
        while not (found := re.search(printed, lines.get(timeout=90).decode())):
            pass
        address, page, token = found.groups()
        assert page == "lab/tree/%CE%B1%20%231.ipynb"

        wait_until_listening(urlsplit(address).port)

        def get(route, token):
            request = Request(address + route, headers={"Authorization": f"token {token}"})
            with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
                return json.load(response)

        with pytest.raises(HTTPError, match="403"):
            get("api/contents", "wrong")
        assert get("api/contents/%CE%B1%20%231.ipynb", token)["type"] == "notebook"
        assert get("api/kernelspecs/python3", token)["spec"]["argv"][0] == sys.executable
        details = json.loads(next(home.glob("jpserver-*.json")).read_text())
        assert details["hostname"] == "127.0.0.1"
    finally:
        server.terminate()
        server.wait(60)
