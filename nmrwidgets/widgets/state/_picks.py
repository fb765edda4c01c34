"""The peaks and integrals that a person has set by hand."""

from dataclasses import asdict, dataclass
from typing import Any

from nmrwidgets.spectra import Region
from nmrwidgets.widgets.state._kept import StoredIds, StoredResults


@dataclass(frozen=True)
class Picks:
    """All in ppm. Peaks are kept as changes to those found, which follow the processing."""

    added: tuple[float, ...] = ()
    removed: tuple[float, ...] = ()
    integrals: tuple[Region, ...] | None = None  # None until one is edited
    unit: tuple[float, float] | None = None  # a shift, and what its integral counts as
    found: bool = True  # False where only the added peaks are marked

    @property
    def has_own_peaks(self) -> bool:
        return bool(self.added or self.removed or not self.found)

    def saved(self, _: StoredIds) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def restored(cls, plain: dict[str, Any], _: StoredResults) -> "Picks":
        spans, unit = plain.get("integrals"), plain.get("unit")
        return cls(
            tuple(map(float, plain.get("added", ()))),
            tuple(map(float, plain.get("removed", ()))),
            None if spans is None else tuple((float(low), float(high)) for low, high in spans),
            None if unit is None else (float(unit[0]), float(unit[1])),
            bool(plain.get("found", True)),
        )

    def shifted(self, by: float) -> "Picks":
        return Picks(
            tuple(ppm + by for ppm in self.added),
            tuple(ppm + by for ppm in self.removed),
            self.integrals and tuple((low + by, high + by) for low, high in self.integrals),
            self.unit and (self.unit[0] + by, self.unit[1]),
            self.found,
        )
