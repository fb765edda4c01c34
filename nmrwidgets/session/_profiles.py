"""Profiles to items and back."""

import uuid
from dataclasses import asdict, fields
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd

from nmrwidgets._version import __version__
from nmrwidgets.analysis.profiling import (
    Calibration,
    ClusterLines,
    Profile,
    ProfileRecord,
    ProfileSolution,
    Settings,
    StandardPeak,
    compound_from,
)
from nmrwidgets.session._contents import Contents, by_id
from nmrwidgets.session._fits import checked_label
from nmrwidgets.session._items import Item, packed
from nmrwidgets.session._spectra import pack_spectrum

_PARTS = [field.name for field in fields(ProfileSolution)]


def pack_profile(profile: Profile, label: str | None) -> Contents:
    record, (spectrum_id, spectrum_items) = profile._record, pack_spectrum(profile.spectrum)
    item = packed(
        {
            "id": uuid.uuid4().hex,
            "label": checked_label(label),
            "time": datetime.now(UTC).isoformat(timespec="microseconds"),
            "version": __version__,
            "spectrum": spectrum_id,
            "compounds": [compound.entry for compound in record.settings.compounds],
            "listed": record.settings.listed,
            "options": record.settings.options(),
            "moves": record.moves,
            "calibration": asdict(record.calibration),
            "ph": record.ph,
            "warnings": record.warnings,
            "table": record.table.reset_index().to_dict("list"),
            "clusters": record.clusters.reset_index().to_dict("list"),
            "owners": record.owners.tolist(),
            "line_counts": [len(pattern.hz) for pattern in record.patterns],
        },
        ensemble=record.ensemble.to_numpy(),
        reduced_chi2=record.ensemble.index.to_numpy(),
        lines=np.hstack([(pattern.hz, pattern.protons) for pattern in record.patterns]),
        surviving=record.surviving,
        baseline_curve=record.baseline,
        **{part: [getattr(own, part) for own in record.solutions] for part in _PARTS},
    )
    return Contents() | spectrum_items | Contents(profiles=by_id(item))


def options_of(item: Item) -> dict[str, Any]:
    """The keywords that `profile` was given, the library aside."""
    options = dict(item["options"])
    options["reference"] = options["reference"] and tuple(options["reference"])
    options["exclude"] = tuple(map(tuple, options["exclude"]))
    return options


def unpack_profile(item: Item) -> ProfileRecord:
    arrays, calibration = item.arrays, dict(item["calibration"])
    standard = calibration.pop("standard")
    table = pd.DataFrame(item["table"]).set_index("compound")
    chi2 = pd.Index(arrays["reduced_chi2"], name="reduced_chi2")
    lines = np.split(arrays["lines"], np.cumsum(item["line_counts"])[:-1], axis=1)
    compounds = tuple(map(compound_from, item["compounds"]))
    return ProfileRecord(
        settings=Settings(compounds, item["listed"], **options_of(item)),
        calibration=Calibration(standard and StandardPeak(**standard), **calibration),
        ph=item["ph"],
        moves=tuple((name, cluster, ppm) for name, cluster, ppm in item["moves"]),
        table=table,
        clusters=pd.DataFrame(item["clusters"]).set_index(["compound", "cluster"]),
        ensemble=pd.DataFrame(arrays["ensemble"], chi2, table.index),
        warnings=tuple(item["warnings"]),
        patterns=[ClusterLines(*own) for own in lines],
        owners=np.array(item["owners"]),
        surviving=arrays["surviving"],
        solutions=[
            ProfileSolution(*(arrays[part][k] for part in _PARTS)) for k in range(len(chi2))
        ],
        baseline=arrays["baseline_curve"],
    )


def concentration_table(contents: Contents) -> pd.DataFrame:
    tables = [
        pd.DataFrame({"profile": number, "label": item["label"], **item["table"]})
        for number, item in enumerate(contents.profiles.values())
    ]
    empty = ["profile", "label", "compound", "concentration", "concentration_sd", "detected"]
    table = pd.concat(tables) if tables else pd.DataFrame(columns=empty)
    return table.set_index(["profile", "compound"])
