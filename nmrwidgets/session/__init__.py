"""The dataset of fits and its file."""

from nmrwidgets.session._csv import CSV_ENCODING, csv_text
from nmrwidgets.session._file import load_file_libraries
from nmrwidgets.session._items import Item, digest
from nmrwidgets.session._profiles import unpack_profile
from nmrwidgets.session._script import model_source, opening
from nmrwidgets.session._session import Session, store_of
from nmrwidgets.session._spectra import pack_spectrum
from nmrwidgets.session._store import Store
from nmrwidgets.session._tables import trend
