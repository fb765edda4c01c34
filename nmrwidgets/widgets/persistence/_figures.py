"""What is on screen, as a figure for a file or a saved notebook."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from nmrwidgets.analysis.profiling import Profile
from nmrwidgets.fitting.result import FitResult
from nmrwidgets.plotting import plot_fits
from nmrwidgets.spectra import Region
from nmrwidgets.widgets.state import State, viewport


@dataclass(frozen=True)
class OnScreen:
    fits: tuple[tuple[FitResult, tuple[str, ...]], ...] = ()  # with their components' colours
    profile: Profile | None = None
    view: Region | None = None  # of the profile, where that is not the whole


def on_screen(state: State) -> OnScreen:
    document = state.document
    if (profile := state.profile_shown) is not None:
        ppm, view = profile.data["ppm"].values, state.view
        closer = view and view != viewport.whole(profile.spectrum)
        closer = closer and view and ((view[0] <= ppm) & (ppm <= view[1])).sum() > 2
        return OnScreen(profile=profile, view=view if closer else None)
    return OnScreen(
        tuple(
            (job.result, tuple(document.colours(index)[c.name] for c in job.model.components))
            for index, job in enumerate(document.jobs)
            if job.result is not None
        )
    )


def figure_of(shown: OnScreen, height: float = 4.0) -> Figure | None:
    if shown.profile is not None:
        return shown.profile.plot(region=shown.view, figsize=(7, height))
    return plot_fits(shown.fits, figsize=(7, height)) if shown.fits else None
