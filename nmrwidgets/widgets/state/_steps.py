"""Changes to a source's processing, each of which leaves the other steps as they are."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import xarray as xr

from nmrwidgets.processing import autophase, phase, reference, window_settings
from nmrwidgets.spectra import InputError, Region, dwell_time, sweep
from nmrwidgets.widgets.state._recipe import applied, last_settings
from nmrwidgets.widgets.state._source import Source
from nmrwidgets.widgets.state._state import State
from nmrwidgets.widgets.state._work import Work, on_spectrum

Change = Callable[[Source], Source]

_QUICK_POINTS = 2**18
_SLOW_STEPS = {"correct_baseline", "subtract_peaks"}
_NEAR_HZ = 10.0
_HEADROOM = 1.5  # above the tallest peak that is to be kept


class Reprocessor:
    """Makes each change one undo step: at once, or in the background where it may be slow."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._waiting: list[Change] = []
        self._work: Work | None = None

    @property
    def working(self) -> bool:
        return bool(self._waiting) and self._state.task is self._work

    def change(self, change: Change, slow: str = "") -> None:
        """`slow` is what the status line says during a change that is known to take a while."""
        state, old = self._state, self._state.document.source
        assert old is not None
        changes = [*self._waiting, change] if self.working else [change]

        def made() -> Source:
            source = old
            for each in changes:
                source = each(source)
            source.processed  # noqa: B018 (the work, and where a bad setting is refused)
            return source

        def show(source: Source) -> None:
            self._waiting = []
            if source.raw is not old.raw or source.recipe != old.recipe:
                state.reprocess(source)
                old.release()
            else:
                state.try_out(None)

        heavy = _SLOW_STEPS & set(old.recipe) or old.raw.size > _QUICK_POINTS
        if slow or heavy or len(changes) > 1:
            self._waiting = changes
            self._work = Work(
                slow or "Processing", lambda _: made(), show, on_spectrum(state.document)
            )
            state.start(self._work, quietly=True)
        else:
            show(made())


def before(source: Source, step: str) -> xr.DataArray:
    return applied(source.raw, source.recipe, step)


def phaseable(source: Source) -> Source | None:
    """The source itself, or its FID where only the real part was stored."""
    return source if np.iscomplexobj(source.raw.values) else source.from_fid()


@dataclass(frozen=True)
class Phase:
    """The user's correction, with its pivot on the axis as it is shown."""

    p0: float
    p1: float
    pivot: float

    @classmethod
    def of(cls, source: Source, pivot: float) -> "Phase":
        if (step := source.recipe.get("phase")) is None:
            return cls(0.0, 0.0, pivot)
        away = (pivot - source.shift - step["pivot"]) / _sweep_width(source.raw)
        return cls((step["p0"] + step["p1"] * away + 180) % 360 - 180, step["p1"], pivot)

    def set_in(self, source: Source) -> Source:
        settings = {"p0": self.p0, "p1": self.p1, "pivot": self.pivot - source.shift}
        return _complex(source).with_step("phase", settings if self.p0 or self.p1 else None)

    def tried_on(self, spectrum: xr.DataArray, present: "Phase") -> xr.DataArray:
        return phase(spectrum, self.p0 - present.p0, self.p1 - present.p1, self.pivot)


def with_automatic_phase(source: Source, pivot: float) -> Source:
    source = _complex(source)
    found = last_settings(autophase(before(source, "phase")), "p0", "p1", "pivot")
    return Phase.of(source.with_step("phase", found), pivot).set_in(source)


def with_window(source: Source, kind: str | None) -> Source:
    """Another kind of window, with settings from which it is sensible to start."""
    if kind is None:
        return source.with_step("apodize", None)
    present = _with_fid(source).recipe.get("apodize", {})
    hz = 0.3 if source.raw.attrs.get("nucleus", "1H") == "1H" else 1.0
    hz = abs(present.get("lb") or present.get("gb") or hz)
    usual = {"lb": hz, "gb": 2 * hz if kind == "lorentz-to-gauss" else hz}
    usual.update(offset=0.5, power=1.0)  # a cosine bell, which keeps the start of the FID
    return source.with_step(
        "apodize", {"kind": kind, **{k: usual[k] for k in window_settings(kind)}}
    )


