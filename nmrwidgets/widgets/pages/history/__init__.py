"""The page "History"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.history._panel import History

PAGE = Page(
    "History",
    History,
    order=160,
    opener=Opener("History", "Label, restore and compare earlier fits", "history"),
)
