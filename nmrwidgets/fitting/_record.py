"""What a fit leaves behind: with its spectrum, all that a result is rebuilt from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from nmrwidgets.fitting._doubt import Doubt
from nmrwidgets.models import Key, Model
from nmrwidgets.spectra import Array, Floats


@dataclass(frozen=True, eq=False)
class Record:
    start: Model  # as it was given: fitting it again repeats the fit
    model: Model  # with the fitted values
    keys: tuple[Key, ...]  # the rows of `FitResult.parameters`
    values: Floats
    covariance: Floats  # NaN in the row and column of a value that has no error
    converged: bool
    reduced_chi2: float
    aic: float
    bic: float
    noise: float
    warnings: tuple[Doubt, ...]
    confidence: Mapping[str, float] = field(default_factory=dict)  # in each assigned pattern
    # What a file keeps in place of a user's function: each component's curve, and a row for each
    # line with the number of its component, its ppm, fwhm and area.
    curves: Array | None = None
    lines: Floats | None = None
