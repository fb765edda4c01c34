"""Compounds as a recipe or a catalogue names them: salts, hydrates, and lists of them."""

import re
from collections.abc import Iterator

# Only ions that never stand for a bond: creatine phosphate is no salt of creatine.
_COUNT = r"(?:mono|di|tri|tetra|penta|hexa|hepta|deca|hemi|sesqui|\d+(?:[./]\d+)?\s?)?"
_BESIDE = re.compile(
    rf"(?:^|(?<=[\s,·•.*-]))(?:x\s?)?{_COUNT}"
    r"(?:(?:hydro)?(?:chloride|bromide|iodide)|hcl|hbr|hydrate|h2o|sodium|potassium|lithium"
    r"|calcium|magnesium|ammonium|na|salt|anhydrous|free\s(?:acid|base))(?=$|[\s,·•.*-])"
)
_AMOUNT = re.compile(
    r"(?:^|[\s:=]+)\d[\d.,]*(?:e[-+]?\d+)?\s*(?:[mµμunk]?(?:g|m|mol)(?:/[mµμud]?l)?|%)?$", re.I
)
_ASIDE = re.compile(r"\s[(\[]([^()\[\]]*)[)\]]")
_DERIVATIVE = re.compile(r"alpha|beta|gamma|[αβγ]|^[nos\d]-|yl\b|ester|oxidi[sz]ed|phosph|sulf")
# The comma of N,N-dimethyl or 1,2-propanediol parts no names, nor does a decimal one.
_BETWEEN = re.compile(r"[;\t\r\n]|,(?![\d′']|[NOSnos]['′]?[-,])|(?<=[a-z]{2}),")


def plain_forms(name: str) -> Iterator[str]:
    """The name without amount, salt and water; then what it has in brackets as another name."""
    text = _AMOUNT.sub("", name[:200].strip().strip('"').lower())
    asides = [aside for aside in _ASIDE.findall(text) if not aside.strip().isdigit()]
    if any(map(_DERIVATIVE.search, asides)):
        return
    for form in (_ASIDE.sub("", text), *asides):
        yield _BESIDE.sub("", form).strip(" ,·•.*-").replace("- ", "-")


def names_in(text: str) -> list[str]:
    """Those of a pasted list or table. Cells with only an amount, salt or water are no names."""
    cells = (cell.strip().strip('"') for cell in _BETWEEN.split(text))
    return [
        cell for cell in dict.fromkeys(cells) if set(plain_forms(cell)) != {""} or _is_a_salt(cell)
    ]


def _is_a_salt(cell: str) -> bool:
    return len(_BESIDE.findall(cell.lower())) > 1 and "salt" not in cell.lower()
