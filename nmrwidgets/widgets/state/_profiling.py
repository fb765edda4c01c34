"""Profiling the open spectrum, and turning from one cluster to another."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from nmrwidgets.analysis.profiling import Profile, profile
from nmrwidgets.spectra import InputError
from nmrwidgets.widgets.state import _viewport
from nmrwidgets.widgets.state._source import source_of
from nmrwidgets.widgets.state._state import State
from nmrwidgets.widgets.state._work import Work, on_spectrum
from nmrwidgets.widgets.tasks import Report

_MARGIN_HZ = 25.0  # beside a cluster's outermost lines


def edit(state: State, **changes: Any) -> None:
    document = state.document
    state.commit(replace(document, mixture=replace(document.mixture, **changes)))


def set_reference(state: State, reference: tuple[str, float] | None) -> None:
    """Every concentration depends on it, so a profile is made anew."""
    edit(state, reference=reference)
    if not (mixture := state.document.mixture).has_its_reference and mixture.compounds:
        profile_mixture(state)


def profile_mixture(state: State) -> None:
    """Clusters that were put somewhere by hand go there again."""
    mixture, spectrum = state.document.mixture, state._opened()
    if not mixture.compounds:
        raise InputError("No compound is ticked. Tick those that the sample may hold.")
    earlier = mixture.profile
    same_clusters = earlier is not None and earlier._record.settings.ph == mixture.ph
    moves = earlier._record.moves if earlier is not None and same_clusters else ()
    options = {"seed": 0, "starts": 8, **mixture.options}

    def work(progress: Report) -> Profile:
        found = profile(
            spectrum,
            sorted(mixture.compounds, key=str.casefold),
            reference=mixture.reference,
            ph=mixture.ph,
            library=mixture.library,
            progress=progress,
            **options,
        )
        for move in moves:
            if move[:2] in found.clusters.index:
                progress(options["starts"])
                found = found.moved(*move)
        return found

    _run(state, "Profiling", work, f"of {options['starts']} starts")


def move_cluster(state: State, cluster: int, ppm: float) -> None:
    mixture = state.document.mixture
    found, compound = mixture.profile, mixture.chosen(state.display.compound)
    assert found is not None
    state.adjust(compound=compound, cluster=cluster)
    _run(state, f"Moving {compound}", lambda _: found.moved(compound, cluster, ppm), "")


def release_cluster(state: State, compound: str, cluster: int) -> None:
    found = state.document.mixture.profile
    assert found is not None
    _run(state, f"Releasing {compound}", lambda _: found.released(compound, cluster), "")


def show_profile(state: State, found: Profile) -> None:
    """Take over a profile that was made in Python, with its spectrum."""
    if state.spectrum is None or not state.spectrum.equals(found.spectrum):
        state.open(source_of(found.spectrum))
    if (document := state.document).source and not state._opened().equals(found.spectrum):
        document = document.with_processing(document.source.reset())
    state.commit(replace(document, mixture=document.mixture.with_profile(found)))
    state.show_page("mixture")


def turn_to(state: State, compound: str, cluster: int | None = None) -> None:
    """Bring a cluster into view; by default the compound's clearest."""
    found, spectrum = state.document.mixture.profile, state._opened()
    assert found is not None
    clusters = found.clusters.loc[compound]
    if cluster is None:
        cluster = int(np.argmax((clusters["share"] * clusters["protons"]).fillna(0)))
    cluster %= len(clusters)
    record = found._record
    lines = record.patterns[list(record.clusters.index).index((compound, cluster))]
    strong = lines.hz[lines.protons > 0.02 * lines.protons.max()]
    reach = (np.abs(strong).max() + _MARGIN_HZ) / spectrum.attrs["mhz"]
    ppm = clusters["ppm"].iloc[cluster]
    state.show(_viewport.within(spectrum, (ppm - reach, ppm + reach)))
    state.adjust(compound=compound, cluster=cluster, gain=1.0, domain="spectrum")


def _run(state: State, doing: str, work: Callable[[Report], Profile], counted: str) -> None:
    def with_curves(progress: Report) -> Profile:
        found = work(progress)
        _ = found.fitted  # drawn here, so that the kernel's loop does not wait for it
        return found

    def finish(found: Profile) -> None:
        state.autosave.keep_profile(found)
        edit(state, profile=found)
        state.tell(f"{found._heading()}.", "done")

    state.start(Work(doing, with_curves, finish, on_spectrum(state.document), counted))
