"""These batches work on many frames that are sent in increments, as arrays."""

from typing import Generic, TypeVar

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import CAPPED, OPEN
from common.code.frame_batch import Flags, Floats, Guesses, Integers, first_posteriors
from common.code.parameters import Code
from common.code.sparse.increment_pool import IncrementPool
from common.code.sparse.pool import SparsePool

Pool = TypeVar("Pool", bound=IncrementPool)


class IncrementBatch(Generic[Pool]):
    """This is a `FrameBatch` but for `hear`, which each kind of decision adds.

    It never collects its pool's frames, so frame i stays in slot i.

    Args:
        pool: A new pool with room for the frames.
        count: The number of frames.
        messages: A transmitter's count × k bits, or None at a receiver.
    """

    def __init__(self, pool: Pool, count: int, messages: Bits | None) -> None:
        self._code, self._pool, self._lanes = pool.code, pool, pool.lanes
        pool.open(0, count, None if messages is None else messages.ravel())

    def lacking(self, rows: Integers) -> Integers:
        lanes = self._lanes
        return np.where(lanes["state"][rows] == OPEN, lanes["length"][rows] - lanes["offset"][rows], 0)

    def capped(self, rows: Integers) -> Flags:
        return np.asarray(self._lanes["state"][rows] == CAPPED)

    def symbols(self, rows: Integers, lengths: Integers) -> Bits:
        return self._pool.symbols_in(rows, lengths)

    def posteriors(self, rows: Integers) -> Floats:
        return self._pool.posteriors(rows)

    def best_guesses(self, rows: Integers) -> Guesses:
        return self._pool.best_guesses(rows)


class SparseBatch(IncrementBatch[SparsePool]):
    """This is the `FrameBatch` of sparse feedback with hard decisions."""

    def __init__(self, code: Code, count: int, messages: Bits | None) -> None:
        super().__init__(SparsePool(code, count, room_for=code.p), count, messages)

    @staticmethod
    def bytes_per_frame(code: Code) -> int:
        """Return how much memory one frame may take."""
        return SparsePool.bytes_per_lane(code)

    def hear(self, rows: Integers, lengths: Integers, heard: Bits) -> None:
        self._pool.hear_in(rows, lengths, heard, self._code.p)

    def posteriors(self, rows: Integers) -> Floats:
        starting, posteriors = self._lanes["increments"][rows] == 0, self._pool.posteriors(rows)
        posteriors[starting] = first_posteriors(self._code.k, self._code.p, self._lanes["offset"][rows[starting]])
        return posteriors
