"""The page "Model options"."""

from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.options._panel import Options, lineshape_options

PAGE = Page(
    "Model options",
    Options,
    order=130,
    opener=Opener("Options", "Lineshape, limits and more for this model", "sliders"),
)
