"""Figures that help to judge a fit: relative areas and correlations."""

import math

import numpy as np

from nmrwidgets.fitting import Record
from nmrwidgets.fitting.result import FitResult, errors_of
from nmrwidgets.models import SHAPE_TERMS, Key, Model
from nmrwidgets.spectra import Floats
from nmrwidgets.widgets.state._edits import declared, numbers
from nmrwidgets.widgets.state._words import quantity_words

_DECISIVE = 6  # a change in BIC that Kass and Raftery call strong evidence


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
        and not quantity.startswith(SHAPE_TERMS)  # which the user can neither fix nor tie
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
