"""Adding, moving and deleting peaks and integrals by hand. Each is a step that can be undone."""

from dataclasses import replace
from typing import Any

from nmrwidgets.spectra import Region, points_in
from nmrwidgets.widgets.state import _measuring
from nmrwidgets.widgets.state._picks import Picks
from nmrwidgets.widgets.state._state import State


def change(state: State, **changes: Any) -> None:
    if (picks := replace(state.document.picks, **changes)) != state.document.picks:
        state.commit(replace(state.document, picks=picks))


def add_peak(state: State, ppm: float, reach: float) -> None:
    """At the tallest top within `reach`, if there is one. A first mark brings no others along."""
    picks = state.document.picks
    if not state.display.peaks and not picks.has_own_peaks:
        picks = replace(picks, found=False)
    _with_peak(state, picks, ppm, reach)
    state.adjust(peaks=True)


def move_peak(state: State, old: float, new: float, reach: float) -> None:
    _with_peak(state, _without_peak(state.document.picks, old), new, reach)


def delete_peak(state: State, ppm: float) -> None:
    change(state, **vars(_without_peak(state.document.picks, ppm)))


def add_integral(state: State, span: Region) -> None:
    """It takes the place of those that it overlaps. A first one brings no others along."""
    blank = not state.display.integrals and state.document.picks.integrals is None
    _with_integral(state, [] if blank else spans(state), span)
    state.adjust(integrals=True)


def move_edge(state: State, span: Region, side: int, ppm: float) -> None:
    """An edge stops at its neighbour's."""
    others, kept = [each for each in spans(state) if each != span], span[1 - side]
    lowest = max((high for _, high in others if high <= span[0]), default=ppm)
    highest = min((low for low, _ in others if low >= span[1]), default=ppm)
    low, high = sorted((kept, max(ppm, lowest) if ppm < kept else min(ppm, highest)))
    _with_integral(state, others, (low, high))


def delete_integral(state: State, span: Region) -> None:
    change(state, integrals=tuple(each for each in spans(state) if each != span))


def spans(state: State) -> list[Region]:
    table = _measuring.integrals(state)
    return list(zip(table["ppm_from"].tolist(), table["ppm_to"].tolist(), strict=True))


def _with_peak(state: State, picks: Picks, ppm: float, reach: float) -> None:
    tops = _measuring.found_peaks(state)
    if len(near := tops[(tops["ppm"] - ppm).abs() <= reach]):
        ppm = near["ppm"][near["height"].abs().idxmax()]
    change(state, **vars(replace(picks, added=tuple(sorted({*picks.added, float(ppm)})))))


def _without_peak(picks: Picks, ppm: float) -> Picks:
    added = tuple(each for each in picks.added if each != ppm)
    return replace(picks, added=added, removed=tuple(sorted({*picks.removed, float(ppm)})))


def _with_integral(state: State, others: list[Region], span: Region) -> None:
    assert state.spectrum is not None
    points_in(state.spectrum["ppm"].values, span, 2)
    kept = [each for each in others if each[1] <= span[0] or each[0] >= span[1]]
    change(state, integrals=tuple(sorted([*kept, span], reverse=True)))
