"""The arguments of a profile, checked."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nmrwidgets.analysis.profiling._compounds import Compound
from nmrwidgets.analysis.profiling._library import Library, checked_ph
from nmrwidgets.spectra import InputError, Region, flag, positive, ppm_range, shown, whole

SILYL = ("DSS", "TSP")
WATER = ((4.45, 5.15),)
MAX_COMPOUNDS = 500
MAX_STARTS = 1000
_WIDEST_BIN_HZ = 20.0
_FEW = 12  # compounds, for which refining is quick and leaves little to confuse


@dataclass(frozen=True, eq=False)
class Settings:
    compounds: tuple[Compound, ...]
    listed: bool  # by the user, and not the whole library
    reference: tuple[str, float] | None
    ph: float | None
    seed: int
    exclude: tuple[Region, ...]
    baseline: bool
    refine: bool
    bin_hz: float | None
    max_concentration: dict[str, float]
    overshoot: float
    starts: int

    def options(self) -> dict[str, Any]:
        """The keywords of `profile` that give these settings, the library aside."""
        return {k: v for k, v in vars(self).items() if k not in ("compounds", "listed")}


def checked(compounds: Any, library: Any, **given: Any) -> Settings:
    if library is None:
        library = Library()
    elif not isinstance(library, Library):
        raise InputError(
            f"library must be a nw.Library, but got {shown(library)}. Use nw.Library(path)."
        )
    reference = _reference(given["reference"], library)
    chosen = _chosen(compounds, library)
    if reference and reference[0] not in SILYL:
        chosen.setdefault(reference[0], library._compound(reference[0]))
    if isinstance(seed := given["seed"], np.random.Generator | None):
        seed = int(np.random.default_rng(seed).integers(2**32))
    if (bin_hz := given["bin_hz"]) is not None and (
        bin_hz := positive(bin_hz, "bin_hz")
    ) > _WIDEST_BIN_HZ:
        raise InputError(f"bin_hz may be up to {_WIDEST_BIN_HZ:g}, but got {bin_hz:g}. Try 1 or 2.")
    return Settings(
        compounds=tuple(chosen.values()),
        listed=compounds is not None,
        reference=reference,
        ph=checked_ph(given["ph"]),
        seed=whole(seed, "seed", 0, 2**53),
        exclude=_regions(given["exclude"]),
        baseline=flag(given["baseline"], "baseline"),
        refine=len(chosen) <= _FEW if given["refine"] is None else flag(given["refine"], "refine"),
        bin_hz=bin_hz,
        max_concentration=_limits(given["max_concentration"], chosen, library, reference),
        overshoot=positive(given["overshoot"], "overshoot"),
        starts=whole(given["starts"], "starts", 1, MAX_STARTS),
    )


def _chosen(compounds: Any, library: Library) -> dict[str, Compound]:
    if compounds is None:
        compounds = [name for name in library if name not in SILYL]
    if isinstance(compounds, Library):
        library = compounds
    names = [compounds] if isinstance(compounds, str) else compounds
    if not isinstance(names, Iterable):
        raise InputError(f"compounds must list names, such as ['Alanine'], but got {shown(names)}.")
    chosen = {compound.name: compound for compound in map(library._compound, names)}
    if not 0 < len(chosen) <= MAX_COMPOUNDS:
        raise InputError(
            f"A profile takes 1 to {MAX_COMPOUNDS} compounds, but got {len(chosen)}. List those "
            "that the sample may hold."
        )
    return chosen


def _reference(reference: Any, library: Library) -> tuple[str, float] | None:
    if reference is None:
        return None
    if not isinstance(reference, tuple | list) or len(reference) != 2:
        raise InputError(
            f"reference must be a compound and its concentration, such as ('DSS', 0.5), but got "
            f"{shown(reference)}. None gives relative amounts."
        )
    name, amount = reference
    bundled = name not in library and name in Library() and Library()._compound(name).name in SILYL
    name = (Library() if bundled else library)._compound(name).name
    return name, positive(amount, "The reference's concentration")


def _regions(exclude: Any) -> tuple[Region, ...]:
    if exclude is None:
        return ()
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        return (ppm_range(exclude, "exclude"),)
    regions = list(exclude)
    if regions and isinstance(regions[0], numbers.Real):
        regions = [regions]
    return tuple(ppm_range(region, "excluded region") for region in regions)


def _limits(
    limits: Any,
    chosen: Mapping[str, Compound],
    library: Library,
    reference: tuple[str, float] | None,
) -> dict[str, float]:
    if limits is None or (isinstance(limits, Mapping) and not limits):
        return {}
    if reference and reference[0] not in SILYL:
        raise InputError(
            f"max_concentration needs the scale before the fit, which {shown(reference[0])} does "
            "not give. Use DSS, TSP or reference=None."
        )
    if not hasattr(limits, "items"):
        return dict.fromkeys(chosen, positive(limits, "max_concentration"))
    known = Library(())._with([*library._compounds.values(), *chosen.values()])
    named = {known._compound(k).name: positive(v, "max_concentration") for k, v in limits.items()}
    return {name: limit for name, limit in named.items() if name in chosen}
