"""The page "Samples"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.samples._panel import SampleList

PAGE = Page(
    "Samples",
    SampleList,
    order=20,
    opener=Opener("Samples", "Turn between the spectra, and compare them", "files-o"),
    applies=lambda state: state.document.source is not None,
)
