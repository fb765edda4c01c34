"""A ser file's second dimension: telling a series from a true 2D."""

import re

from nmrwidgets.io._bruker._parameters import Parameters
from nmrwidgets.io._experiment import first_nucleus
from nmrwidgets.io._source import Place
from nmrwidgets.io._text import read_text
from nmrwidgets.spectra import InputError, shown

_QUADRATURE = {2: "QSEQ", 3: "TPPI", 4: "States", 5: "States-TPPI", 6: "Echo-Antiecho"}
_CORRELATIONS = re.compile(
    "cosy|noesy|roesy|tocsy|mlev|dipsi|hsqc|hmqc|hmbc|h2bc|jres|inad|hetcor|hxco|coloc|^inv4"
)
_EVOLUTION = re.compile(r"^[^;\n]*(\bid0\b|caldel\(d0\b)", re.MULTILINE)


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
    if any(
        folder.file(listing) for listing in ("vdlist", "vclist", "vplist", "fq1list", "difflist")
    ):
        return ""
    if program := folder.file("pulseprogram"):
        return "its pulse program increments d0" if _EVOLUTION.search(read_text(program)) else ""
    if (second := first_nucleus(acqu2s.text("NUC1"))) not in (None, acqus.text("NUC1")):
        return f"its second axis is {shown(second)}"
    return ""
