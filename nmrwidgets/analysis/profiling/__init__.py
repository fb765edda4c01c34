"""Mixture profiling: a spectrum as the sum of a library's compounds."""

from nmrwidgets.analysis.profiling._calibration import StandardPeak
from nmrwidgets.analysis.profiling._clusters import ClusterLines
from nmrwidgets.analysis.profiling._compounds import compound_from
from nmrwidgets.analysis.profiling._library import Library, checked_ph, is_bundled
from nmrwidgets.analysis.profiling._problem import ProfileSolution
from nmrwidgets.analysis.profiling._profile import is_proton, profile
from nmrwidgets.analysis.profiling._recipes import names_in
from nmrwidgets.analysis.profiling._record import ProfileRecord
from nmrwidgets.analysis.profiling._result import Profile
from nmrwidgets.analysis.profiling._settings import SILYL, Settings, checked
from nmrwidgets.analysis.profiling._setup import Calibration
