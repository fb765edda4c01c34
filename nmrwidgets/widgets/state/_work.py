"""A slow job other than a fit, and what must stay as it is for its outcome to be of use."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nmrwidgets.models import Model
from nmrwidgets.widgets.state._document import Document
from nmrwidgets.widgets.tasks import Report

EVALUATIONS = "evaluations so far"
Condition = Callable[[Document], bool]


@dataclass(frozen=True, eq=False)
class Work:
    doing: str  # for the status line, where `counted` follows its progress
    run: Callable[[Report], Any]
    done: Callable[[Any], None]
    holds: Condition
    counted: str = EVALUATIONS


def on_spectrum(document: Document) -> Condition:
    return lambda now: now.spectrum is document.spectrum


def on_models(document: Document, *models: Model) -> Condition:
    return lambda now: (
        now.spectrum is document.spectrum
        and all(any(job.model is model for job in now.jobs) for model in models)
    )
