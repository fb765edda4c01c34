"""The history page: every fit of the session, to label, restore, compare and follow."""

from datetime import datetime
from functools import partial

import ipywidgets as w

from nmrwidgets.session import Item, sample_of, store_of, trend
from nmrwidgets.widgets._controls import Panel, box, button, field, menu, offer, reveal, text
from nmrwidgets.widgets.pages.history._comparing import comparison, trend_picture, values_of
from nmrwidgets.widgets.state import State, key_words, plain

_PAGE = 50


class History(Panel):
    watches = ("revision", "result")

    def __init__(self, state: State) -> None:
        self._chosen: int | None = None
        self._on_screen: int | None = None
        self._against: int | None = None  # None is the fit before
        self._followed: tuple[str, str] | None = None
        self._empty = text("Each fit that settles is listed here.", "nmrw-note")
        self._list = w.Select(rows=5, tooltip="The fits, newest first; ● is the one on screen")
        self._newer = button("", "Newer fits", "chevron-left")
        self._older = button("", "Older fits", "chevron-right")
        self._range = text("", "nmrw-note")
        self._pager = box(
            "nmrw-line",
            self.on(self._newer, partial(self._turn, 1)),
            self._range,
            self.on(self._older, partial(self._turn, -1)),
        ).add_class("nmrw-fit-pages")
        self._label = field("", "Label of the chosen fit", "Label this fit")
        self._restore = button("Restore", "Bring the chosen fit back; this can be undone")
        self._mode = menu(
            "", "What to show of the chosen fit", ["Compare with fit", "Plot across fits"]
        )
        self._other = w.BoundedIntText(1, min=1, tooltip="Number of the fit to compare with")
        self._value = menu("", "The value to plot, with its standard error")
        self._figure = w.HTML().add_class("nmrw-across")
        self._rest = box(
            "nmrw-editor",
            self.on(self._list, self._choose).add_class("nmrw-fits"),
            self._pager,
            box(
                "nmrw-line",
                self.on(self._label, lambda label: state.autosave.relabel(self._fit, label)),
                self.on(self._restore, lambda: state.autosave.restore(self._fit)),
            ),
            box(
                "nmrw-line",
                self.on(self._mode, lambda _: None),
                self.on(self._other, self._compare),
                self.on(self._value, self._follow),
            ),
            self._figure,
        )
        super().__init__(state, "nmrw-page", self._empty, self._rest)

    @property
    def _fit(self) -> Item:
        return store_of(self.state.session).fit(self._chosen or 0)

    def draw(self) -> None:
        state = self.state
        fits = store_of(state.session).contents.in_order
        reveal(self._empty, not fits)
        reveal(self._rest, bool(fits))
        if not fits:
            return
        on_screen = state.autosave.position(state.result)
        if on_screen is not None and on_screen != self._on_screen:
            self._chosen = on_screen
        self._on_screen = on_screen
        chosen = self._chosen = len(fits) - 1 if self._chosen is None else self._chosen
        top = len(fits) - (len(fits) - 1 - chosen) // _PAGE * _PAGE
        page = range(top - 1, max(top - _PAGE, 0) - 1, -1)
        offer(self._list, [(self._line(k, fits[k]), k) for k in page], chosen)
        reveal(self._pager, len(fits) > _PAGE)
        self._range.value = f"{page[0] + 1:,} to {page[-1] + 1:,} of {len(fits):,}"
        self._newer.disabled, self._older.disabled = top == len(fits), page[-1] == 0
        self._label.value = state.autosave.label(fits[chosen])
        self._restore.disabled = chosen == on_screen and not state.busy
        comparing = self._mode.index == 0
        reveal(self._other, comparing)
        reveal(self._value, not comparing)
        self._figure.value = self._compared(chosen, fits) if comparing else self._across(chosen)

    def _line(self, position: int, fit: Item) -> str:
        time = datetime.fromisoformat(fit["time"]).astimezone()
        when = f"{time:%H:%M}" if time.date() == datetime.now().date() else f"{time:%d %b}"
        columns = fit["text_columns"]
        names = (
            f"{n} ({p})" for n, p in zip(columns["component"], columns["pattern"], strict=True)
        )
        facts, label = (
            sample_of(store_of(self.state.session).contents, fit),
            self.state.autosave.label(fit),
        )
        place = [f"{k} {v:g}" for k, v in facts.items() if k != "sample" and f"{k} " not in label]
        what = ", ".join([*place, *([label] if label else names)])
        sample = facts["sample"] if len(facts["sample"]) <= 24 else f"…{facts['sample'][-23:]}"
        doubt = "" if fit["converged"] else " (not converged)"
        return (
            f"{'●' if position == self._on_screen else '○'} {position + 1} · {sample} · "
            f"{what[:60]} · χ² {plain(float(fit.arrays['reduced_chi2']))}{doubt} · {when}"
        )

    def _compared(self, chosen: int, fits: tuple[Item, ...]) -> str:
        other = (chosen - 1 if chosen else 1) if self._against is None else self._against
        self._other.max, self._other.disabled = len(fits), len(fits) < 2
        if len(fits) < 2:
            return "<p>There is no other fit yet.</p>"
        self._other.value = other + 1
        session, same = self.state.session, fits[chosen]["spectrum"] == fits[other]["spectrum"]
        return comparison(session[chosen], session[other], (chosen + 1, other + 1), same)

    def _across(self, chosen: int) -> str:
        session = self.state.session
        keys, model = list(values_of(result := session[chosen])), result.model
        followed = self._followed if self._followed in keys else keys[0]
        assert followed is not None
        offer(self._value, [(key_words(model, key), key) for key in keys], followed)
        return trend_picture(trend(store_of(session).contents, *followed), chosen)

    def _choose(self, position: int | None) -> None:
        self._chosen = self._chosen if position is None else position

    def _turn(self, pages: int) -> None:
        last = len(self.state.session) - 1
        page = (last - (self._chosen or 0)) // _PAGE - pages
        self._chosen = min(max(last - page * _PAGE, 0), last)

    def _compare(self, number: int) -> None:
        self._against = number - 1

    def _follow(self, key: tuple[str, str]) -> None:
        self._followed = key
