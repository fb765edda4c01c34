"""The colours that figures and widgets share.

They come from the colour-blind-safe sets of Okabe and Ito and of Paul Tol, and show on both white
and black.
"""

FIT = "#d55e00"
UNRESOLVED = "#e69f00"
BASELINE = "#8c8c8c"
_COMPONENTS = ("#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#999933", "#aa4499")
PEAK, INTEGRAL = "#2b7bba", "#1a8a5c"  # readable on white and on a dark theme


def component_colours(count: int) -> list[str]:
    return [_COMPONENTS[index % len(_COMPONENTS)] for index in range(count)]
