"""The samples that have been on screen, and the steps that lead back through their edits."""

import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from nmrwidgets.spectra import InputError, Region, shown
from nmrwidgets.widgets.state._display import Display
from nmrwidgets.widgets.state._document import Document
from nmrwidgets.widgets.state._folders import printable

_UNDO_STEPS = 200
_AT_HAND = 3  # steps whose curves are kept
_LONGEST_TITLE = 120


@dataclass(frozen=True)
class ListEntry:
    """How a sample stands in the list. One that is removed keeps its work, out of sight."""

    key: str
    title: str
    removed: bool = False


Step = tuple[Document, ...] | ListEntry  # what to put back; the last document is shown


@dataclass(frozen=True, eq=False)
class Sample:
    document: Document
    view: Region | None = None
    display: Display = field(default_factory=Display)


class Samples:
    """By their keys. That of the sample on screen is as it was when it was last `put`."""

    def __init__(self) -> None:
        self._samples: dict[str, Sample] = {}
        self._order: dict[str, None] = {}
        self.past: deque[Step] = deque(maxlen=_UNDO_STEPS)
        self.future: deque[Step] = deque()

    def __iter__(self) -> Iterator[Sample]:
        return (sample for key, sample in self._samples.items() if key)

    def get(self, key: str) -> Sample | None:
        return self._samples.get(key)

    def put(self, sample: Sample) -> None:
        self._samples[sample.document.key] = sample

    def in_order(self, keys: Collection[str]) -> list[str]:
        """As they were first listed, so that no row moves when its sample enters the session."""
        self._order |= dict.fromkeys(keys)
        return [key for key in self._order if key in keys]

    def record(self, now: Document, new: Document) -> None:
        """Before the step from `now` to `new`, which may be of another sample."""
        other = self._samples.get(new.key, Sample(new)).document
        self.push((now,) if new.key == now.key else (other, now))
        older = self.past[-_AT_HAND] if len(self.past) >= _AT_HAND else ()
        for document in older if isinstance(older, tuple) else ():
            for result in set(document.results) - set(now.results):
                result._forget_curves()

    def push(self, step: Step) -> None:
        self.past.append(step)
        self.future.clear()

    def step(self, forward: bool, entry_of: Callable[[str], ListEntry]) -> Step:
        taken, left = (self.future, self.past) if forward else (self.past, self.future)
        step = taken.pop()
        if isinstance(step, ListEntry):
            left.append(entry_of(step.key))
        else:
            left.append(tuple(self._samples[each.key].document for each in reversed(step)))
        return step


def checked_title(typed: str, taken: Collection[str]) -> str:
    title = printable(" ".join(typed.split()))
    if not 0 < len(title) <= _LONGEST_TITLE:
        raise InputError(f"Give the sample a name of 1 to {_LONGEST_TITLE} characters.")
    if title in taken:
        raise InputError(f"Another sample is called {shown(title)}. Choose another name.")
    return title


def free_title(title: str, taken: Collection[str]) -> str:
    title = title or "spectrum"
    numbered = (f"{title} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([title], numbered) if each not in taken)
