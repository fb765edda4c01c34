"""What a workbench hands out: the Python for what is on screen, and each kind of file."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython

from nmrwidgets.fitting import fit
from nmrwidgets.fitting.result import FitResult, in_column_order, journal_line
from nmrwidgets.models import model_to_json
from nmrwidgets.plotting import nucleus_symbol
from nmrwidgets.session import CSV_ENCODING, csv_text, model_source, opening, store_of
from nmrwidgets.spectra import Array, InputError
from nmrwidgets.widgets.state import State, area_ratio, series_fit, table_of

File = tuple[str, bytes]


def code(state: State) -> str:
    """Python that leaves the fit on screen in ``result``."""
    if state.document.source is None:
        return ""
    lines = _getting_the_spectrum(state)
    if state.model.components:
        result = state.document.job.result
        start = state.model if result is None else result._record.start
        lines += ["", f"model = {model_source(start)}", "result = nw.fit(spectrum, model)"]
        lines.append("result.table")
    return "\n".join(lines) + "\n"


def _getting_the_spectrum(state: State) -> list[str]:
    source, session, start = state.document.source, state.session, ["import nmrwidgets as nw", ""]
    assert source is not None
    origin = source.origin
    steps = [source.code(), *[f"spectrum = spectrum[{state.document.run}]"] * (source.raw.ndim > 1)]
    if "example" in origin or ("path" in origin and _exists(origin.get("name", origin["path"]))):
        return start + steps
    position = state.autosave.position(state.document.job.result)
    if (
        session.path is not None
        and position is not None
        and position < len(store_of(session).saved.fits)
    ):
        load = [*opening(session.path), f"spectrum = session[{position}].spectrum"]
        return ["from pathlib import Path", "", *start, *load]
    if origin:
        return [*start, "# Run this in the folder that holds the data.", *steps]
    if name := _variable(lambda value: value is source.raw):
        return start + [f"data = {name}"] * (name != "data") + steps
    if name := _variable(lambda value: getattr(value, "__dict__", {}).get("_state") is state):
        return [*start, f"spectrum = {name}.spectrum"]
    return [*start, "# `data` is what the workbench was given.", *steps]


def _exists(path: str) -> bool:
    try:
        return Path(path).exists()
    except OSError:
        return False


def _variable(matches: Callable[[object], bool]) -> str | None:
    """What the notebook calls such an object."""
    names = dict(getattr(get_ipython(), "user_ns", {}))
    return next((k for k, v in names.items() if not k.startswith("_") and matches(v)), None)


def report(results: list[FitResult]) -> str:
    """All regions in one journal-style line, from high shift to low."""
    attrs = results[0].spectrum.attrs
    heading = f"{nucleus_symbol(attrs.get('nucleus', ''))} NMR ({attrs['mhz']:.0f} MHz)".strip()
    return f"{heading} δ {journal_line(*(result._record for result in results))}."


def table_file(state: State, decimal: str) -> File:
    results = _all_regions(state)
    table = pd.concat([result.table for result in results.values()]).reset_index()
    columns = {name: table[name].to_numpy() for name in in_column_order(table.columns)}
    if (unit := state.document.unit) is not None:
        index, name, amount = unit
        ratios = amount * np.array(
            [
                area_ratio(r, c, results[index], name)
                for r in results.values()
                for c in r.table.index
            ]
        )
        columns |= {"relative_area": ratios[:, 0], "relative_area_stderr": np.abs(ratios[:, 1])}
        columns["relative_area_uncertainty"] = np.abs(ratios[:, 2])
    return f"{file_stem(state)}-table.csv", csv_text(columns, decimal).encode(CSV_ENCODING)


def series_file(state: State, decimal: str = ".") -> File:
    """A row for each run and component."""
    series = series_fit(state)
    assert series is not None
    table = table_of(series)
    shape = dict.fromkeys(("run", "component")) | dict(table.sizes)
    varying = [name for name, coord in table.coords.items() if coord.dims == ("run",)]
    columns: dict[str, Array] = {
        str(name): np.ravel(table[name].variable.set_dims(shape).values)
        for name in dict.fromkeys(["run", *varying, "component", *table.data_vars])
    }
    return f"{file_stem(state)}-series.csv", csv_text(columns, decimal).encode(CSV_ENCODING)


def profile_file(state: State) -> File:
    found = state.document.mixture.profile
    assert found is not None
    table = found.table.reset_index()
    text = csv_text({name: table[name].to_numpy() for name in table.columns})
    return f"{file_stem(state)}-profile.csv", text.encode(CSV_ENCODING)


def report_file(state: State) -> File:
    results = list(_all_regions(state).values())
    text = "\n\n".join([report(results), *map(repr, results)]) + "\n"
    return f"{file_stem(state)}-report.txt", text.encode("utf-8-sig", "backslashreplace")


def model_file(state: State) -> File:
    _settle(state)
    return f"{file_stem(state)}-model.json", f"{model_to_json(state.model, indent=1)}\n".encode()


def figure_file(state: State, kind: str) -> File:
    _settle(state)
    if state.result is None:
        raise InputError("There is no fit to draw. Fit a signal first.")
    colours = [state.document.colours()[c.name] for c in state.result.model.components]
    image = io.BytesIO()
    state.result.plot(colours=colours).savefig(image, format=kind, dpi=600)
    return f"{file_stem(state)}-fit.{kind}", image.getvalue()


def session_file(state: State, suffix: str, decimal: str = ".") -> File:
    """From memory, so that it is whole even where the session's own file cannot be written."""
    _settle(state)
    session = state.session
    name = f"session{suffix}" if session.path is None else session.path.stem + suffix
    if suffix == ".nc":
        name = name if session.path is None else session.path.name  # which its script looks for
        return name, store_of(session).as_bytes()
    if suffix == ".csv":
        return name, str(session.to_csv(decimal=decimal)).encode(CSV_ENCODING)
    return name, (session.to_script() if suffix == ".py" else str(session.to_notebook())).encode()


def _settle(state: State) -> None:
    if not state.wait(10):
        raise InputError("A fit is still running. Let it finish, or cancel it.")


def _all_regions(state: State) -> dict[int, FitResult]:
    """The fit of each model. Those that were set aside by reprocessing are fitted now."""
    _settle(state)
    document = state.document
    for index, job in enumerate(document.jobs):
        if job.result is None and job.model.components and document.spectrum is not None:
            result = fit(document.spectrum, job.model)
            turned = replace(document, active=index).with_model(result.model, result)
            state.autosave.keep(turned)
            document = replace(turned, active=document.active)
    if document is not state.document:
        state.show_fitted(document)
    results = {index: job.result for index, job in enumerate(document.jobs) if job.result}
    if not results:
        raise InputError("There is no fit to export. Fit a signal first.")
    return results


def file_stem(state: State) -> str:
    source = state.document.source
    words = re.sub(r"\W+", "-", source.title if source else "").strip("-")
    return (words if len(words) <= 30 else words[:31].rsplit("-", 1)[0]) or "spectrum"
