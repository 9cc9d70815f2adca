"""Which noise model holds at which symbol. Schedules, and changes made by hand, are both kept this way."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from channel.noise.models import Model

MOST_CHANGES = 1_000_000

_SYMBOL = attrgetter("symbol")


class Change(NamedTuple):
    """From this symbol on, this model holds. With a length, it is a burst: afterwards things go on as before."""

    symbol: int
    model: Model
    length: int | None = None


class Timeline:
    def __init__(self, first: Model, changes: Iterable[Change] = ()) -> None:
        self.changes = [Change(0, first)]  # in order, and none has a length
        self.play(changes, 0)

    def at(self, position: int) -> tuple[Change, int | None]:
        """The change in force, and the position of the next."""
        index = bisect_right(self.changes, position, key=_SYMBOL)
        return self.changes[max(index - 1, 0)], self.changes[index].symbol if index < len(self.changes) else None

    def between(self, start: int, stop: int) -> list[Change]:
        """The changes that hold anywhere from `start` to `stop`."""
        first = max(bisect_right(self.changes, start, key=_SYMBOL) - 1, 0)
        return self.changes[first : bisect_left(self.changes, stop, first + 1, key=_SYMBOL)]

    def from_on(self, position: int) -> list[Change]:
        """What holds from this position on."""
        later = self.changes[bisect_right(self.changes, position, key=_SYMBOL) :]
        return [self._resumed(position), *later]

    def replace_from(self, changes: list[Change]) -> None:
        """These take the place of everything from the first of them on."""
        self.changes[bisect_left(self.changes, changes[0].symbol, key=_SYMBOL) :] = changes

    def burst(self, position: int, model: Model, length: int) -> None:
        after = self._resumed(position + length)
        start = bisect_left(self.changes, position, key=_SYMBOL)
        stop = bisect_right(self.changes, after.symbol, key=_SYMBOL)
        during = [Change(position, self._resumed(position).model.beneath(model))]
        for symbol, covered, _ in self.changes[start:stop]:
            if position < symbol < after.symbol and (seen := covered.beneath(model)) is not during[-1].model:
                during.append(Change(symbol, seen))
        self.changes[start:stop] = (*during, after)

    def play(self, changes: Iterable[Change], start: int) -> None:
        """A schedule whose positions count from `start`. A burst outlasts a change that falls within it."""
        del self.changes[bisect_right(self.changes, start, key=_SYMBOL) :]
        changes = sorted(changes, key=_SYMBOL)
        lasting = {change.symbol: change for change in changes if change.length is None}.values()
        if lasting:
            self.replace_from([Change(start + symbol, model) for symbol, model, _ in lasting] if start else [*lasting])
        for symbol, model, length in changes:
            if length is not None:
                self.burst(start + symbol, model, length)

    def forget_before(self, position: int) -> bool:
        """Drop old changes if there are very many, and say whether any were dropped."""
        surplus = min(len(self.changes) - MOST_CHANGES, bisect_right(self.changes, position, key=_SYMBOL) - 1)
        del self.changes[: max(surplus, 0)]
        return surplus > 0

    def _resumed(self, position: int) -> Change:
        symbol, model, _ = self.at(position)[0]
        return Change(position, model.after(max(position - symbol, 0)))
