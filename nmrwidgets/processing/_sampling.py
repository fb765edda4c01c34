"""What a history says about how a spectrum came from its FID: all that a model must repeat."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy.fft
import xarray as xr

from nmrwidgets.processing._windows import window_values
from nmrwidgets.spectra import Complexes, Floats, InputError, Step, parse_history, require_size


@dataclass(frozen=True, eq=False)
class Sampling:
    """The spectrum at f is the sum of ``weights * signal(delay + t) * exp(-2j pi f t)``."""

    dwell: float
    points: int  # that hold signal
    size: int  # of the transform
    start: float  # of the first point, on the FID's own time axis
    dead_time: float
    windows: tuple[Step, ...]
    corrections: tuple[Step, ...]  # by reference deconvolution
    bands: tuple[Step, ...]  # band-pass steps that measured the noise over time
    first_order: float  # recorded first-order phasing, in degrees across the sweep

    @property
    def delay(self) -> float:
        """Seconds from the start of the signal to the first transformed point."""
        return self.dead_time + self.start

    @cached_property
    def weights(self) -> Floats:
        time = self.start + self.dwell * np.arange(self.points)
        weights = np.full(self.points, 2 * self.dwell)
        for step in self.windows:
            weights *= window_values(step, time)
        for step in self.corrections:
            weights *= np.interp(time, step["times"], step["response"])
        weights[0] /= 2
        return weights

    @cached_property
    def exponential(self) -> tuple[float, float] | None:
        """Broadening and first value of the window, if it is exponential or absent."""
        if self.corrections or any(step["kind"] != "exponential" for step in self.windows):
            return None
        first = np.prod([window_values(step, np.array([self.start])) for step in self.windows])
        return sum(step["lb"] for step in self.windows), float(first)

    @cached_property
    def resolution(self) -> float:
        """Hz: the width of the Lorentzian as tall as window and truncation leave a sharp line."""
        weights = np.abs(self.weights)
        return float(weights.max() / (np.pi * self.dwell * weights.sum()))

    @cached_property
    def noise_correlation(self) -> Complexes:
        """Correlation of the noise between spectrum points 0, 1, 2... apart."""
        time, weights = self.start + self.dwell * np.arange(self.points), self.weights
        # These act on the noise, but only restore the signal or leave it as it is.
        for step in (*self.corrections, *self.bands):
            weights = weights * np.interp(time, step["times"], step["noise_gain"])
        correlation = scipy.fft.fft(weights**2, self.size)
        return correlation / correlation[0].real


def sampling_of(spectrum: xr.DataArray) -> Sampling | None:
    """The spectrum's sampling; None where its history holds no transform."""
    text = spectrum.attrs.get("history", "[]")
    if not isinstance(text, str):
        parse_history(text)
    return _from_history(text, float(spectrum.attrs.get("dead_time", 0)))


@lru_cache(maxsize=8)
def _from_history(text: str, dead_time: float) -> Sampling | None:
    steps = parse_history(text)
    transform = next((step for step in steps if step["step"] == "fft"), None)
    if transform is None:
        return None
    try:
        start, dwell, size = transform["start"], transform["dwell"], transform["points"]
        require_size(size, 1, "The recorded transform")
        ends = [step["end"] for step in steps if step["step"] == "zero_fill"]
        points = min([size, *(int((end - start) / dwell + 1e-6) + 1 for end in ends)])
        return Sampling(
            dwell=dwell,
            points=max(points, 1),
            size=size,
            start=start,
            dead_time=dead_time,
            windows=tuple(step for step in steps if step["step"] == "apodize"),
            corrections=tuple(step for step in steps if step["step"] == "deconvolve_reference"),
            bands=tuple(s for s in steps if s["step"] == "band_pass" and "noise_gain" in s),
            first_order=sum(step["p1"] for step in steps if step["step"] == "phase"),
        )
    except (KeyError, TypeError, ZeroDivisionError) as error:
        raise InputError(
            f"The history attribute has a damaged step ({error}). Process the data again."
        ) from None
