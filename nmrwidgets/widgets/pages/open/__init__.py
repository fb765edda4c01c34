"""The page "Open a spectrum"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.open._panel import Open

PAGE = Page(
    "Open a spectrum",
    Open,
    order=10,
    opener=Opener("Open", "Open a file or an example", "folder-open-o"),
)
