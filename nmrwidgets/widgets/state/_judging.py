"""Figures that help to judge a fit: plain integrals, relative areas and correlations."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nmrwidgets.fitting import Record
from nmrwidgets.fitting.result import FitResult, errors_of
from nmrwidgets.models import Key, Model
from nmrwidgets.processing import integrate
from nmrwidgets.spectra import Floats, InputError, Region
from nmrwidgets.widgets.state._edits import declared, numbers
from nmrwidgets.widgets.state._words import quantity_words

_APART = 2  # widths on each side of a signal; signals nearer than that share one integral
_WINGS = 20  # widths on each side that an integral takes in, which hold 98% of a Lorentzian
_DECISIVE = 6  # a change in BIC that Kass and Raftery call strong evidence


@dataclass(frozen=True)
class Integral:
    value: float
    region: Region
    names: tuple[str, ...]  # of the components that it covers


def integrals(result: FitResult) -> dict[str, Integral]:
    """As one would draw them by hand: within the region, and at most halfway to a neighbour."""
    lines, spectrum = result.lines, result.spectrum
    apparent = lines["fwhm"] + result._problem.curves.resolution
    reach = (_APART * apparent / spectrum.attrs["mhz"]).to_numpy()
    spans: dict[str, Region] = {}
    for name, ppm, side in zip(lines["component"], lines["ppm"].to_numpy(), reach, strict=True):
        low, high = spans.get(name, (math.inf, -math.inf))
        spans[name] = min(low, ppm - side), max(high, ppm + side)
    found, wing = {}, (_WINGS / _APART - 1) * reach.max()
    for low, high in result.model.regions or [tuple(spectrum["ppm"].values[[0, -1]])]:
        groups = _overlapping({n: s for n, s in spans.items() if low <= sum(s) / 2 <= high})
        cuts = [(below[1] + above[0]) / 2 for (below, _), (above, _) in pairwise(groups)]
        for (span, names), room in zip(groups, pairwise([low, *cuts, high]), strict=False):
            region = max(room[0], span[0] - wing), min(room[1], span[1] + wing)
            try:
                integral = Integral(float(integrate(spectrum, region)), region, names)
            except InputError:  # between two points
                continue
            found.update(dict.fromkeys(names, integral))
    return found


def _overlapping(spans: dict[str, Region]) -> list[tuple[Region, tuple[str, ...]]]:
    groups: list[tuple[Region, tuple[str, ...]]] = []
    for name, (low, high) in sorted(spans.items(), key=lambda item: item[1]):
        if groups and low < groups[-1][0][1]:
            (start, stop), names = groups[-1]
            groups[-1] = (start, max(stop, high)), (*names, name)
        else:
            groups.append(((low, high), (name,)))
    return groups


def area_ratio(
    result: FitResult, name: str, other: FitResult, unit: str
) -> tuple[float, float, float]:
    """The area of `name` over that of `unit` in `other`, its error from noise, and its whole one.

    Two fits share no noise, but a fault of shape pulls the areas of both the same way.
    """
    top, bottom = result._record, other._record
    i, k = top.keys.index((name, "area")), bottom.keys.index((unit, "area"))
    if not bottom.values[k]:
        return math.nan, math.nan, math.nan
    ratio = float(top.values[i] / bottom.values[k])
    terms = [top.covariance[i, i], ratio**2 * bottom.covariance[k, k]]
    if result is other:
        terms.append(-2 * ratio * top.covariance[i, k])
    variance = np.nansum(terms)  # a fixed area has no error
    if variance <= 1e-12 * np.nansum(np.abs(terms)):
        return ratio, math.nan, math.nan
    above, below = _misfit_errors(top, name), ratio * _misfit_errors(bottom, unit)
    misfit = above[0] ** 2 + below[0] ** 2 + ((above - below)[1:] ** 2).sum()
    stderr, whole = np.sqrt([variance, variance + misfit]) / abs(bottom.values[k])
    return ratio, float(stderr), float(whole)


def _misfit_errors(record: Record, name: str) -> Floats:
    place = [component.name for component in record.model.components].index(name)
    return record.integrals.errors[0, :, place] if record.integrals else np.zeros(3)


def correlations(result: FitResult) -> tuple[list[Key], Floats]:
    """Between the values that were free to vary; those tied to them or derived add nothing."""
    record, quantities = result._record, result.model._quantities
    errors = errors_of(record)
    places = [quantities.index.get((o, q.removesuffix("_own"))) for o, q in record.keys]
    kept = [
        row
        for row, (place, (owner, quantity)) in enumerate(zip(places, record.keys, strict=True))
        if place is not None
        and quantities.leader[place] == place
        and errors[row] > 0
        and (owner, f"{quantity}_own") not in record.keys
    ]
    matrix = record.covariance[np.ix_(kept, kept)] / np.outer(errors[kept], errors[kept])
    return [record.keys[row] for row in kept], matrix.clip(-1, 1)


def verdict(change: float) -> str:
    """What a change in BIC says of the last edit."""
    if abs(change) < _DECISIVE:
        return "Much the same"
    return "Better" if change < 0 else "Worse"


def returned(before: Model, edited: Model, fitted: Model) -> str:
    """In words, a value that the fit has taken back to where it stood before the edit."""
    old, start, new = (numbers(model._unchosen()) for model in (before, edited, fitted))
    for key in (key for key in start if key in old and key in new):
        item, moved = declared(edited, key), abs(start[key] - old[key])
        if item.role in ("shift", "coupling", "width") and abs(new[key] - old[key]) < moved / 10:
            return (
                f"The fit took the {quantity_words(edited, key)} of {key[0]!r} back. "
                "To hold another value, fix it in its row."
            )
    return ""
