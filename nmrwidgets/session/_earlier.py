"""What format versions 1 and 2 kept only within a workbench's `state`, and version 3 has as fields.

Those formats no longer change, so nothing here follows the workbench.
"""

import json
from typing import Any

from nmrwidgets.session._contents import Contents
from nmrwidgets.session._items import Item


def sample_in_state(fit: Item) -> tuple[str, str] | None:
    state = _state(fit)
    return (str(state.get("data", "")), str(state["title"])) if "title" in state else None


def analyses_in_state(place: Item, contents: Contents) -> dict[str, Any]:
    state = _state(place)
    jobs = [job for job in state.get("jobs", ()) if job.get("fit") in contents.fits]
    signals = [
        signal
        for job in jobs
        for signal in job.get("signals", ())
        if signal[0] in contents.fits[job["fit"]]["text_columns"]["component"]
    ]
    analyses = {}
    if signals:
        solvent = max(job.get("solvent", "") for job in jobs)
        analyses["line"] = {
            "fits": [j["fit"] for j in jobs],
            "signals": signals,
            "solvent": solvent,
        }
    if call := state.get("curve", {}).get("call"):
        fits = [pair for entry in state["series"] for pair in entry["fits"]]
        analyses["curve"] = {"fits": fits, "call": call}
    return analyses


def _state(item: Item) -> dict[str, Any]:
    try:
        state = json.loads(item.get("state") or "{}")
    except ValueError:
        return {}
    return state if isinstance(state, dict) else {}
