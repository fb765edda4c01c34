"""Lee and Khitrin's subtraction of high peaks.

The line that is subtracted is the smoothest one between the spectrum and the spectrum less
`height`. That is a quadratic programme with box bounds and a five-band matrix, solved here by
Mehrotra's interior-point method in place of the paper's iteration.
"""

import numpy as np
import xarray as xr
from scipy.linalg import lapack

from nmrwidgets.spectra import (
    Floats,
    InputError,
    number,
    positive,
    require_finite,
    require_spectrum,
    with_step,
)

MAX_POINTS = 2**21
_MOST_STEPS = 150
_WARNING = (
    "High peaks were subtracted from this spectrum, so its areas and widths are no longer "
    "quantitative; positions still are. Try fitting the spectrum as it was before for areas."
)


def subtract_peaks(spectrum: xr.DataArray, height: float, alpha: float = 0.5) -> xr.DataArray:
    spectrum = require_spectrum(spectrum, "subtract_peaks")
    height, alpha = positive(height, "height"), number(alpha, "alpha")
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha must lie between 0 and 1, but got {alpha:g}.")
    if not 5 <= spectrum.sizes["ppm"] <= MAX_POINTS:
        raise InputError(
            f"subtract_peaks takes 5 to {MAX_POINTS:,} points, but got {spectrum.sizes['ppm']:,}. "
            "Select the part that matters with .sel(ppm=slice(low, high))."
        )
    real = spectrum.values.real.astype(float)
    require_finite(real, "The spectrum")
    if np.abs(real).max() > 1e12 * height:
        raise InputError(
            f"height is {height:g}, under 1e-12 of the tallest peak ({np.abs(real).max():g}). "
            "Give the height, in the spectrum's own units, of the tallest peak to keep."
        )
    left = height * np.apply_along_axis(_left_over, -1, real / height, alpha)
    settings = {"height": height, "alpha": alpha, "warning": _WARNING}
    return with_step(spectrum.copy(data=left), "subtract_peaks", **settings)


def _left_over(spectrum: Floats, alpha: float) -> Floats:
    """The x between 0 and 1, and 0 at both ends, that makes ``spectrum - x`` smoothest."""

    def gradient(inner: Floats) -> Floats:
        slope = np.diff(np.pad(inner, 1) - spectrum)
        return -np.diff(alpha * slope - (1 - alpha) * np.diff(np.pad(np.diff(slope), 1)))

    count = len(spectrum) - 2
    bands = np.empty((3, count), order="F")  # the lower ones, from the diagonal down
    bands[:] = [[2 * alpha + 6 * (1 - alpha)], [-alpha - 4 * (1 - alpha)], [1 - alpha]]
    bands[0, [0, -1]] -= 1 - alpha
    # Row 0 belongs to the lower bound and row 1 to the upper: the room to it, and its force.
    room = np.full((2, count), 0.5)
    pull = gradient(room[0])
    force = np.maximum([pull, -pull], 0) + np.abs(pull).mean() + 1e-6
    for _ in range(_MOST_STEPS):
        gap = np.vdot(room, force) / room.size
        if gap < 1e-15 * min(1, (100 / count) ** 1.5):
            break
        inverse = 1 / room
        stiffness = force * inverse
        matrix = bands.copy(order="F")
        matrix[0] += stiffness[0] + stiffness[1]
        factor, failed = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
        if failed:  # rounding has the last word: it is as close as it can get
            break
        pull, aim = gradient(room[0]), 0.0 * inverse
        for predictor in (True, False):
            move = lapack.dpbtrs(factor, aim[0] - aim[1] - pull, lower=1)[0]
            d_room = np.array([move, -move])
            d_force = aim - force - stiffness * d_room
            worst = max(-(d_room * inverse).min(), -(d_force / force).min(), 1e-12)
            step = min(1, 0.995 / worst)
            if predictor:
                reached = np.vdot(room + step * d_room, force + step * d_force) / room.size
                aim = (gap * (reached / gap) ** 2 - step * d_room * d_force) * inverse
        room += step * d_room
        force += step * d_force
    return np.pad(room[0].clip(0, 1), 1)
