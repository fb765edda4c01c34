"""A model laid out as one vector of quantities, with their bounds and ties."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nmrwidgets.models._values import Param, Tie, Value, moved_to, start_of
from nmrwidgets.models.components import WHOLE_MODEL, Leeway, Multiplet, Pattern, Spins, kind_of
from nmrwidgets.models.lineshapes import ENVELOPES, MAX_SKEW, MAX_TERMS, Lineshape, Shape
from nmrwidgets.spectra import Floats, InputError

if TYPE_CHECKING:
    from nmrwidgets.models._model import AnyComponent, Model

MAX_QUANTITIES = 4200
SHAPE_TERMS = ("shape_offset", "shape_width", "shape_weight")
LINE_TERMS = ("shift_", "intensity_", "broadening_")
_COMPONENT_TERMS = re.compile(
    rf"gauss_fraction|exponent|skew|phase_own|({'|'.join(LINE_TERMS)})\d+"
)
_MODEL_TERMS = re.compile(rf"phase(_slope|_\d+)?|tau|({'|'.join(SHAPE_TERMS)})_\d+")

Key = tuple[str, str]  # component and quantity


@dataclass(frozen=True)
class Quantity:
    """One number of a model: what was given for it, and the range in which it has a meaning."""

    name: str
    given: Value
    default: float = math.nan  # NaN: estimated from the data
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True, eq=False)
class Block:
    """Where one component's quantities lie in the vector.

    They come in the order: area, ppm (one for each spin of a system), couplings, line shifts,
    line intensities, line broadenings, a phase of its own, fwhm, and the lineshape's terms.
    """

    name: str
    pattern: Pattern
    spins: Spins | None  # of a spin system, whose `pattern` is only its outline
    area: int
    ppm: int  # the first of `places`
    places: slice
    j: slice
    shifts: slice
    intensities: slice
    broadenings: slice
    broadened: list[int]  # the lines that those belong to
    turn: slice
    fwhm: int
    stop: int
    envelope: Lineshape | None
    skewed: bool
    shape: Shape | None
    learned: bool

    def envelope_values(self, values: Floats) -> tuple[float, float, float | None]:
        """Its fwhm, mixing term and skew."""
        mix = values[self.fwhm + 1] if self.envelope and self.envelope.term else 0.0
        return values[self.fwhm], mix, values[self.stop - 1] if self.skewed else None


class Quantities:
    """Every quantity of a model in a fixed order: the components', then those they share."""

    def __init__(self, model: "Model") -> None:
        self.keys: list[Key] = []
        self.items: list[Quantity] = []
        self.blocks = [self._add_component(model, component) for component in model.components]
        _check_terms(model.terms, _MODEL_TERMS, "the model", "phase, phase_slope and tau")
        self.phases = self._add(WHOLE_MODEL, _phase_terms(model))
        tau = [Quantity("tau", model.terms.get("tau"), 0.0)]
        self.tau = self._add(WHOLE_MODEL, tau if model.j_evolution else [])
        learned = any(block.learned for block in self.blocks)
        self.shape = self._add(WHOLE_MODEL, list(_shape_terms(model.terms)) if learned else [])
        self.index = {key: i for i, key in enumerate(self.keys)}
        self.areas = np.array([block.area for block in self.blocks], int)
        self.positions = np.array([block.ppm for block in self.blocks], int)
        # Every shift, of which a spin system has several, and the component that it belongs to.
        places = [(i, k) for k, b in enumerate(self.blocks) for i in range(b.ppm, b.places.stop)]
        self.places, self.place_owners = np.array(places, int).reshape(-1, 2).T
        self.systems = np.array([block.spins is not None for block in self.blocks], bool)
        self.widths = np.array([block.fwhm for block in self.blocks], int)
        self._resolve_ties()

    def __len__(self) -> int:
        return len(self.keys)

    def given(self) -> Floats:
        """The starting values, with NaN for those that the data must supply."""
        starts = [(start_of(item.given), item.default) for item in self.items]
        return self.tied(np.array([default if s is None else s for s, default in starts], float))

    def tied(self, values: Floats) -> Floats:
        """`values` with each tied quantity set from the one that it follows."""
        return values[self.leader] * self.scale + self.offset

    def furthest(self, now: Floats, before: Floats) -> Floats:
        """For each component, the most ppm by which one of its shifts has moved."""
        moves = np.zeros(len(self.blocks))
        np.fmax.at(moves, self.place_owners, np.abs(now[self.places] - before[self.places]))
        return moves

    def model_at(self, model: "Model", values: Floats) -> "Model":
        """`model` starting from `values`, its bounds and ties kept."""
        moved: dict[str, dict[str, Value]] = {WHOLE_MODEL: {}}
        for (owner, name), item, value in zip(self.keys, self.items, values.tolist(), strict=True):
            moved.setdefault(owner, {})[name] = moved_to(item.given, value)
        components = [c._with_values(moved[c.name]) for c in model.components]
        return replace(model, components=components, terms={**model.terms, **moved[WHOLE_MODEL]})

    def _add(self, owner: str, items: list[Quantity]) -> slice:
        start = len(self.keys)
        self.keys += [(owner, item.name) for item in items]
        self.items += items
        if len(self.keys) > MAX_QUANTITIES:
            raise InputError(
                f"The model has more than the limit of {MAX_QUANTITIES} parameters. "
                "Fit the spectrum region by region."
            )
        return slice(start, len(self.keys))

    def _add_component(self, model: "Model", component: "AnyComponent") -> Block:
        name, terms = component.name, component.terms
        pattern, spins, given_leeway = _structure(model, component)
        _check_terms(terms, _COMPONENT_TERMS, repr(name), "gauss_fraction, exponent and skew")
        lineshape = component.lineshape or model.lineshape
        envelope = ENVELOPES.get(lineshape) if isinstance(lineshape, str) else None
        leeway = given_leeway or Leeway()

        def term(label: str, default: float, low: float, high: float) -> Quantity:
            given = terms.get(label)
            if isinstance(given, float):  # a fitted value may outlive the leeway it was found in
                given = min(max(given, low), high)
            return Quantity(label, given, default, low, high)

        places = [Quantity(*named) for named in component._named_shifts().items()]
        least = -math.inf if spins else 0
        couplings = [Quantity(*named, low=least) for named in component._named_couplings().items()]
        shifts = [
            term(f"shift_{line + 1}", 0, -leeway.spacing, leeway.spacing)
            for line in (pattern.loose_lines if leeway.spacing else [])
        ]
        intensities = [
            term(f"intensity_{line + 1}", 1, 1 / (1 + leeway.intensity), 1 + leeway.intensity)
            for line in (pattern.lesser_lines if leeway.intensity else [])
        ]
        lines = range(len(pattern.weights))
        if irregular := pattern.offsets is not None:
            shifts = [term(f"shift_{k + 1}", 0, -math.inf, math.inf) for k in lines[1:]]
            intensities = [term(f"intensity_{k + 1}", 1, 0, math.inf) for k in lines[1:]]
        soft = irregular or given_leeway is not None
        broadened = [k for k in lines if soft and f"broadening_{k + 1}" in terms]
        broadenings = [term(f"broadening_{k + 1}", 0, 0, math.inf) for k in broadened]
        turn = [term("phase_own", 0, -90, 90)] if "phase_own" in terms else []
        widths = [Quantity("fwhm", component.fwhm, low=0)]
        if envelope and envelope.term:
            widths.append(term(envelope.term, envelope.start, envelope.low, envelope.high))
        if skewed := bool(envelope and model.skew):
            widths.append(term("skew", 0, -MAX_SKEW, MAX_SKEW))
        return Block(
            name=name,
            pattern=pattern,
            spins=spins,
            area=self._add(name, [Quantity("area", component.area)]).start,
            ppm=len(self.keys),
            places=self._add(name, places),
            j=self._add(name, couplings),
            shifts=self._add(name, shifts),
            intensities=self._add(name, intensities),
            broadenings=self._add(name, broadenings),
            broadened=broadened,
            turn=self._add(name, turn),
            fwhm=self._add(name, widths).start,
            stop=len(self.keys),
            envelope=envelope,
            skewed=skewed,
            shape=lineshape if isinstance(lineshape, Shape) else None,
            learned=lineshape == "learned",
        )

    def _resolve_ties(self) -> None:
        """Follow each chain of ties to its end, so that ties become one linear map."""
        self.leader = np.arange(len(self))
        self.scale, self.offset = np.ones(len(self)), np.zeros(len(self))
        self.targets: dict[int, int] = {}  # the quantity that each tie names
        done: set[int] = set()
        for first in range(len(self)):
            chain: dict[int, Tie] = {}
            index = first
            while index not in done and isinstance(tie := self.items[index].given, Tie):
                if index in chain:
                    circle = " -> ".join(described(self.keys[i]) for i in [*chain, index][-6:])
                    raise InputError(f"The ties are circular: {circle}. Give one of them a number.")
                chain[index] = tie
                index = self.targets.setdefault(index, self._target(index, tie))
            for follower, tie in reversed(chain.items()):
                self.leader[follower] = self.leader[index]
                self.scale[follower] = tie.scale * self.scale[index]
                self.offset[follower] = tie.scale * self.offset[index] + tie.offset
                done.add(index := follower)
        for key, item in zip(self.keys, self.items, strict=True):
            if isinstance(item.given, Param):
                _check_range(key, item, item.given)
        for follower in self.targets:
            self._check_sign(follower)

    def _check_sign(self, follower: int) -> None:
        """A multiplet's coupling would otherwise drag a negative one that it follows to zero."""
        leader, item = self.leader[follower], self.items[follower]
        start = start_of(self.items[leader].given) or 0
        j = start * self.scale[follower] + self.offset[follower]
        if kind_of(item.name) == "j" and start < 0 and j < item.low:
            raise InputError(
                f"The {described(self.keys[follower])} is tied to the "
                f"{described(self.keys[leader])}, which makes it {j:g} Hz, but a multiplet's "
                "coupling cannot be negative. Tie it with scale=-1."
            )

    def _target(self, index: int, tie: Tie) -> int:
        quantity = tie.quantity or self.keys[index][1]
        spelled = re.sub(r"^j_(\d+)_(\d+)$", r"j_\2_\1", "j1" if quantity == "j" else quantity)
        for key in ((tie.name, quantity), (tie.name, spelled)):
            if key in self.index:
                return self.index[key]
        own = [name for owner, name in self.keys if owner == tie.name]
        # Multiplets and spin systems name shifts and couplings differently; one alone is clear.
        alike = [name for name in own if kind_of(name) == kind_of(quantity)]
        unnamed = tie.quantity in (None, "j") and kind_of(quantity) in ("ppm", "j")
        if unnamed and len(alike) == 1 and ("_" in alike[0]) != ("_" in quantity):
            return self.index[tie.name, alike[0]]
        if own:
            problem = f"{tie.name!r} has no {quantity!r}. Set quantity= to one of {own[:12]}"
        else:
            names = [block.name for block in self.blocks][:12]
            problem = f"there is no component {tie.name!r}. Tie it to one of {names}"
        raise InputError(f"The {described(self.keys[index])} is tied, but {problem}.")


