"""Numbers as they are shown: to the digits that their error allows."""

import math
import re


def with_error(value: float, stderr: float, digits: int = 2, *, powers: bool = True) -> str:
    """Such as "7.248 ± 0.012": the error to so many digits. Without one, the value alone."""
    if not (math.isfinite(value) and math.isfinite(stderr) and stderr > 0):
        return f"{value:.6g}"
    size = math.floor(math.log10(max(abs(value), stderr)))
    last = max(
        math.floor(math.log10(float(f"{stderr:.0e}") if digits == 1 else stderr)) + 1 - digits,
        size - 8,
    )
    power = size if powers and (size > 5 or size < -3) else 0
    digits = max(power - last, 0)
    shown = [round(x / 10.0**power, power - last) + 0.0 for x in (value, max(stderr, 10.0**last))]
    text = f"{shown[0]:.{digits}f} ± {shown[1]:.{digits}f}"
    return f"({text})e{power}" if power else text


def concise(value: float, stderr: float, digits: int = 2) -> str:
    """With an error under 1 in units of the last digit, as in "8.8021(27)"."""
    text = with_error(value, stderr, digits, powers=False)
    return re.sub(r" ± 0\.0*(\d+)$", r"(\1)", text)
