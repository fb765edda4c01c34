"""The samples that have been on screen, and the steps that lead back through their edits."""

import itertools
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from nmrwidgets.spectra import Region
from nmrwidgets.widgets.state._display import Display
from nmrwidgets.widgets.state._document import Document

_UNDO_STEPS = 200
_AT_HAND = 3  # steps whose curves are kept
Step = tuple[Document, ...]  # what to put back; the last is shown


@dataclass(frozen=True, eq=False)
class Sample:
    document: Document
    view: Region | None = None
    display: Display = field(default_factory=Display)


class Samples:
    """By their keys. That of the sample on screen is as it was when it was last `put`."""

    def __init__(self) -> None:
        self._samples: dict[str, Sample] = {}
        self.past: deque[Step] = deque(maxlen=_UNDO_STEPS)
        self.future: deque[Step] = deque()

    def __iter__(self) -> Iterator[Sample]:
        return (sample for key, sample in self._samples.items() if key)

    def get(self, key: str) -> Sample | None:
        return self._samples.get(key)

    def put(self, sample: Sample) -> None:
        self._samples[sample.document.key] = sample

    def record(self, now: Document, new: Document) -> None:
        """Before the step from `now` to `new`, which may be of another sample."""
        other = self._samples.get(new.key, Sample(new)).document
        self.past.append((now,) if new.key == now.key else (other, now))
        for document in self.past[-_AT_HAND] if len(self.past) >= _AT_HAND else ():
            for result in set(document.results) - set(now.results):
                result._forget_curves()
        self.future.clear()

    def step(self, forward: bool) -> Step:
        taken, left = (self.future, self.past) if forward else (self.past, self.future)
        step = taken.pop()
        left.append(tuple(self._samples[each.key].document for each in reversed(step)))
        return step


def free_title(title: str, taken: Collection[str]) -> str:
    title = title or "spectrum"
    numbered = (f"{title} ({number})" for number in itertools.count(2))
    return next(each for each in itertools.chain([title], numbered) if each not in taken)
