"""The page on a mixture: search the library, tick compounds, and profile the spectrum."""

import html
from functools import partial

import ipywidgets as w

from nmrwidgets.analysis.profiling import SILYL, Library, checked_ph, names_in
from nmrwidgets.spectra import InputError, positive
from nmrwidgets.widgets._controls import (
    Panel,
    box,
    button,
    close_all,
    field,
    menu,
    offer,
    reveal,
    text,
)
from nmrwidgets.widgets.panels import number_text, read_number, read_path
from nmrwidgets.widgets.state import State, profiling

_MOST_ROWS = 8  # of a pasted recipe


class Compounds(Panel):
    watches = ("document", "busy")

    def __init__(self, state: State) -> None:
        self._search = w.Textarea(
            placeholder="Search, or paste a list",
            tooltip="Search names and synonyms, or paste a recipe: in rows, or parted by commas",
            rows=1,
        )
        self._unknown = text("", "nmrw-unmatched")
        self._all = button("", "Tick all that are listed", "check-square-o")
        self._none = button("", "Untick all that are listed", "square-o")
        self._list = box("nmrw-compounds")
        self._ticks: dict[str, w.Checkbox] = {}
        self._shared = {"layout": w.Layout(), "style": w.widget_bool.CheckboxStyle()}
        self._standard = menu("", "The reference compound. With none, only ratios mean anything")
        self._amount = field("", "The reference's concentration, whose unit the results take")
        self._unit = menu("", "The unit of that concentration", ("mM", "µM", "M"))
        self._ph = field("pH", "The sample's pH. Left empty, it is estimated", "auto")
        self._file = field("", "Add compounds from a JSON file", "Add compounds from a file")
        self._run = button("Profile", "Find how much of each ticked compound there is")
        self._count = text("", "nmrw-note")
        self._listed: list[str] = []
        self._meant: list[str] = []
        super().__init__(
            state,
            "nmrw-page",
            box(
                "nmrw-line",
                self.on(self._search, lambda _: None),
                self.on(self._all, lambda: self._tick(self._meant, True)),
                self.on(self._none, lambda: self._tick(self._listed, False)),
            ),
            self._unknown,
            self._list,
            box(
                "nmrw-line",
                text("Reference", "nmrw-note"),
                self.on(self._standard, self._set_standard),
                self.on(self._amount, self._set_amount).add_class("nmrw-amount"),
                self.on(self._unit, lambda unit: profiling.edit(state, unit=unit)),
            ),
            box(
                "nmrw-line",
                self.on(self._file, self._add_file),
                self.on(self._ph, self._set_ph).add_class("nmrw-ph"),
            ),
            box(
                "nmrw-line",
                self.on(self._run, partial(profiling.profile_mixture, state)),
                self._count,
            ),
        )
        self._unit.add_class("nmrw-unit")
        self._run.add_class("nmrw-primary")
        self.add_class("nmrw-mixture")

    def draw(self) -> None:
        mixture = self.state.document.mixture
        library, reference, ticked = mixture.library, mixture.reference, mixture.compounds
        self._meant, guesses, unknown = _matches(library, self._search.value)
        self._listed = [*self._meant, *(name for name in guesses if name not in SILYL)]
        self._all.disabled = not self._meant
        reveal(self._unknown, bool(unknown))
        like = " These are spelled like it." * bool(guesses)
        self._unknown.value = html.escape(f"Not in the library: {'; '.join(unknown)}.{like}")
        for name in self._listed:
            if name not in self._ticks:
                tick = w.Checkbox(name in ticked, description=name, indent=False, **self._shared)
                self._ticks[name] = self.on(tick, partial(self._tick, [name]))
            self._ticks[name].value = name in ticked
        self._list.children = [self._ticks[name] for name in self._listed]
        standard = reference[0] if reference else ""
        standards = dict.fromkeys([*SILYL, *sorted(ticked), *filter(None, [standard])])
        offer(self._standard, [("none", ""), *((name, name) for name in standards)], standard)
        self._amount.value = number_text(reference[1] if reference else None)
        self._amount.disabled = self._unit.disabled = reference is None
        self._unit.value = mixture.unit
        self._search.rows = min(max(len(names_in(self._search.value)), 1), _MOST_ROWS)
        self._ph.value = number_text(mixture.ph)
        self._run.disabled = self.state.spectrum is None or self.state.busy or not ticked
        changed = ", changed since the profile" * mixture.outdated
        self._count.value = f"{len(ticked)} ticked{changed}"

    def close(self) -> None:
        if getattr(self, "comm", None) is not None:
            close_all([*self._ticks.values(), *self._shared.values()])
        super().close()

    def _tick(self, names: list[str], on: bool) -> None:
        now = self.state.document.mixture.compounds
        if (ticked := now.union(names) if on else now.difference(names)) != now:
            profiling.edit(self.state, compounds=ticked)

    def _set_standard(self, name: str) -> None:
        _, amount = self.state.document.mixture.reference or ("", 0.5)
        profiling.set_reference(self.state, (name, amount) if name else None)

    def _set_amount(self, typed: str) -> None:
        name = "The reference's concentration"
        if (amount := read_number(typed, name)) is None:
            raise InputError(f"{name} is empty. Type it, or choose no reference.")
        profiling.set_reference(self.state, (self._standard.value, positive(amount, name)))

    def _set_ph(self, typed: str) -> None:
        profiling.edit(self.state, ph=checked_ph(read_number(typed, "The pH")))

    def _add_file(self, typed: str) -> None:
        if not typed:
            return
        mixture, added = self.state.document.mixture, Library(read_path(typed))
        library = mixture.library._with(added._compounds.values())
        # An added compound may take the place of one that is spelled a little differently.
        ticked = frozenset(library._compound(name).name for name in mixture.compounds)
        profiling.edit(self.state, own_library=library, compounds=ticked)
        self._file.value = ""
        self.state.tell(f"The library now holds {len(library)} compounds.", "done")


def _matches(library: Library, typed: str) -> tuple[list[str], list[str], list[str]]:
    """The compounds that are meant, guesses at others, and the names that match none.

    In a list, a name means one compound alone, so that all can be ticked at once.
    """
    words = names_in(typed)
    if not typed.strip():
        sure, unknown = sorted(library, key=str.casefold), []
    elif len(words) <= 1:
        sure = library._holding(word := words[0] if words else typed)
        unknown = [word] * (not sure)
    else:
        sure = list(filter(None, map(library._listed, words)))
        unknown = [word for word in words if word not in library]
    guesses = library.search(unknown[0]) if unknown and len(words) <= 1 else []
    return [name for name in dict.fromkeys(sure) if name not in SILYL], guesses, unknown
