"""One frame under sparse feedback, a symbol at a time."""

from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from common.code.bits import Bits
from common.code.frame import BaseFrame, Phase
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.increment_pool import Increment, IncrementPool
from common.code.sparse.pool import SparsePool

Pool = TypeVar("Pool", bound=IncrementPool)


class IncrementFrame(BaseFrame, Generic[Pool]):
    """One frame that is sent in increments, in a pool of its own. Each kind of decision adds how it hears them."""

    def __init__(self, pool: Pool, message: Bits | None, number: int) -> None:
        super().__init__(pool.code, message, number)
        self._pool = pool
        self._pool.open(number, 1, message)
        self._final: tuple[ListView, Increment] | None = None
        self._increments, self._lacking = 0, pool.code.k

    @property
    def round_trips(self) -> int:
        return self._increments

    @property
    def lacking(self) -> int:
        return self._lacking

    def best_guess(self) -> Bits | None:
        messages, found = self._pool.best_guesses(np.zeros(1, np.int64))  # The pool has only this one slot.
        return messages[0] if found[0] else None

    def increment(self) -> Bits:
        return self._pool.symbols(self._lacking)

    def plan(self) -> tuple[ListView, Increment]:
        """Return the frame's list, and the next increment that the list plans."""
        return self._final or self._pool.view(self.number)

    def view(self) -> ListView | None:
        return self.plan()[0] if self._increments else None

    def phase(self) -> Phase:
        return phase_of(*self.plan())

    def _catch_up(self, heard: Bits) -> None:
        """Record the bits that the pool has just heard, and collect the frame if they ended it."""
        self.heard += heard.tolist()
        self._increments += len(heard) == self._lacking > 0
        self._lacking = self._pool.wanted()
        if self._pool.any_ended():
            self._final = self._pool.view(self.number)
            (self.ended,) = self._pool.collect(decode=self.message is None)


class SparseFrame(IncrementFrame[SparsePool]):
    """One frame under sparse feedback with hard decisions. Only a transmitter's is given the message."""

    def __init__(self, code: Code, message: Bits | None, number: int = 0) -> None:
        super().__init__(SparsePool(code, 1), message, number)

    def hear(self, y: int) -> None:
        self.hear_some(np.array([y], np.uint8), self.code.p)

    def hear_some(self, heard: Bits, p: float, wary: bool = False) -> None:
        """Take at most the symbols that the increment lacks. The list changes once the increment is whole."""
        self._pool.hear(heard, p, wary)
        self._catch_up(heard)


def phase_of(view: ListView, increment: Increment) -> Phase:
    if view.ended:
        return "done"
    return "systematic" if not increment.number else "confirmation" if increment.confirming else "communication"


class Step(NamedTuple):
    """One increment of a frame's past, with the list as it was before that increment."""

    before: ListView
    increment: Increment
    sent: Bits | None  # Only the transmitter knows this.
    heard: Bits
    p: float
    wary: bool


def steps_of(frame: SparseFrame, history: History) -> Iterator[Step]:
    """Lead a new frame through a history. Each step comes once the frame has heard it."""
    while not frame.ended and (start := len(frame.heard)) < len(history.heard):
        view, increment = frame.plan()
        heard = history.heard[start : start + increment.length]
        sent = None if frame.message is None else frame.increment()[: len(heard)]
        p = next(p for position, p in reversed(history.designs) if position <= start)
        frame.hear_some(heard, p, wary := start >= history.wary_from)
        yield Step(view, increment, sent, heard, p, wary)
