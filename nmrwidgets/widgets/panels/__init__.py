"""The parts of the workbench, one to a file."""

from nmrwidgets.widgets.panels._automatic import Automatic
from nmrwidgets.widgets.panels._concentrations import Concentrations
from nmrwidgets.widgets.panels._drawer import PAGES, Drawer
from nmrwidgets.widgets.panels._export import download_link
from nmrwidgets.widgets.panels._header import Header
from nmrwidgets.widgets.panels._line import JournalLine
from nmrwidgets.widgets.panels._plot import Plot
from nmrwidgets.widgets.panels._status import Status, Warnings
from nmrwidgets.widgets.panels._table import TablePanel
from nmrwidgets.widgets.panels._toggles import Toggles
from nmrwidgets.widgets.panels._unsaved import Unsaved
