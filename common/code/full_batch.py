"""This batch works on many frames under full feedback, as arrays.

A frame's first increment is its message, and each later one is a single symbol. A group list starts only once the
first k symbols are in, so this module gathers those, and leaves the rest to `levels` or `ranges`.
"""

from typing import Protocol

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import CAPPED, OPEN
from common.code.frame_batch import Flags, Floats, Guesses, Integers, first_posteriors
from common.code.parameters import Code


class GroupLists(Protocol):
    """These are the group lists of a fixed number of frames, each in a slot that the caller chooses."""

    def __init__(self, code: Code, count: int) -> None: ...

    @staticmethod
    def bytes_per_frame(code: Code) -> int:
        """Return how much memory one list may take."""

    def open(self, slots: Integers, heard: Bits, messages: Bits | None, coins: Floats) -> object:
        """Start a list in each slot from a row of k received symbols. `coins` is empty under the fixed threshold."""

    def symbols(self, slots: Integers) -> Bits:
        """Return each frame's next symbol."""

    def step(self, slots: Integers, heard: Bits) -> None:
        """Give each frame one received symbol."""

    def states(self, slots: Integers) -> Integers:
        """Return whether each frame is OPEN, SURE or CAPPED."""

    def posteriors(self, slots: Integers) -> Floats:
        """Return the posterior of each frame's likeliest message."""

    def best_guesses(self, slots: Integers) -> Guesses:
        """Decode each frame's likeliest message."""


class FullBatch:
    """This is the `FrameBatch` of full feedback.

    Args:
        code: The code that the frames share.
        count: The number of frames.
        messages: A transmitter's count × k bits, or None at a receiver.
        seed: Under the randomized threshold, frame i draws the coin that a lone frame draws from seed + i.
    """

    def __init__(self, code: Code, count: int, messages: Bits | None, seed: int) -> None:
        self._code, self._messages, self._seed = code, messages, seed
        self._lists = _lists_of(code)(code, count)
        self._first_symbols = np.zeros((count, code.k), np.uint8)
        self._first_heard = np.zeros(count, np.int64)  # This counts each frame's first symbols, up to k.
        self._states = np.full(count, OPEN)
        self._unlisted = count  # Once no frame lacks a list, as in nearly every round, there is less to look up.

    @staticmethod
    def bytes_per_frame(code: Code) -> int:
        """Return how much memory one frame may take."""
        return _lists_of(code).bytes_per_frame(code) + code.k

    def lacking(self, rows: Integers) -> Integers:
        lacking = np.asarray(self._states[rows] == OPEN, np.int64)
        return np.maximum(self._code.k - self._first_heard[rows], lacking) if self._unlisted else lacking

    def capped(self, rows: Integers) -> Flags:
        return np.asarray(self._states[rows] == CAPPED)

    def symbols(self, rows: Integers, lengths: Integers) -> Bits:
        assert self._messages is not None
        if not self._unlisted or (listed := self._has_list(rows)).all():
            return self._lists.symbols(rows)
        block = self._messages[rows]
        block[listed, 0] = self._lists.symbols(rows[listed])
        return block[self._stretches(np.where(listed, 0, self._first_heard[rows]), lengths)]

    def hear(self, rows: Integers, lengths: Integers, heard: Bits) -> None:
        if self._unlisted and not (listed := self._has_list(rows)).all():
            self._hear_first_symbols(rows[~listed], lengths[~listed], heard[np.repeat(~listed, lengths)])
            rows, heard = rows[listed], heard[(np.cumsum(lengths) - 1)[listed]]
        self._lists.step(rows, heard)
        self._states[rows] = self._lists.states(rows)

    def posteriors(self, rows: Integers) -> Floats:
        listed = self._has_list(rows)
        posteriors = first_posteriors(self._code.k, self._code.p, self._first_heard[rows])
        posteriors[listed] = self._lists.posteriors(rows[listed])
        return posteriors

    def best_guesses(self, rows: Integers) -> Guesses:
        # A frame that has no list yet guesses the symbols that it has heard, and zeros for the rest.
        listed, messages, found = self._has_list(rows), self._first_symbols[rows], np.ones(len(rows), np.bool_)
        messages[listed], found[listed] = self._lists.best_guesses(rows[listed])
        return Guesses(messages, found)

    def _has_list(self, rows: Integers) -> Flags:
        return np.asarray(self._first_heard[rows] == self._code.k)

    def _stretches(self, starts: Integers, lengths: Integers) -> Flags:
        """Return a mask of k columns that picks one stretch out of each row."""
        columns = np.arange(self._code.k, dtype=np.int16)  # Narrow numbers are compared several times as fast.
        return (columns >= starts.astype(np.int16)[:, None]) & (columns < (starts + lengths).astype(np.int16)[:, None])

    def _hear_first_symbols(self, rows: Integers, lengths: Integers, heard: Bits) -> None:
        """Store some of the frames' first k symbols, and start the lists of the frames that now have them all."""
        block = self._first_symbols[rows]
        block[self._stretches(self._first_heard[rows], lengths)] = heard
        self._first_symbols[rows] = block
        self._first_heard[rows] += lengths
        whole = self._has_list(rows)
        rows, code = rows[whole], self._code
        self._unlisted -= len(rows)
        coins = [code.coin(self._seed + row, 0) for row in rows.tolist()] if code.threshold == "randomized" else []
        messages = None if self._messages is None else self._messages[rows]
        self._lists.open(rows, block[whole], messages, np.array(coins, np.float64))
        self._states[rows] = self._lists.states(rows)


def _lists_of(code: Code) -> type[GroupLists]:
    # These are imported here, so that `ranges` runs without loading Numba.
    if code.lists == "ranges":
        from common.code.ranges.lanes import RangeLanes

        return RangeLanes
    from common.code.levels.lanes import LevelLanes

    return LevelLanes
