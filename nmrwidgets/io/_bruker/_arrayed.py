"""A ser file's second dimension: telling a series from a true 2D, and reading its delays."""

import re

import numpy as np

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.io._cut_off import list_doubts
from nmrwidgets.io._experiment import first_nucleus
from nmrwidgets.io._source import Place
from nmrwidgets.io._text import read_text
from nmrwidgets.spectra import Floats, InputError, shown

_QUADRATURE = {2: "QSEQ", 3: "TPPI", 4: "States", 5: "States-TPPI", 6: "Echo-Antiecho"}
_CORRELATIONS = re.compile(
    "cosy|noesy|roesy|tocsy|mlev|dipsi|hsqc|hmqc|hmbc|h2bc|jres|inad|hetcor|hxco|coloc|^inv4"
)
_EVOLUTION = re.compile(r"^[^;\n]*(\bid0\b|caldel\(d0\b)", re.MULTILINE)
_DELAY = re.compile(r"((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d{1,2})?)\s*(?:([munµμ]?)(?:s|sec)?)")
_SECONDS = {"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}


def require_series(folder: Place, acqus: Parameters, acqu2s: Parameters) -> None:
    """Refuse an experiment whose rows sample a second frequency axis."""
    if folder.file("acqu3s"):
        kind, evidence = "3D", "it has an acqu3s"
    else:
        kind, evidence = "2D", _second_axis(folder, acqus, acqu2s)
    if evidence:
        raise InputError(
            f"{folder} is a true {kind} experiment ({evidence}). Only 1D experiments and series "
            "of them can be read: choose another, or extract a row in TopSpin."
        )


def _second_axis(folder: Place, acqus: Parameters, acqu2s: Parameters) -> str:
    if mode := _QUADRATURE.get(acqu2s.whole("FnMODE", 0)):
        return f"FnMODE is {mode}"
    # Magnitude COSY, HMBC and all old experiments have the FnMODE of a series.
    name = acqus.text("PULPROG")
    if _CORRELATIONS.search(name.lower()) and not re.search("1d|^sel", name.lower()):
        return f"its pulse program is {shown(name)}"
    if any(folder.file(listing) for listing in ("vdlist", "vclist", "vplist", "difflist")):
        return ""
    if program := folder.file("pulseprogram"):
        return "its pulse program increments d0" if _EVOLUTION.search(read_text(program)) else ""
    if (second := first_nucleus(acqu2s.text("NUC1"))) not in (None, acqus.text("NUC1")):
        return f"its second axis is {shown(second)}"
    return ""


def read_delays(folder: Place, acqus: Parameters, runs: int) -> tuple[Floats | None, list[str]]:
    """Each run's delay in seconds, if the experiment has such a list, and any warnings."""
    source = folder.file("vdlist")
    if source is None and (lists := folder.get("lists")) and (kept := lists.get("vd")):
        source = kept.file(acqus.text("VDLIST"))
    if source is None:
        return None, []
    text, delays = read_text(source), []
    for row, line in enumerate(text.split("\n"), start=1):
        if not (entry := re.split("[;#]", line)[0].strip().lower()):
            continue
        if len(entry) > 50 or not (match := _DELAY.fullmatch(entry)):
            raise InputError(
                f"Line {row} of {source} is {shown(line)}, which is not a delay. Write one on "
                "each line, such as 2, 0.5s, 10m or 50u."
            )
        delays.append(float(match[1].replace(",", ".")) * _SECONDS[match[2]])
    if not delays:
        raise InputError(f"{source} is empty. Copy it again, or delete it to do without delays.")
    warnings = list_doubts(text, delays, source.name)
    if len(delays) < runs:
        warnings.append(
            f"The delay list has {len(delays)} values for {runs} runs. It was repeated, as the "
            "spectrometer does. If the list is cut off, copy it again."
        )
    return np.resize(delays, runs), warnings
