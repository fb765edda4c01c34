"""A .jdf file's second axis: telling a series from a true 2D, and reading its delays."""

import re

import numpy as np

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.io._jeol._header import COMPLEX, PPM, TPPI, Axis, JeolHeader, multidimensional
from nmrwidgets.io._source import Place
from nmrwidgets.io._text import MAX_PARAMETER_BYTES
from nmrwidgets.spectra import Floats, shown

_ARRAY = re.compile(rb"y_acq\s{0,9}\{([^{}]*)\}")
_DELAY = re.compile(rb"\s*([0-9]{1,9}(?:\.[0-9]*)?(?:[eE][-+]?[0-9]{1,2})?)\s*\[([mun]?)s\]\s*")
_SECONDS = {b"": 1, b"m": 1e-3, b"u": 1e-6, b"n": 1e-9}


def require_series(file: Place, x: Axis, y: Axis, parameters: Parameters) -> None:
    """Refuse an experiment whose rows sample a second frequency axis."""
    if y.kind in (COMPLEX, TPPI):
        raise multidimensional(file, 2, "its second axis is detected in quadrature")
    if x.unit == y.unit == PPM and not y.listing:
        raise multidimensional(file, 2, "both of its axes are in ppm")
    if "y_domain" in parameters and parameters.number("y_sweep", 0) > 0:
        raise multidimensional(file, 2, f"its second axis is {shown(parameters.text('y_domain'))}")


def read_delays(file: Place, header: JeolHeader, y: Axis) -> Floats | None:
    """Each run's delay in seconds; None if the file's list of them cannot be read."""
    for array in _ARRAY.findall(_section(file, header.context)):  # the experiment's own text
        entries = [_DELAY.fullmatch(entry) for entry in array.split(b",")]
        delays = [float(entry[1]) * _SECONDS[entry[2]] for entry in entries if entry]
        if len(delays) == len(entries) == y.points:
            return np.array(delays)
    if y.listing is None:
        return np.linspace(y.start, y.stop, y.points)
    raw = _section(file, y.listing)
    for order in "><":  # a delay with its bytes reversed is absurdly large or small
        listed = np.frombuffer(raw, order + "f8", len(raw) // 8)
        listed = listed if len(listed) == y.points else listed[y.valid]
        if len(listed) == y.points and ((listed == 0) | (listed > 1e-9) & (listed < 1e12)).all():
            return listed * y.scale
    return None


def _section(file: Place, section: slice) -> bytes:
    is_there = 0 < section.stop - section.start <= MAX_PARAMETER_BYTES and section.stop <= file.size
    return file.read(section.stop)[section] if is_there else b""
