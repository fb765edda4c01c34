"""The page "Processing"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.process._panel import Process

PAGE = Page(
    "Processing",
    Process,
    order=110,
    opener=Opener("Process", "Window, phase, reference and baseline", "magic"),
)
