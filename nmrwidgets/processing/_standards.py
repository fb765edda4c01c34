"""The shifts of standards and solvents, in ppm against TMS (in water, against DSS).

Solvent values are those of Gottlieb, Kotlyar and Nudelman, J. Org. Chem. 62 (1997) 7512, and of
Fulmer et al., Organometallics 29 (2010) 2176, taken from transcriptions and not checked against
the papers. Where a solvent has several signals, the easiest one to find is listed.
"""

import difflib
import re
import unicodedata
from dataclasses import dataclass

from nmrwidgets.spectra import InputError, shown


@dataclass(frozen=True)
class Standard:
    names: tuple[str, ...]  # the usual one first
    proton: float
    carbon: float | None
    one_deuteron: bool = False  # its carbon is a 1:1:1 triplet, whose tallest line may be any

    @property
    def silyl(self) -> bool:
        return self.proton == 0

    def shift(self, nucleus: str) -> float | None:
        if nucleus == "29Si" and self.names[0] == "TMS":
            return 0.0
        # Deuterium has the shifts of protons, to within the isotope effect.
        return {"1H": self.proton, "2H": self.proton, "13C": self.carbon}.get(nucleus)


STANDARDS = (
    Standard(("TMS", "tetramethylsilane"), 0, 0),
    Standard(("DSS", "DSS-d6"), 0, 0),
    Standard(("TSP", "TMSP", "TSP-d4", "TMSP-d4"), 0, 0),
    Standard(("CDCl3", "CHCl3", "chloroform", "chloroform-d"), 7.26, 77.16, True),
    Standard(("DMSO-d6", "DMSO", "(CD3)2SO"), 2.50, 39.52),
    Standard(("D2O", "HDO", "HOD", "H2O", "H2O+D2O", "water", "deuterium oxide"), 4.79, None),
    Standard(("methanol-d4", "methanol", "CD3OD", "MeOD"), 3.31, 49.00),
    Standard(("acetone-d6", "acetone", "(CD3)2CO"), 2.05, 29.84),
    Standard(("benzene-d6", "benzene", "C6D6"), 7.16, 128.06, True),
    Standard(("acetonitrile-d3", "acetonitrile", "CD3CN", "MeCN"), 1.94, 1.32),
    Standard(("CD2Cl2", "dichloromethane", "dichloromethane-d2", "DCM"), 5.32, 53.84),
    Standard(("THF-d8", "THF", "C4D8O"), 3.58, 67.21),
    Standard(("toluene-d8", "toluene", "C7D8", "Tol"), 2.08, 20.43),
    Standard(("pyridine-d5", "pyridine", "C5D5N", "Pyr"), 8.74, 150.35, True),
)


def standard_named(name: str) -> Standard:
    known = {_key(alias): standard for standard in STANDARDS for alias in standard.names}
    if found := known.get(_key(name)):
        return found
    near = difflib.get_close_matches(_key(name), known, n=1)
    hint = f" Did you mean {known[near[0]].names[0]!r}?" if near else ""
    raise InputError(
        f"Unknown standard {shown(name)}.{hint} Use one of "
        f"{', '.join(standard.names[0] for standard in STANDARDS)}, or give a peak's true and "
        "present shift, as in reference(1.33, peak=1.35)."
    )


def _key(name: str) -> str:
    """A name without case, punctuation or subscripts."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).lower())
