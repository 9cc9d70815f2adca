"""One frame under sparse feedback, a symbol at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from common.code.bits import Bits
from common.code.frame import BaseFrame, Phase
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.pool import Increment, SparsePool


class SparseFrame(BaseFrame):
    def __init__(self, code: Code, message: Bits | None, number: int = 0) -> None:
        super().__init__(code, message, number)
        self._pool = SparsePool(code, 1)
        self._pool.open(number, 1, message)
        self._final: tuple[ListView, Increment] | None = None
        self._increments, self._lacking = 0, code.k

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

    def hear(self, y: int) -> None:
        self.hear_some(np.array([y], np.uint8), self.code.p)

    def hear_some(self, heard: Bits, p: float, wary: bool = False) -> None:
        """No more than the increment lacks. The list changes once it is whole."""
        self.heard += heard.tolist()
        self._pool.hear(heard, p, wary)
        self._increments += len(heard) == self._lacking
        self._lacking = self._pool.wanted()
        if self._pool.any_ended():
            self._final = self._pool.view(self.number)
            (self.ended,) = self._pool.collect(decode=self.message is None)

    def plan(self) -> tuple[ListView, Increment]:
        return self._final or self._pool.view(self.number)

    def view(self) -> ListView | None:
        return self.plan()[0] if self._increments else None

    def phase(self) -> Phase:
        return phase_of(*self.plan())


def phase_of(view: ListView, increment: Increment) -> Phase:
    if view.ended:
        return "done"
    return "systematic" if not increment.number else "confirmation" if increment.confirming else "communication"


class Step(NamedTuple):
    """One increment of a frame's past."""

    before: ListView
    increment: Increment
    sent: Bits | None  # only the transmitter knows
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
