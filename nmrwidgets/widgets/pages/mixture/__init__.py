"""The page "Compounds of a mixture"."""

from nmrwidgets.analysis.profiling import is_proton
from nmrwidgets.widgets.pages._page import Opener, Page
from nmrwidgets.widgets.pages.mixture._concentrations import Concentrations
from nmrwidgets.widgets.pages.mixture._panel import Compounds

PAGE = Page(
    "Compounds of a mixture",
    Compounds,
    order=150,
    opener=Opener("Mixture", "Profile against a library of compounds", "flask"),
    applies=lambda state: state.spectrum is not None and is_proton(state.spectrum),
    below={"concentrations": Concentrations},
)
