"""The page "Peaks and integrals"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.measure._panel import Measure

PAGE = Page(
    "Peaks and integrals",
    Measure,
    order=120,
    opener=Opener("Measure", "Peaks, plain integrals, and a figure of them", "signal"),
)