def _structure(
    model: "Model", component: "AnyComponent"
) -> tuple[Pattern, Spins | None, Leeway | None]:
    if isinstance(component, Multiplet):
        leeway = component.leeway
        return component._lines(), None, leeway if isinstance(leeway, Leeway) else None
    if model.j_evolution:
        raise InputError(
            f"J evolution is a first-order model of an echo, which does not hold for the spin "
            f"system {component.name!r}. Switch it off, or fit that signal as multiplets."
        )
    spins = Spins(component._counts(), tuple(component.j))
    return spins.outline, spins, None


def described(key: Key) -> str:
    """A quantity as a message names it."""
    return key[1] if key[0] == WHOLE_MODEL else f"{key[1]} of {key[0]!r}"


def _phase_terms(model: "Model") -> list[Quantity]:
    if model.phase == "per-region" and len(model.regions) > 1:
        names = [f"phase_{k + 1}" for k in range(len(model.regions))]
    else:
        names = ["phase", "phase_slope"] if model.phase == "linear" else ["phase"]
    return [Quantity(name, model.terms.get(name)) for name in names] if model.phase else []


def _shape_terms(terms: Mapping[str, Value]) -> Iterator[Quantity]:
    """The learned shape's terms so far. A fit adds more while the data supports them."""
    for term in range(1, MAX_TERMS + 1):
        offset, width, weight = (f"{name}_{term}" for name in SHAPE_TERMS)
        if term > 1 and weight not in terms:
            return
        yield Quantity(offset, terms.get(offset), 0.0)
        yield Quantity(width, terms.get(width), 0.0, low=0)
        yield Quantity(weight, terms.get(weight), 1.0, low=0)


def _check_terms(terms: Mapping[str, Value], known: re.Pattern[str], owner: str, hint: str) -> None:
    for name in terms:
        if not known.fullmatch(name):
            raise InputError(
                f"Unknown term {name!r} in {owner}. Terms are the fitted quantities of "
                f"result.parameters, such as {hint}."
            )


def _check_range(key: Key, item: Quantity, param: Param) -> None:
    low, high = (param.min, param.max) if param.vary else (param.value or 0, param.value or 0)
    if high < item.low or low > item.high:
        raise InputError(
            f"The {described(key)} must lie between {item.low:g} and {item.high:g}, but got "
            f"{param!r}. Move it into that range."
        )
