"""The page "Export"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.export._panel import Export

PAGE = Page(
    "Export",
    Export,
    order=170,
    opener=Opener("Export", "Code, tables, figures and the session file", "download"),
)
