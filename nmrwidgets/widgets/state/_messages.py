"""What the status line says."""

import logging
from dataclasses import dataclass
from typing import Literal

from nmrwidgets.spectra import InputError

_log = logging.getLogger("nmrwidgets")
_log.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Message:
    text: str = ""
    level: Literal["note", "busy", "done", "error"] = "note"


def explained(error: Exception) -> str:
    """An error as the status line words it."""
    if isinstance(error, OSError) and error.strerror and error.filename:
        return f"{error.strerror}: {error.filename}"
    if isinstance(error, InputError | OSError):
        return str(error)
    _log.error("Unexpected error in the workbench", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"
