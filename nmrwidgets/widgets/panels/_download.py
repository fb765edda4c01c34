"""Handing files to the browser, for any page."""

import base64
import html
import uuid
from collections.abc import Sequence
from functools import partial

import ipywidgets as w

from nmrwidgets.spectra import InputError, Region
from nmrwidgets.widgets._controls import box, text
from nmrwidgets.widgets.layers import printed
from nmrwidgets.widgets.persistence import downloads
from nmrwidgets.widgets.state import State

_MAX_BYTES = 2**27


def download_link(name: str, content: bytes) -> str:
    """The file travels inside a link, so it needs no route on the server and no disk."""
    if len(content) > _MAX_BYTES:
        raise InputError(
            f"{name} takes {len(content) >> 20} MiB, and a download holds up to "
            f"{_MAX_BYTES >> 20} MiB. Save it, and download it from JupyterLab's file browser."
        )
    data, name = base64.b64encode(content).decode(), html.escape(name)
    return (
        f'Downloading <a download="{name}" data-once="{uuid.uuid4().hex}" '
        f'title="Click if the download did not start" '
        f'href="data:application/octet-stream;base64,{data}">{name}</a>'
    )


def plot_file(state: State, kind: str, insets: Sequence[Region] = ()) -> downloads.File:
    return downloads.image_file(state, kind, partial(printed, state, insets))


def file_row(title: str, *controls: w.Widget) -> w.Box:
    return box("nmrw-line", text(title, "nmrw-note"), *controls).add_class("nmrw-files")
