"""`assign_multiplets`: a fit of lines in, a fit of named multiplets out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from nmrwidgets.analysis.assignment._candidates import candidates
from nmrwidgets.analysis.assignment._choice import best_reading
from nmrwidgets.analysis.assignment._leftovers import with_crowds
from nmrwidgets.analysis.assignment._lines import Group, SingletFit, mended
from nmrwidgets.analysis.assignment._model import in_order, model_of
from nmrwidgets.analysis.assignment._outlined import by_outlines, is_patch
from nmrwidgets.analysis.assignment._readings import Readings
from nmrwidgets.analysis.assignment._refits import Window
from nmrwidgets.fitting import fit
from nmrwidgets.fitting.engine import one_blas_thread
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.fitting.search.priors import line_groups as priors
from nmrwidgets.messages import WarningText
from nmrwidgets.spectra import Array, InputError, Progress, shown, tracked

_AREA_CHANGE = 0.05
_CLUSTER = 30  # lines, past which only overlap and the likeliest multiplets join clusters
_OVERLAP = 4.0  # widths


def assign_multiplets(result: FitResult, *, progress: Progress = True) -> FitResult:
    """Group the lines of a fit into multiplets, name them, and fit again.

    Parameters
    ----------
    result
        What `deconvolve` found, or any other fit. Only its lines count: names, bounds and ties
        of its components are not kept.
    progress
        Show a bar if it takes long, or call this with the number of clusters of lines done.

    Returns
    -------
    FitResult
        Its components are M1, M2... from high to low shift, each with `j1` its largest coupling.
        The column `confidence` is the probability of that pattern among the other ways to read
        the same lines. A crowd that no pattern explains is one ``m``, from `ppm_from` to `ppm_to`.
    """
    if not isinstance(result, FitResult):
        raise InputError(
            f"assign_multiplets needs the result of a fit, but got {shown(result)}. "
            "Use nw.assign_multiplets(nw.deconvolve(spectrum, region))."
        )
    if not result.model.components:
        return result
    with one_blas_thread():
        source = SingletFit(result)
        if not len(source.lines):  # none has any signal
            return result
        groups = sorted(_groups(source, progress), key=lambda group: -group.hz)
    refit = fit(result.spectrum, model_of(source, groups))
    ordered = [in_order(c, 0.15 * refit.table["fwhm"][c.name]) for c in refit.model._multiplets]
    if ordered != refit.model._multiplets:
        refit = fit(result.spectrum, refit.model.replace(components=ordered))
    confidence = {c.name: group.confidence for c, group in zip(ordered, groups, strict=True)}
    warnings = (*refit._record.warnings, *_area_warnings(result, refit))
    return FitResult(
        refit.spectrum, replace(refit._record, confidence=confidence, warnings=warnings)
    )


def _groups(source: SingletFit, progress: Progress) -> list[Group]:
    """The outlines of real signals are read first, and the lines that they leave are grouped."""
    outlined, rest = by_outlines(source)
    clusters, groups = list(_clusters(source, mended(rest) if source.imperfect else rest)), []
    for lines, possible in tracked(clusters, len(clusters), "Assigning", progress):
        if len(lines) == 1:
            groups.append(replace(Group.singlet(lines[0]), confidence=1.0))
            continue
        reach = min(max((group.j[0] for group in possible), default=0), 25)  # for unseen lines
        reading = best_reading(Window(source, lines, reach), Readings(source, lines, possible))
        singlets, real = sum(not group.j for group in reading), source.has_real_protons
        for group in with_crowds(source, reading, lines):
            chance = priors.chance_proposed(
                source.nucleus, group.pattern, singlets, real_protons=real
            )
            groups.append(replace(group, confidence=chance * group.confidence))
    if source.has_real_protons:
        groups = [g for g in groups if not is_patch(g, groups + outlined)]
    return outlined + groups


def _area_warnings(before: FitResult, after: FitResult) -> Iterator[WarningText]:
    old, new = (float(result.table["area"].abs().sum()) for result in (before, after))
    error = float(np.sqrt((before.table["area_stderr"] ** 2).sum()))
    if abs(new - old) > max(_AREA_CHANGE * old, 3 * error):
        yield WarningText("area_changed", share=new / old)


def _clusters(source: SingletFit, lines: Array) -> Iterator[tuple[Array, list[Group]]]:
    """Lines that overlap or may share a multiplet, with their candidates."""
    groups, joined = candidates(source, lines), DisjointSet(lines["source"].tolist())
    links = Readings(source, lines, groups).best() or ()
    for group in links:
        for line in (*group.key[1], *dict(group.shared)):
            joined.merge(line, group.tallest["source"])
    gaps, widths = np.diff(lines["hz"]), np.minimum(lines["width"][1:], lines["width"][:-1])
    near = np.maximum(_OVERLAP * widths, 8.0 * (source.nucleus == "1H"))
    pairs = [(gaps[k] / widths[k], lines["source"][k : k + 2]) for k in np.flatnonzero(gaps < near)]
    pairs.sort(key=lambda pair: pair[0])
    pairs += [(np.inf, g.lines["source"]) for g in sorted(groups, key=lambda g: -g.evidence)]
    for host in {host for group in links for host, _ in group.shared}:  # it may have a second owner
        hz = np.abs(lines["hz"] - lines["hz"][lines["source"] == host])
        pairs.append(
            (np.inf, lines["source"][hz < priors.largest_coupling(source.nucleus, "d", 0.5)])
        )
    for apart, members in pairs:
        size = sum(joined.subset_size(root) for root in {joined[line] for line in members})
        for line in members if size <= _CLUSTER or apart < _OVERLAP else ():
            joined.merge(line, members[0])
    for cluster in joined.subsets():
        own = [group for group in groups if group.key[1] <= cluster]
        yield lines[np.isin(lines["source"], list(cluster))], own
