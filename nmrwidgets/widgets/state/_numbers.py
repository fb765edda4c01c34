"""Numbers as the workbench shows them. An error always follows a ±."""

import math

import numpy as np

from nmrwidgets.fitting.result import with_error


def plain(value: float, digits: int = 3) -> str:
    """To so many digits, and with no exponent unless it would be very long."""
    if not math.isfinite(value) or (value and not 1e-6 <= abs(value) < 1e12):
        return f"{value:.{digits}g}".replace("e+", "e")
    text = np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")
    return f"{float(text):,.0f}" if abs(float(text)) >= 1e4 else text


def rounded(value: float, error: float, digits: int, decimals: int | None) -> str:
    """With the `decimals` that a paper gives, and the error only if it reaches the last of them.

    Without `decimals`, with all that the error allows.
    """
    if decimals is None or not math.isfinite(value):
        return with_error(value, error, digits, powers=False)
    if error >= 10.0**-decimals:
        return with_error(value, error, 1 + (error >= 10.0 ** (1 - decimals)), powers=False)
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def decimals_for(value: float, digits: int) -> int:
    """Those that give it so many digits."""
    size = math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0
    return min(max(digits - 1 - size, 0), 8)
