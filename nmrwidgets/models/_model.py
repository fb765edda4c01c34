"""The model: components, where to fit them, and the terms that they share."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from nmrwidgets.models._baseline import Baseline
from nmrwidgets.models._functions import UserFunction
from nmrwidgets.models._quantities import SHAPE_TERMS, Quantities
from nmrwidgets.models._values import NO_TERMS, Frozen, Param, Terms, Value
from nmrwidgets.models.components import Component, Multiplet
from nmrwidgets.models.lineshapes import (
    ENVELOPES,
    AnyLineshape,
    Decay,
    checked_lineshape,
    decay_terms,
    lorentzians_fwhm,
)
from nmrwidgets.spectra import InputError, Region, choice, flag, positive, ppm_range, shown

MAX_COMPONENTS = 1000
PHASES = ("constant", "linear", "per-region")


@dataclass(frozen=True, repr=False, kw_only=True)
class Limits(Frozen):
    """Bounds for all components at once, as Sokolenko et al. use on crowded regions.

    A `Param` with bounds of its own takes precedence.

    Parameters
    ----------
    shift
        The ppm by which a component may move from its start.
    fwhm
        Smallest and largest width, in Hz.
    phase
        The degrees by which the phase may differ from zero.
    keep_order
        Multiplets may not pass each other.
    """

    shift: float | None = None
    fwhm: tuple[float, float] | None = None
    phase: float | None = None
    keep_order: bool = False

    def __post_init__(self) -> None:
        for name in ("shift", "phase"):
            if (value := getattr(self, name)) is not None:
                self._set(**{name: positive(value, f"The {name} limit")})
        if self.fwhm is not None:
            if np.shape(self.fwhm) != (2,):
                raise InputError(
                    f"The fwhm limits are two widths such as (0.5, 2), but got {shown(self.fwhm)}."
                )
            self._set(fwhm=tuple(sorted(positive(hz, "Each fwhm limit") for hz in self.fwhm)))
        self._set(keep_order=flag(self.keep_order, "keep_order"))


@dataclass(frozen=True, repr=False)
class Model(Frozen):
    """What to fit: components over a region, with a baseline and a phase.

    Parameters
    ----------
    components
        Multiplets, spin systems or `Custom` signals, each with a name of its own.
    region
        Two ppm values in either order, or a list of such pairs, each with its own baseline.
        None is the whole spectrum.
    lineshape
        By default ``auto``: the fit chooses shape, roofing, J evolution and baseline. Else
        ``lorentz``, ``gauss``, ``voigt``, ``pseudo-voigt``, ``power``, ``learned`` (one shape
        fitted for all lines), a `Shape`, or a `Decay`.
    baseline
        A `Baseline`, or None for no baseline.
    phase
        ``constant``, ``linear``, ``per-region``, or None to hold it at zero.
    apodization
        Send the model through the data's recorded sampling, dead time and windows. False fits
        bare lineshapes.
    j_evolution
        Fit the time `tau` for which couplings evolved before acquisition, as in an echo.
    skew
        Give each line that is not Lorentzian an asymmetry.
    limits
        `Limits` on every component's shift and width and on the phase.
    mixed_signs
        Allow overlapping components to have areas of opposite sign.
    terms
        Values for the shared quantities by name, such as ``{"phase": Param(0, -10, 10)}``.
        Those that are switched off are ignored.
    """

    components: Sequence[Component]
    region: Sequence[float] | Sequence[Sequence[float]] | None = None
    _: KW_ONLY
    lineshape: AnyLineshape = "auto"
    baseline: Baseline | None = Baseline()  # noqa: RUF009 (it is frozen)
    phase: str | None = "constant"
    apodization: bool = True
    j_evolution: bool = False
    skew: bool = False
    limits: Limits | None = None
    mixed_signs: bool = False
    terms: Mapping[str, Value] = NO_TERMS

    def __post_init__(self) -> None:
        self._set(
            components=_checked_components(self.components),
            region=_checked_region(self.region),
            lineshape=checked_lineshape(self.lineshape),
            phase=None if self.phase is None else choice(self.phase, "phase", PHASES),
            terms=Terms(self.terms),
        )
        for name in ("apodization", "j_evolution", "skew", "mixed_signs"):
            self._set(**{name: flag(getattr(self, name), name)})
        for name, kind in (("baseline", Baseline), ("limits", Limits)):
            if not isinstance(value := getattr(self, name), kind | None):
                raise InputError(
                    f"{name} must be nw.{kind.__name__}(...) or None, but got {shown(value)}."
                )
        shapes = {self.lineshape, *(component.lineshape for component in self.components)}
        if self.skew and shapes.isdisjoint(ENVELOPES):
            raise InputError(
                "skew needs a lineshape that is not Lorentzian, since on a Lorentzian it only "
                f"shifts and broadens the line. Use one of: {', '.join(ENVELOPES)}."
            )
        self._quantities  # noqa: B018 (refuses bad ties and too many parameters now)

    @property
    def regions(self) -> tuple[Region, ...]:
        """Each region as (low, high) in ascending order; none for the whole spectrum."""
        if self.region is None:
            return ()
        return tuple(sorted((low, high) for low, high in np.reshape(self.region, (-1, 2)).tolist()))

    def __getitem__(self, name: str) -> Component:
        """The component of this name."""
        for component in self.components:
            if component.name == name:
                return component
        raise KeyError(f"No component {name!r}; there are {[c.name for c in self.components]}.")

    def replace(self, **changes: Any) -> "Model":
        """A copy with some arguments changed, as in ``model.replace(lineshape="voigt")``."""
        new = changes.get("lineshape", self.lineshape)
        if self.lineshape == "auto" != new and "components" not in changes:
            plain = self._unchosen()
            changes = {"components": plain.components, "terms": plain.terms, **changes}
        if (stale := decay_terms(self.lineshape, new)) and new != self.lineshape:
            changes["components"] = [
                c.replace(
                    terms={
                        k: v
                        for k, v in c.terms.items()
                        if k not in stale - decay_terms(c.lineshape)
                    }
                )
                for c in _checked_components(changes.get("components", self.components))
            ]
        return dataclasses.replace(self, **changes)

    def with_functions(self, functions: Mapping[str, Callable[..., Any]]) -> "Model":
        """A copy that has your functions again, after a file has kept only their names.

        Parameters
        ----------
        functions
            By the name of each `Custom` or `Decay`, as in ``{"H2": roofed}``.
        """
        if not isinstance(functions, Mapping) or functions.keys() - self._functions().keys():
            raise InputError(
                f"with_functions takes a dict with any of the names {list(self._functions())}, "
                f"but got {shown(functions)}."
            )

        def restored(lineshape: Any) -> Any:
            if isinstance(lineshape, Decay) and lineshape.name in functions:
                return Decay(lineshape.name, functions[lineshape.name], **lineshape.terms)
            return lineshape

        components = [
            c._with_functions(functions).replace(lineshape=restored(c.lineshape), terms=c.terms)
            for c in self.components
        ]
        return dataclasses.replace(self, components=components, lineshape=restored(self.lineshape))

    def to_json(self) -> str:
        """The model as versioned JSON text."""
        from nmrwidgets.models._json import model_to_json

        return model_to_json(self)

    @staticmethod
    def from_json(text: str | bytes) -> "Model":
        """The model that `to_json` gave this text for, in this or any earlier release."""
        from nmrwidgets.models._json import model_from_json

        return model_from_json(text)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a JSON file."""
        from nmrwidgets.models._json import save_model

        save_model(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Model":
        """Read a model from a JSON file."""
        from nmrwidgets.models._json import load_model

        return load_model(path)

    @property
    def _automatic(self) -> list[str]:
        """The components whose shape the fit chooses."""
        return [c.name for c in self.components if (c.lineshape or self.lineshape) == "auto"]

    @property
    def _has_chosen(self) -> bool:
        """Whether "auto" is to keep the shape and the terms that the model has."""
        return isinstance(self.terms.get("shape_weight_1"), Param)

    def _observed_as(self, nucleus: str | None) -> "Model":
        """For a spectrum of this nucleus, which decides what a spin system shows."""
        components = [c._observed_as(nucleus) for c in self.components]
        if all(new is old for new, old in zip(components, self.components, strict=True)):
            return self
        return dataclasses.replace(self, components=components)

    def _as_chosen(self) -> "Model":
        """With the choice of "auto" held, so that the fits of several spectra can be compared."""
        if not self._automatic:
            return self
        quantities, values = self._quantities, self._quantities.given()
        names = [name for _, name in quantities.keys[quantities.shape]]
        shape = {"shape_weight_1": 1.0} | dict(zip(names, values[quantities.shape], strict=True))
        held = {name: Param(float(value), vary=False) for name, value in shape.items()}
        echo = bool(len(values[quantities.tau]))
        return dataclasses.replace(self, j_evolution=echo, terms={**self.terms, **held})

    def _as_lorentzians(self) -> "Model":
        """With plain lines in place of whatever "auto" has chosen or would choose."""
        plain = self._unchosen()
        components = [
            c.replace(lineshape="lorentz") if c.lineshape == "auto" else c for c in plain.components
        ]
        lineshape = "lorentz" if self.lineshape == "auto" else self.lineshape
        return dataclasses.replace(plain, components=components, lineshape=lineshape)

    def _unchosen(self, *, keep_roofs: bool = False) -> "Model":
        """Without what "auto" has added, and with lines as wide as they were under it."""
        if not (automatic := self._automatic):
            return self
        shape = self._quantities.given()[self._quantities.shape].reshape(-1, 3)
        learned = any((c.lineshape or self.lineshape) == "learned" for c in self.components)

        def whole(own: float) -> float:
            if not 0 <= own < np.inf:
                return own
            return lorentzians_fwhm(shape[:, 0], shape[:, 1] + own, shape[:, 2] + 1e-12)[0]

        def plain(component: Component) -> Component:
            fwhm, terms = component.fwhm, component.terms
            if len(shape) and isinstance(fwhm, float):
                fwhm = whole(fwhm)
            elif len(shape) and isinstance(fwhm, Param) and self._has_chosen:
                value = fwhm.value and whole(fwhm.value)
                fwhm = Param(value, whole(fwhm.min), whole(fwhm.max), vary=fwhm.vary)
            # A roof of zero is one that the user asks for, since no fit ends there.
            own = {
                k: v
                for k, v in terms.items()
                if keep_roofs or not (k.startswith("roof_") and isinstance(v, float) and v != 0)
            }
            if (fwhm, own) == (component.fwhm, dict(terms)):
                return component
            return component.replace(fwhm=fwhm, terms=own)

        added = SHAPE_TERMS * (not learned) + ("tau",) * (not self.j_evolution)
        return dataclasses.replace(
            self,
            components=[plain(c) if c.name in automatic else c for c in self.components],
            terms={name: value for name, value in self.terms.items() if not name.startswith(added)},
        )

    def _is_default(self, name: str, value: Any, default: Any) -> bool:
        """A script names the lineshape, so that it repeats its fit whatever the default is."""
        return name != "lineshape" and super()._is_default(name, value, default)

    def _functions(self) -> dict[str, UserFunction]:
        shapes = [self.lineshape, *(component.lineshape for component in self.components)]
        found = {shape.name: shape.function for shape in shapes if isinstance(shape, Decay)}
        return found | {k: f for c in self.components for k, f in c._functions().items()}

    def _require_functions(self) -> None:
        for name, function in self._functions().items():
            function.require_code(name)

    @property
    def _multiplets(self) -> list[Multiplet]:
        return [component for component in self.components if isinstance(component, Multiplet)]

    @cached_property
    def _quantities(self) -> Quantities:
        return Quantities(self)


def _checked_components(components: Any) -> tuple[Component, ...]:
    several = isinstance(components, Iterable) and not isinstance(components, str)
    checked = tuple(itertools.islice(components, MAX_COMPONENTS + 1)) if several else (components,)
    if len(checked) > MAX_COMPONENTS:
        raise InputError(
            f"The model has more than the limit of {MAX_COMPONENTS} components. "
            "Fit the spectrum region by region."
        )
    for component in checked:
        if not isinstance(component, Component):
            raise InputError(
                "Each component must be a nw.Multiplet, nw.SpinSystem or nw.Custom, but got "
                f"{shown(component)}."
            )
    for name, count in Counter(component.name for component in checked).items():
        if count > 1:
            raise InputError(
                f"Duplicate name: {count} components are called {name!r}. Give each its own name."
            )
    return checked


def _checked_region(region: Any) -> Region | tuple[Region, ...] | None:
    if region is None:
        return None
    parts = list(region) if isinstance(region, Iterable) and not isinstance(region, str) else []
    if not parts or not all(np.iterable(part) for part in parts):
        return ppm_range(parts or region)
    regions = tuple(ppm_range(part) for part in parts)
    for first, second in itertools.pairwise(sorted(regions)):
        if second[0] < first[1]:
            raise InputError(f"The regions {first} and {second} overlap. Join them into one.")
    return regions
