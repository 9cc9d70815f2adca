"""The timeline says which noise model holds at which symbol. It keeps both schedules and changes made by hand."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from channel.noise.models import Model

MOST_CHANGES = 1_000_000  # Every change is held in memory. This is enough for a day of ten readings a second.

_SYMBOL = attrgetter("symbol")


class Change(NamedTuple):
    """From this symbol on, this model holds. With a length, it is a burst: afterwards things go on as before."""

    symbol: int
    model: Model
    length: int | None = None


class Timeline:
    """A sorted list of lasting changes. A burst is kept as two of them: its start, and the return to what was there.

    Args:
        first: The model that holds until the first change.
        changes: A schedule, in any order.
    """

    def __init__(self, first: Model, changes: Iterable[Change] = ()) -> None:
        self.changes = [Change(0, first)]  # They are in order, and none of them is a burst.
        self.play(changes, 0)

    def at(self, position: int) -> tuple[Change, int | None]:
        """Return the change that is in force at a position, and the position of the next change, if there is one."""
        index = bisect_right(self.changes, position, key=_SYMBOL)
        return self.changes[max(index - 1, 0)], self.changes[index].symbol if index < len(self.changes) else None

    def between(self, start: int, stop: int) -> list[Change]:
        """Return the changes that hold anywhere from `start` up to `stop`."""
        first = max(bisect_right(self.changes, start, key=_SYMBOL) - 1, 0)
        return self.changes[first : bisect_left(self.changes, stop, first + 1, key=_SYMBOL)]

    def from_on(self, position: int) -> list[Change]:
        """Return the changes from this position on. The first is the model in force, restated at the position."""
        later = self.changes[bisect_right(self.changes, position, key=_SYMBOL) :]
        return [self._resumed(position), *later]

    def replace_from(self, changes: list[Change]) -> None:
        """Put these sorted changes in the place of everything from the first of them on."""
        self.changes[bisect_left(self.changes, changes[0].symbol, key=_SYMBOL) :] = changes

    def burst(self, position: int, model: Model, length: int) -> None:
        """Lay `model` over `length` symbols from `position` on. Afterwards the noise is what it would have been."""
        after = self._resumed(position + length)
        start = bisect_left(self.changes, position, key=_SYMBOL)
        stop = bisect_right(self.changes, after.symbol, key=_SYMBOL)
        during = [Change(position, self._resumed(position).model.beneath(model))]
        for symbol, covered, _ in self.changes[start:stop]:
            if position < symbol < after.symbol and (seen := covered.beneath(model)) is not during[-1].model:
                during.append(Change(symbol, seen))
        self.changes[start:stop] = (*during, after)

    def play(self, changes: Iterable[Change], start: int) -> None:
        """Replace the future with a schedule whose positions count from `start`.

        A burst outlasts a change that falls within it.
        """
        del self.changes[bisect_right(self.changes, start, key=_SYMBOL) :]
        changes = sorted(changes, key=_SYMBOL)
        lasting = {change.symbol: change for change in changes if change.length is None}.values()
        if lasting:
            self.replace_from([Change(start + symbol, model) for symbol, model, _ in lasting] if start else [*lasting])
        for symbol, model, length in changes:
            if length is not None:
                self.burst(start + symbol, model, length)

    def forget_before(self, position: int) -> bool:
        """Drop changes that ended before `position` while there are too many, and say whether any were dropped."""
        surplus = min(len(self.changes) - MOST_CHANGES, bisect_right(self.changes, position, key=_SYMBOL) - 1)
        del self.changes[: max(surplus, 0)]
        return surplus > 0

    def _resumed(self, position: int) -> Change:
        """Return a change at this position that carries on with what is in force there."""
        symbol, model, _ = self.at(position)[0]
        return Change(position, model.after(max(position - symbol, 0)))
