"""One frame with soft decisions, a symbol or an increment at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from common.code.bits import Bits
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import MOST_RELIABILITY, Reliabilities
from common.code.sparse.frame import IncrementFrame
from common.code.sparse.increment_pool import Increment


class SoftFrame(IncrementFrame[SoftPool]):
    """One frame with soft decisions. Only a transmitter's is given the message.

    Attributes:
        reliabilities: The reliability of each symbol in `heard`.
    """

    def __init__(self, code: Code, message: Bits | None, number: int = 0) -> None:
        super().__init__(SoftPool(code, 1), message, number)
        self.reliabilities: list[int] = []

    def hear(self, y: int, reliability: int = MOST_RELIABILITY) -> None:
        self.hear_some(np.array([y], np.uint8), np.array([reliability], np.uint8))

    def hear_some(self, bits: Bits, reliabilities: Reliabilities) -> None:
        """Take at most the symbols that the increment lacks. The list changes once the increment is whole."""
        if len(bits) > self.lacking:
            raise ValueError(f"the increment lacks only {self.lacking} symbols")
        self._pool.hear(bits, reliabilities)
        self.reliabilities += reliabilities.tolist()
        self._catch_up(bits)

    def leader_posterior(self) -> float:
        return float(self._pool.posteriors(np.zeros(1, np.int64))[0])  # The pool has only this one slot.


class Step(NamedTuple):
    """One increment of a frame's past, with the list as it was before that increment."""

    before: ListView
    increment: Increment
    sent: Bits | None  # Only the transmitter knows this.
    heard: Bits
    reliabilities: Reliabilities


def steps_of(frame: SoftFrame, history: History) -> Iterator[Step]:
    """Lead a new frame through a history. Each step comes once the frame has heard it."""
    while not frame.ended and (start := len(frame.heard)) < len(history.heard):
        view, increment = frame.plan()
        heard, reliabilities = (each[start : start + frame.lacking] for each in (history.heard, history.reliabilities))
        sent = None if frame.message is None else frame.increment()[: len(heard)]
        frame.hear_some(heard, reliabilities)
        yield Step(view, increment, sent, heard, reliabilities)
