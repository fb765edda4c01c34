"""The table: a row for each component of every region."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import ipywidgets as w

from nmrwidgets.fitting.result import FitResult, SpinTables, shown_error, spin_tables, table_rows
from nmrwidgets.widgets._controls import Panel, box, mark, menu, offer, resize, reveal
from nmrwidgets.widgets.panels._cells import Figures
from nmrwidgets.widgets.panels._row import COLUMNS, Row
from nmrwidgets.widgets.state import State, area_ratio, counting, doubts_of, numbers

_PAGE_ROWS = 40  # each row is dozens of widgets, and a model may have a thousand components
_SPINS_IN_A_ROW = 3  # more have too many couplings for one column


@dataclass
class _Fit:
    """What the rows need of one result, worked out once. `shown` holds the errors to print."""

    result: FitResult
    rows: Mapping[str, dict[str, Any]] = field(init=False)
    matrices: Mapping[str, SpinTables] = field(init=False)  # of each large spin system
    outside: set[str] = field(init=False)

    def __post_init__(self) -> None:
        self.rows = {row["component"]: row for row in table_rows(self.result._record)}
        record, mhz = self.result._record, self.result.spectrum.attrs["mhz"]
        for row in self.rows.values():
            columns = [name for name in row if f"{name}_stderr" in row]
            row["shown"] = {name: shown_error(record, row, name, mhz) for name in columns}
        self.outside = {
            n for each in record.warnings if each.kind == "outside" for n in each.components
        }
        self.matrices = {
            name: tables
            for name, tables in spin_tables(record, self.result.spectrum.attrs).items()
            if len(tables.system.ppm) > _SPINS_IN_A_ROW
        }


class TablePanel(Panel):
    watches = ("document", "result", "busy", "picked", "display")

    def __init__(self, state: State) -> None:
        self._first = 0
        self._fits: list[_Fit] = []
        self._rows = box("nmrw-rows")
        self._choice = w.HTML().add_class("nmrw-choice")
        self._pager = box("nmrw-pager")
        self._head = w.HTML().add_class("nmrw-head")
        self._all_digits = w.Checkbox(
            description="All digits", tooltip="Every digit that the errors allow", indent=False
        )
        foot = box("nmrw-foot", self._choice, self.on(self._all_digits, lambda _: None))
        super().__init__(state, "nmrw-table", self._head, self._rows, self._pager, foot)

    def draw(self) -> None:
        state, document = self.state, self.state.document
        listed = [(index, c) for index, job in enumerate(document.jobs) for c in job.listed]
        reveal(self, bool(listed) and not state.display.profiling)
        mark(self, "nmrw-pending", state.busy)
        self._choice.value = html.escape(state.result.choice if state.result else "")
        starts = range(0, len(listed), _PAGE_ROWS)
        self._first = min(self._first, max(starts, default=0))
        resize(self._pager, int(len(starts) > 1), lambda _: self.on(menu("Rows", ""), self._turn))
        for pager in self._pager.children:
            pages = [(f"{k + 1} to {min(k + _PAGE_ROWS, len(listed))}", k) for k in starts]
            offer(pager, pages, self._first)
        page = listed[self._first : self._first + _PAGE_ROWS]
        resize(self._rows, len(page), lambda _: Row(self))
        results = [state.result if job is document.job else job.result for job in document.jobs]
        fits = [None if result is None else self._fit(result) for result in results]
        self._fits = [fit for fit in fits if fit is not None]
        power = _power_of_ten([row["area"] for fit in self._fits for row in fit.rows.values()])
        others = any(c._named("other") for _, c in listed) or any(
            row.keys() & {"span", "scale"} for fit in self._fits for row in fit.rows.values()
        )
        in_nuclei = document.counted and not document.chosen_unit
        element = counting.tally_of(document).element * in_nuclei
        self._head.value = _headings(power, document.counted, others, element)
        longest = max((len(component.name) for _, component in listed), default=0)
        mark(self, "nmrw-long-names", longest > 4)
        patterns = (c.pattern for job in document.jobs for c in job.listed)
        mark(self, "nmrw-long-patterns", max(map(len, patterns), default=0) > 5)
        mark(self, "nmrw-counted", document.counted)
        for place, (row, (index, component)) in enumerate(
            zip(self._rows.children, page, strict=True)
        ):
            row.show(
                index,
                component,
                replace(
                    self._figures(fits, index, component.name), scale=10.0**power, mixed=others
                ),
            )
            mark(row, "nmrw-next-region", place > 0 and page[place - 1][0] != index)

    def _fit(self, result: FitResult) -> _Fit:
        return next((fit for fit in self._fits if fit.result is result), None) or _Fit(result)

    def _figures(self, fits: list[_Fit | None], index: int, name: str) -> Figures:
        if (fit := fits[index]) is None or name not in fit.rows:
            return Figures()
        relative = None
        if (unit := self.state.document.unit) is not None:
            holder, unit_name, amount = unit
            if (other := fits[holder]) is not None and unit_name in other.rows:
                ratio, _, error = area_ratio(fit.result, name, other.result, unit_name)
                relative = amount * ratio, abs(amount) * error
        doubts = [text for text, names in doubts_of(fit.result) if name in names]
        protons = fit.result.spectrum.attrs.get("nucleus", "1H") == "1H"
        decimals = None if self._all_digits.value else 2 + protons
        return Figures(
            fit.rows[name],
            relative,
            doubts,
            matrix=_matrix(fit.matrices[name], decimals) if name in fit.matrices else "",
            outside=name in fit.outside,
            shift_decimals=decimals,
        )

    def _turn(self, first: int) -> None:
        self._first = first


def _matrix(tables: SpinTables, shift_decimals: int | None) -> str:
    def number(value: float, error: float, digits: int, is_shift: bool) -> str:
        decimals = shift_decimals if is_shift else shift_decimals and 2
        return numbers.rounded(value, error, digits, decimals)

    return replace(tables, number=number).written("html")


def _power_of_ten(areas: list[float]) -> int:
    """A multiple of three that leaves the largest area between 1 and 1,000, unless it is short."""
    largest = max((abs(area) for area in areas if math.isfinite(area)), default=0.0)
    return 0 if not largest or 0.1 <= largest < 1e4 else 3 * math.floor(math.log10(largest) / 3)


def _headings(power: int, counted: bool, others: bool, element: str) -> str:
    times = f" ×10<sup>{power}</sup>".replace("-", "−") * bool(power)
    lead = (
        "<span></span><span>Name</span><span>Pattern</span>"
        + "<span>Count</span><span>Kind</span>" * counted
    )
    own = {"area": f"Area{times}"}
    own |= {"j": "Values"} if others else {}
    own |= {"relative": f"Relative ({html.escape(element)})"} if element else {}
    return lead + "".join(
        f'<span title="{tip}">{own.get(column, heading)}</span>'
        for column, (heading, tip) in COLUMNS.items()
    )
