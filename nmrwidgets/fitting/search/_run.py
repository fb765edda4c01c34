"""The search: from a start, take each move that raises the score, until none does."""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, NamedTuple, TypeVar

Reading = TypeVar("Reading")


class Move(NamedTuple, Generic[Reading]):
    """One change of a reading. It may be proposed roughly, since the score alone accepts it."""

    key: Hashable  # alike for moves that would end alike
    fitted: Callable[[], Reading]


def climbed(
    start: Reading,
    moves: Callable[[Reading], Iterable[Move[Reading]]],
    log_odds: Callable[[Reading, Reading], float],
    most_fits: int = 1000,
) -> Reading:
    """The reading that no move improves. A move that has failed is not tried again.

    `moves` gives the most promising first, and `log_odds` those of a new reading against the old.
    Effort is counted in fits and not in seconds, so that every machine gives the same answer.
    """
    best, failed = start, set[Hashable]()
    proposed = iter(moves(best))
    while most_fits > 0 and (move := next(proposed, None)) is not None:
        if move.key in failed:
            continue
        trial, most_fits = move.fitted(), most_fits - 1
        if log_odds(trial, best) > 0:
            best, proposed = trial, iter(moves(trial))
        else:
            failed.add(move.key)
    return best
