"""What a spectrum is to be profiled for, and its profile once there is one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from nmrwidgets.analysis.profiling import SILYL, Library, Profile, is_bundled
from nmrwidgets.plotting import Traces, profile_traces
from nmrwidgets.widgets.state._kept import StoredIds, StoredResults


@dataclass(frozen=True, eq=False)
class Mixture:
    compounds: frozenset[str] = frozenset()
    reference: tuple[str, float] | None = ("DSS", 0.5)
    unit: str = "mM"  # of the reference, and so of every concentration
    ph: float | None = None
    own_library: Library | None = None  # the bundled one is read only when it is needed
    options: Mapping[str, Any] = field(default_factory=dict)  # of `profile`, without a control
    profile: Profile | None = None
    _traces: dict[str, list[Traces]] = field(default_factory=dict, init=False)

    @property
    def library(self) -> Library:
        return Library() if self.own_library is None else self.own_library

    @property
    def outdated(self) -> bool:
        """Whether the ticks, the reference or the pH have changed since the profile was made."""
        if self.profile is None:
            return False
        made = self.profile._record.settings
        standard = {self.reference[0]} - set(SILYL) if self.reference else set()
        listed = {compound.name for compound in made.compounds} == self.compounds | standard
        return not (listed and (made.reference, made.ph) == (self.reference, self.ph))

    @property
    def has_its_reference(self) -> bool:
        """Whether the profile's concentrations are on the present reference's scale."""
        return self.profile is None or self.profile._record.settings.reference == self.reference

    def with_profile(self, profile: Profile) -> Self:
        """With the settings that it was made with, so that the next one follows on from it."""
        settings = profile._record.settings
        options = settings.options()
        return replace(
            self,
            compounds=frozenset(compound.name for compound in settings.compounds),
            reference=options.pop("reference"),
            ph=options.pop("ph"),
            own_library=self.library._with(settings.compounds),
            options={k: v for k, v in options.items() if k != "refine"},  # which follows the count
            profile=profile,
        )

    def saved(self, ids: StoredIds) -> dict[str, Any] | None:
        if not self.compounds and self.profile is None:
            return None
        own = [] if self.own_library is None else self.own_library._compounds.values()
        return {
            "compounds": sorted(self.compounds),
            "reference": self.reference,
            "unit": self.unit,
            "ph": self.ph,
            "entries": [compound.entry for compound in own if not is_bundled(compound.entry)],
            "profile": self.profile and ids.get(self.profile._record),
        }

    @classmethod
    def restored(cls, saved: Mapping[str, Any], results: StoredResults) -> Self:
        mixture = (
            cls().with_profile(results.profile(saved["profile"])) if saved["profile"] else cls()
        )
        if saved["entries"]:
            mixture = replace(mixture, own_library=mixture.library.with_compounds(saved["entries"]))
        mixture = replace(mixture, unit=saved.get("unit", mixture.unit))
        reference = saved["reference"] and tuple(saved["reference"])
        return replace(
            mixture, compounds=frozenset(saved["compounds"]), reference=reference, ph=saved["ph"]
        )

    def chosen(self, compound: str | None) -> str:
        """That compound if the profile has it, and otherwise the most abundant."""
        assert self.profile is not None
        amounts = self.profile.table["concentration"]
        return str(compound if compound in amounts.index else amounts.fillna(0).idxmax())

    def traces(self, compound: str) -> list[Traces]:
        assert self.profile is not None
        if compound not in self._traces:
            self._traces.clear()  # one is enough for panning, and each is as long as the spectrum
            self._traces[compound] = profile_traces(self.profile, compound)
        return self._traces[compound]
