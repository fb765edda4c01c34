"""The spline baseline."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from nmrwidgets.models._values import Frozen
from nmrwidgets.spectra import Floats, flag, whole

MAX_KNOTS = 500


@dataclass(frozen=True, repr=False)
class Baseline(Frozen):
    """A B-spline under each region, fitted together with the lines.

    Parameters
    ----------
    degree
        Of the polynomial pieces, from 0 to 5.
    knots
        Number of evenly spaced interior knots; with none it is one polynomial.
    shared
        One curve for the real and imaginary parts. They are apart by default, since lines
        outside the region reach much further into the imaginary part.
    """

    degree: int = 2
    knots: int = 0
    shared: bool = False

    def __post_init__(self) -> None:
        self._set(
            degree=whole(self.degree, "The baseline's degree", 0, 5),
            knots=whole(self.knots, "The number of baseline knots", 0, MAX_KNOTS),
            shared=flag(self.shared, "shared"),
        )

    def _basis(self, ppm: Floats) -> Floats:
        """Orthonormal columns that span the spline at the ascending points `ppm`."""
        x = (ppm - ppm[0]) / (ppm[-1] - ppm[0])
        if self.knots:
            knots = np.pad(np.linspace(0, 1, self.knots + 2), self.degree, mode="edge")
            basis = BSpline.design_matrix(x, knots, self.degree).toarray()
        else:
            basis = np.polynomial.legendre.legvander(2 * x - 1, self.degree)
        sizes, directions = np.linalg.eigh(basis.T @ basis)
        kept = sizes > 1e-10 * sizes[-1]  # a gap in the axis can leave a piece without points
        return basis @ (directions[:, kept] / np.sqrt(sizes[kept]))
