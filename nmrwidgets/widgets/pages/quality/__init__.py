"""The page "Quality of the fit"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.quality._panel import Quality

PAGE = Page(
    "Quality of the fit",
    Quality,
    order=140,
    opener=Opener("Quality", "Chi-square and correlations", "balance-scale"),
)
