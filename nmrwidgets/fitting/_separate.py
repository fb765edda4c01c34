"""Fitting a large model region by region, in linear time, where its regions share nothing."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg
import xarray as xr

from nmrwidgets.fitting._doubt import Doubt
from nmrwidgets.fitting._record import Record
from nmrwidgets.fitting.engine import Bounds, Problem, solve
from nmrwidgets.fitting.refinement import Placement, Solved, kept_near
from nmrwidgets.fitting.starts import unexplained
from nmrwidgets.models import Model
from nmrwidgets.models.components import WHOLE_MODEL
from nmrwidgets.models.forward import Curves
from nmrwidgets.models.lineshapes import ENVELOPES
from nmrwidgets.spectra import Array, Region

_NEAR = 0.25  # of the signal's power; a start that leaves more needs a search
_TURN = 5.0  # degrees
_LARGE = 200_000  # points times parameters


def regions_of_components(problem: Problem) -> Array | None:
    """The region that each component lies in; None where the model has to be fitted whole."""
    model, quantities, curves = problem.model, problem.quantities, problem.curves
    given = quantities.given()
    shares = model.j_evolution or len(given[quantities.shape]) or model.phase != "per-region"
    if shares or len(model.regions) < 2 or len(curves.hz) * len(given) < _LARGE:
        return None
    if np.isnan(given).any():  # the tails that reach other regions would be unknown
        return None
    edges = np.array(model.regions)
    outside = np.abs(given[:, None] - edges.mean(axis=1)) - np.ptp(edges, axis=1) / 2
    homes = outside[quantities.positions].argmin(axis=1)
    if (outside[quantities.places].argmin(axis=1) != homes[quantities.place_owners]).any():
        return None  # a spin system joins two regions
    owners = np.repeat(homes, [len(given[block.span]) for block in quantities.blocks])
    owners = np.append(owners, np.arange(len(edges)))
    tied_across = (owners[quantities.leader] != owners).any()
    if tied_across or len(set(homes)) < len(edges):
        return None
    return homes if unexplained(problem, problem.residual(given)) < _NEAR else None


def nearby(problem: Problem, widest: Bounds) -> Solved:
    """Fit one region within reach of its start, as its neighbours rely on its tails."""
    quantities = problem.quantities
    values = quantities.tied(widest.clipped(quantities.given()))
    bounds = kept_near(problem, widest, values, np.ones(len(quantities.blocks), bool))
    areas = values[quantities.areas]
    most = 2 * np.abs(areas) + 0.2 * np.median(np.abs(areas))
    for side, limit in ((bounds.low, -most * (areas < 0)), (bounds.high, most * (areas >= 0))):
        side[quantities.areas] = np.clip(
            limit, *(b[quantities.areas] for b in (bounds.low, bounds.high))
        )
    # The neighbours' tails turn with the phase, and were taken away as it stood.
    phase = quantities.phases
    bounds.low[phase], bounds.high[phase] = np.clip(
        [values[phase] - _TURN, values[phase] + _TURN], bounds.low[phase], bounds.high[phase]
    )
    return Placement.at(problem, widest, values).with_solution(solve(problem, values, bounds, 0.1))


def fit_separately(
    problem: Problem, homes: Array, fit_one: Callable[[xr.DataArray, Model], Record]
) -> Record:
    """Each region is fitted less the tails of the others' components, as those then stand."""
    model, spectrum, curves = problem.model, problem.spectrum, problem.curves
    parts = list(_parts(model, homes))
    tails = [_signal(problem, part) for part in parts]
    total, records = np.sum(tails, axis=0), {}
    for index in _turns(problem):
        part, points = parts[index], curves.regions[index]
        turn = np.exp(1j * np.radians(part._quantities.given()[part._quantities.phases]))
        others = (total - tails[index])[points] * turn
        values = spectrum.values.astype(complex if problem.complex else float)
        values[curves.indices[points]] -= others if problem.complex else others.real
        records[index] = fit_one(spectrum.copy(deep=False, data=values), part)
        parts[index], total = records[index].model, total - tails[index]
        tails[index] = _signal(problem, parts[index])
        total += tails[index]
    return _joined(problem, [records[index] for index in range(len(parts))])


def _turns(problem: Problem) -> list[int]:
    """Every region, and once more those that a later one touches."""
    curves = problem.curves
    touched = [
        k
        for k, r in enumerate(curves.regions[:-1])
        if np.ptp(curves.indices[r.stop - 1 : r.stop + 1]) < 3
    ]
    return [*range(len(curves.regions)), *touched]


def _parts(model: Model, homes: Array) -> Iterator[Model]:
    for index, region in enumerate(model.regions):
        own = [c for c, home in zip(model.components, homes, strict=True) if home == index]
        skew = model.skew and any((c.lineshape or model.lineshape) in ENVELOPES for c in own)
        terms = {"phase": model.terms[f"phase_{index + 1}"]}
        yield model.replace(components=own, region=region, skew=skew, terms=terms)


def _signal(problem: Problem, part: Model) -> Array:
    """One region's components over all regions, before the fitted phase."""
    spread = part.replace(region=problem.model.region, phase=None)
    return Curves(problem.spectrum, spread).total(spread._quantities.given())


def _joined(problem: Problem, records: list[Record]) -> Record:
    model = problem.model
    fitted = {c.name: c for record in records for c in record.model.components}
    phases = {f"phase_{k + 1}": record.model.terms["phase"] for k, record in enumerate(records)}
    keys = [
        (owner, f"{name}_{k + 1}" if owner == WHOLE_MODEL else name)
        for k, record in enumerate(records)
        for owner, name in record.keys
    ]
    ranks = {component.name: rank for rank, component in enumerate(model.components)}
    order = np.argsort([ranks.get(owner, len(ranks)) for owner, _ in keys], kind="stable")
    covariance = scipy.linalg.block_diag(*(record.covariance for record in records))
    unknown = np.isnan(covariance.diagonal())
    covariance[unknown], covariance[:, unknown] = np.nan, np.nan
    sizes = [region.stop - region.start for region in problem.curves.regions]
    return replace(
        records[0],
        start=model,
        model=model.replace(
            components=[fitted[name] for name in ranks], terms={**model.terms, **phases}
        ),
        keys=tuple(keys[index] for index in order),
        values=np.concatenate([record.values for record in records])[order],
        covariance=covariance[np.ix_(order, order)],
        converged=all(record.converged for record in records),
        reduced_chi2=float(np.average([record.reduced_chi2 for record in records], weights=sizes)),
        aic=sum(record.aic for record in records),
        bic=sum(record.bic for record in records),
        warnings=tuple(_located(model, records)),
    )


def _located(model: Model, records: list[Record]) -> Iterator[Doubt]:
    """One warning of each kind, with the regions that it is for."""
    kinds: dict[tuple[str, str], list[tuple[Region, Doubt]]] = {}
    for region, record in zip(model.regions, records, strict=True):
        for doubt in record.warnings:
            kinds.setdefault((doubt.kind, doubt.facts.get("text", "")), []).append((region, doubt))
    for (place, first), *others in kinds.values():
        everywhere = len(others) + 1 == len(records) and all(doubt == first for _, doubt in others)
        yield first if everywhere else first.within([place, *(region for region, _ in others)])
