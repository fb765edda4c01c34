"""Two fits side by side, and one value across all fits, as HTML."""

import html
import math

import numpy as np

from nmrwidgets.fitting.result import FitResult, table_rows, with_error
from nmrwidgets.spectra import Array
from nmrwidgets.widgets.state import quantity_words, verdict

_FAR = 3  # combined errors
_MOST_ROWS = 400
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 288, 8, 104  # of the plot, in a picture of 296 by 122


def values_of(result: FitResult) -> dict[tuple[str, str], tuple[float, float]]:
    """Each value of the table and its error, with each component's area first."""
    return {
        (row["component"], column): (row[column], row[f"{column}_stderr"])
        for row in table_rows(result._record)
        for column in sorted(row, key=lambda column: column != "area")
        if f"{column}_stderr" in row and column != "fwhm_own"
    }


def comparison(this: FitResult, other: FitResult, numbers: tuple[int, int], same: bool) -> str:
    """`same` says that both are fits of one spectrum."""
    if same and this.model.regions == other.model.regions:
        change = this.bic - other.bic
        word = verdict(change).lower()
        summary = (
            f"Fit {numbers[0]} is <b>{word}</b> {'as' if 'same' in word else 'than'} "
            f"fit {numbers[1]}: BIC {change:+,.1f}"
        )
    else:
        summary = "BIC cannot compare fits of different points."
    these, those = values_of(this), values_of(other)
    keys = list({**these, **those})
    rows, last = [], None
    for key in keys[:_MOST_ROWS]:
        if key[0] != last:
            rows.append(f'<tr><th colspan="4">{html.escape(last := key[0])}</th></tr>')
        pair = [values.get(key) for values in (these, those)]
        cells = "".join(map(_cell, pair))
        name = html.escape(quantity_words((this if key in these else other).model, key))
        rows.append(f"<tr><td>{name}</td>{cells}{_difference(*pair)}</tr>")
    if len(keys) > _MOST_ROWS:
        rows.append('<tr><td colspan="4">The rest is in the CSV of all fits.</td></tr>')
    head = (
        f"<tr><td></td><td>Fit {numbers[0]}</td><td>Fit {numbers[1]}</td>"
        '<td title="The difference over the combined standard error">Δ/σ</td></tr>'
    )
    return f"<p>{summary}</p><table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


def _cell(value: tuple[float, float] | None) -> str:
    return f"<td>{'–' if value is None else with_error(*value, 1, powers=False)}</td>"


def _difference(this: tuple[float, float] | None, other: tuple[float, float] | None) -> str:
    if this is None or other is None:
        return "<td></td>"
    change, error = this[0] - other[0], math.hypot(*np.nan_to_num([this[1], other[1]]))
    if not error:
        return (
            f'<td title="Difference {change:+.3g}; it has no error">{"≠" if change else "="}</td>'
        )
    ratio = change / error
    text = f"{round(ratio, 1) + 0.0:+.1f}" if abs(ratio) < 100 else f"{ratio:+.0f}"
    far = ' class="nmrw-far"' * (abs(ratio) >= _FAR)
    return f'<td{far} title="Difference {change:+.3g} ± {error:.2g}">{text}</td>'


def trend_picture(rows: Array, chosen: int) -> str:
    """Values with error bars over the fits' numbers. `rows` holds position, value and error."""
    if not len(rows):
        return ""
    positions, values, errors = rows[:, 0], rows[:, 1], np.nan_to_num(rows[:, 2], posinf=0)
    # One wild error bar may run off the scale, but no value does.
    reach = np.minimum(errors, max(np.ptp(values), 3 * np.median(errors)))
    low, high = (values - reach).min(), (values + reach).max()
    if high - low <= 1e-12 * abs(high):
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    first, last = positions[0], positions[-1]
    x = np.interp(positions, [first - 0.5, last + 0.5], [_LEFT + 4, _RIGHT])
    y, below, above = (
        np.interp(v, [low, high], [_BOTTOM - 4, _TOP])
        for v in (values, values - errors, values + errors)
    )
    bars = "".join(f"M{a:.1f} {b:.1f}V{c:.1f}" for a, b, c in zip(x, below, above, strict=True))
    dots = "".join(f"M{a:.1f} {b:.1f}h0" for a, b in zip(x, y, strict=True))
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))), 0) + 2
    parts = [
        f'<path class="nmrw-axes" d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}"/>',
        f'<path class="nmrw-bars" d="{bars}"/>',
        f'<path class="nmrw-dots" stroke-width="{5 if len(x) < 60 else 2}" d="{dots}"/>',
        *(
            f'<circle cx="{x[k]:.1f}" cy="{y[k]:.1f}" r="5"/>'
            for k in np.flatnonzero(positions == chosen)
        ),
        _label(_LEFT - 4, _TOP + 4, "end", _number(high, digits)),
        _label(_LEFT - 4, _BOTTOM - 1, "end", _number(low, digits)),
    ]
    ticks = np.unique(np.linspace(first, last, 5).round())
    places = np.interp(ticks, [first - 0.5, last + 0.5], [_LEFT + 4, _RIGHT])
    parts += [
        _label(min(a, 282), 117, "middle", f"{t + 1:.0f}")
        for a, t in zip(places, ticks, strict=True)
    ]
    parts.append(_label(_LEFT - 16, 117, "end", "fit"))
    return (
        '<svg viewBox="0 0 296 122" role="img" aria-label="The value and its error in each fit">'
        f"{''.join(parts)}</svg>"
    )


def _number(value: float, digits: int) -> str:
    return f"{value:.{digits}g}".replace("e+0", "e").replace("e+", "e")


def _label(x: float, y: float, anchor: str, text: str) -> str:
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}">{text}</text>'
