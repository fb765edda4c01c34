"""The pages of the drawer. Each is a folder here with a `PAGE`, and perhaps a `style.css`."""

import importlib
import pkgutil

from nmrwidgets.widgets.pages._page import ON_THE_SPECTRUM, Page

_FOUND: dict[str, Page] = {
    module.name: importlib.import_module(f"{__name__}.{module.name}").PAGE
    for module in pkgutil.iter_modules(__path__)
    if module.ispkg
}
PAGES = dict(sorted(_FOUND.items(), key=lambda item: item[1].order))
