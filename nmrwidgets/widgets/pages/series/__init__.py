"""The page "Series"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.series._panel import Series

PAGE = Page(
    "Series",
    Series,
    order=30,
    opener=Opener("Series", "Fit all runs, stack them and plot values", "line-chart"),
    applies=lambda state: bool(state.document.source and state.document.source.runs > 1),
)