def with_window_setting(source: Source, name: str, value: float) -> Source:
    return source.with_step("apodize", {**_with_fid(source).recipe["apodize"], name: value})


def sizes(source: Source) -> tuple[int, int, int]:
    """The points of the FID, those of them that are used, and those of the transform."""
    source = _with_fid(source)
    points = source.raw.sizes["time"]
    used = source.recipe.get("truncate", {}).get("points", points)
    return points, used, round(used * source.recipe.get("zero_fill", {}).get("factor", 1))


def with_sizes(source: Source, used: int | None = None, size: int | None = None) -> Source:
    points, was_used, was_size = sizes(source)
    used, size = used or was_used, size or was_size
    source = source.with_step("truncate", {"points": used} if used != points else None)
    return source.with_step("zero_fill", {"factor": size / used} if size > used else None)


def with_reference(source: Source, standard: str | float, peak: float | None = None) -> Source:
    """`peak` is on the axis before any reference; without it the named standard is looked for."""
    if peak is None:
        try:
            found = reference(before(source, "correct_baseline"), standard)
        except InputError:
            raise InputError(
                f"There is no {standard} peak near its usual shift. Press Pick, click the peak, "
                f"and choose {standard} again."
            ) from None
        peak = last_settings(found, "peak")["peak"] - source.shift
    return source.with_step("reference", {"standard": standard, "peak": peak, "within": 0})


def peak_near(spectrum: xr.DataArray, ppm: float, view: Region) -> float:
    """The top of the peak that a click at `ppm` means.

    Zoomed in, a peak is many pixels wide, and only a wider stretch shows how it stands out.
    """
    reach, furthest = _reach(view), max(_reach(view), _NEAR_HZ / spectrum.attrs["mhz"])
    tops: list[tuple[float, float]] = []
    while reach <= furthest:
        with suppress(InputError):
            found = reference(spectrum, ppm, peak=ppm, within=reach)
            tops.append((float(last_settings(found, "peak")["peak"]), reach))
        reach *= 2
    if not tops:
        raise InputError(f"There is no peak at {ppm:.3f} ppm. Press Pick, and click one.")
    nearest, reach = tops[0]
    return next(top for top, _ in reversed(tops) if abs(top - nearest) < reach / 2)


def tallest(spectrum: xr.DataArray, view: Region) -> float:
    ppm = spectrum["ppm"].values
    shown = (ppm >= view[0]) & (ppm <= view[1])
    return float(ppm[np.argmax(abs(spectrum.values) * shown)])


def with_peaks_above(source: Source, ppm: float, view: Region) -> Source:
    """Subtract whatever is clearly taller than the peak at `ppm`."""
    spectrum = before(source, "subtract_peaks")
    distance = abs(spectrum["ppm"].values - ppm)
    near = spectrum.values.real[..., distance <= max(_reach(view), distance.min())]
    return source.with_step(
        "subtract_peaks", {"height": float(f"{_HEADROOM * abs(near).max():.3g}")}
    )


def _sweep_width(raw: xr.DataArray) -> float:
    return sweep(raw)[1] if "ppm" in raw.dims else 1 / (dwell_time(raw) * raw.attrs["mhz"])


def _reach(view: Region) -> float:
    return (view[1] - view[0]) / 100  # some pixels to either side


def _complex(source: Source) -> Source:
    if (found := phaseable(source)) is None:
        raise InputError("Only the real part was stored, and phasing needs the imaginary one too.")
    return found


def _with_fid(source: Source) -> Source:
    if (found := source.from_fid()) is None:
        raise InputError("Only a spectrum was stored, and this step needs the FID.")
    return found
