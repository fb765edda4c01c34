"""The page "Component"."""

from nmrwidgets.widgets.pages._page import Page
from nmrwidgets.widgets.pages.component._panel import ComponentPage

PAGE = Page(
    "Component",
    ComponentPage,
    order=200,
)
