"""How a table of values with errors shows itself, with its warnings."""

import html
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
import pandas as pd

from nmrwidgets.fitting.result import with_error
from nmrwidgets.spectra import shown


class Report(ABC):
    def __init__(self, table: pd.DataFrame, warnings: Iterable[str]) -> None:
        self._table, self._warnings = table, list(dict.fromkeys(warnings))

    @property
    def table(self) -> pd.DataFrame:
        """The values, each followed by its ``<column>_stderr``."""
        return self._table

    @property
    def warnings(self) -> list[str]:
        """Plain sentences on whatever is doubtful."""
        return list(self._warnings)

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self._rounded().to_string(), *self._warnings])

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(warning)}</li>" for warning in self._warnings)
        table = self._rounded().to_html(classes=["tex2jax_ignore", "mathjax_ignore"], border=0)
        heading = f'<p class="tex2jax_ignore">{html.escape(self._heading())}</p>'
        return f'{heading}{table}<ul class="tex2jax_ignore">{notes}</ul>'

    @abstractmethod
    def _heading(self) -> str: ...

    def _rounded(self) -> pd.DataFrame:
        table, cells = self._table, {}
        for name in table.dropna(axis="columns", how="all"):
            if f"{name}_stderr" in table:
                pairs = zip(
                    table[name],
                    table.get(f"{name}_uncertainty", table[f"{name}_stderr"]),
                    strict=True,
                )
                cells[name] = ["" if np.isnan(v) else with_error(v, e) for v, e in pairs]
            elif not name.endswith(("_stderr", "_uncertainty")):
                cells[name] = ["" if np.isnan(v) else f"{v:.4g}" for v in table[name]]
        return pd.DataFrame(cells, table.index)


def listed(names: Iterable[object], most: int = 6) -> str:
    words = [shown(name) for name in names]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if words[most:] else "")
