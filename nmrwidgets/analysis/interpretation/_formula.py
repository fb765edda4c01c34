"""A molecular formula, as chemists write one."""

import re
import unicodedata
from collections import Counter

from nmrwidgets.spectra import InputError, shown

_ELEMENTS = """
H D He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br
Kr Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er
Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am
"""
_TOKEN = re.compile(r"([A-Z][a-z]?|[(\[]|[)\]])(\d{0,4})")
MAX_ATOMS = 1000  # of one element


def atoms_of(formula: object) -> Counter[str]:
    """Also with brackets, subscripts, a charge, or parts joined by a dot, as in C2H7N·HCl."""
    problem = InputError(
        f"The formula {shown(formula)} cannot be read. Write elements with their capitals and "
        "counts, as in 'C9H8O4' or '(CH3)2CHOH'."
    )
    if not isinstance(formula, str) or len(formula) > 500:
        raise problem
    text = re.sub(
        r"(\s\d|\^\d?)?[-+\N{MINUS SIGN}]$|\s", "", unicodedata.normalize("NFKC", formula).strip()
    )
    atoms: Counter[str] = Counter()
    for part in re.split("[·.*•]", text):
        times, rest = re.findall(r"(\d{0,4})(.*)", part)[0]
        groups: list[Counter[str]] = [Counter()]
        if not rest or "".join(map("".join, tokens := _TOKEN.findall(rest))) != rest:
            raise problem
        for token, count in tokens:
            if token in "([" and not count:
                groups.append(Counter())
                continue
            if count.startswith("0") or (
                token not in _ELEMENTS.split() and (token not in ")]" or len(groups) < 2)
            ):
                raise problem
            group = groups.pop() if token in ")]" else {token: 1}
            groups[-1].update({name: each * int(count or 1) for name, each in group.items()})
        if len(groups) > 1:
            raise problem
        atoms.update({name: each * int(times or 1) for name, each in groups[0].items()})
    if not 0 < max(atoms.values(), default=0) <= MAX_ATOMS:
        raise InputError(
            f"The formula {shown(formula)} must have 1 to {MAX_ATOMS} atoms of an element."
        )
    return atoms


def exchangeable(atoms: Counter[str]) -> int:
    """The most protons that its oxygen, nitrogen and sulfur can carry."""
    return min(atoms["O"] + atoms["S"] + 3 * atoms["N"], atoms["H"] - 1)
