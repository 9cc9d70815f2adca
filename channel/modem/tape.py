"""The recent part of an endless stream of symbols."""

from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

Symbol = TypeVar("Symbol", bound=np.generic)

_LEAST_ROOM = 1 << 15  # With this much to spare, a run of small appends seldom moves the symbols.


class Tape(Generic[Symbol]):
    """An array that grows at its end and forgets its beginning. Indices count from the start of the whole stream.

    Attributes:
        start: The index of the oldest symbol that is still kept.
        end: The index that the next symbol will have.
    """

    def __init__(self, kind: type[Symbol]) -> None:
        self._array: NDArray[Symbol] = np.zeros(0, kind)
        self._origin = self.start = self.end = 0  # The origin is the index of the array's first element.

    def __len__(self) -> int:
        return self.end - self.start

    def between(self, start: int, stop: int) -> NDArray[Symbol]:
        """Return a view of the symbols from `start` up to `stop`, all of which must be kept. It never changes."""
        return self._array[start - self._origin : stop - self._origin]

    def append(self, symbols: NDArray[Symbol]) -> None:
        """Add symbols at the end."""
        if self.end + len(symbols) > self._origin + len(self._array):
            kept = self.between(self.start, self.end)
            self._array = np.empty(2 * len(kept) + len(symbols) + _LEAST_ROOM, kept.dtype)
            self._array[: len(kept)], self._origin = kept, self.start
        self.between(self.end, self.end + len(symbols))[:] = symbols
        self.end += len(symbols)

    def forget_before(self, index: int) -> None:
        """Let go of the symbols before `index`."""
        self.start = min(max(self.start, index), self.end)
