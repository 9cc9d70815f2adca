"""This module holds the memory of many `levels` lists, and makes the compiled calls on any of them, by slot."""

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import Records, untouched_zeros
from common.code.frame_batch import Flags, Floats, Guesses, Integers
from common.code.levels import batch, decoding
from common.code.levels.layout import LANE, LEVEL, first_list, slots_for, spec_of
from common.code.levels.ranking import binomial_table
from common.code.parameters import Code

# A list of up to this many bytes has most of its pages written anyway, since it is used at both of its ends.
_SHORT_LIST_BYTES = 16 << 10
_NO_FLIPS = np.zeros((0, 0), np.uint8)
_FIRST_LOG_ROWS = 4096  # This is enough to decode most frames, and the log grows for the others.
_LOG_ROWS_PER_SYMBOL = 3  # A symbol seldom cuts more than two levels, and logs one row more than it cuts.


class LevelLanes:
    """These are the `GroupLists` of `levels`. A pool keeps its lists here too.

    Args:
        code: The code that the frames share.
        count: The number of slots. Memory is reserved for all of them, but is taken only as it is written.
        all_used: Whether every slot will be used. Short lists then get NumPy's memory, which may come in huge pages:
            faulting in small ones would take almost as long as all the work on a short frame.

    Attributes:
        records: Each slot's LANE.
        levels: Each slot's two stacks of LEVEL.
        histories: Each slot's received symbols, packed.
        totals: The digest of all the lists, and how many have ended.
        arrays: The leading arguments of the kernels in `batch`.
    """

    def __init__(self, code: Code, count: int, all_used: bool = True) -> None:
        self.code, self.spec, self.first_list = code, spec_of(code), first_list(code)
        self.records = untouched_zeros((count,), LANE)  # Unlike NumPy's memory, this starts on a cache line.
        zeros = np.zeros if all_used and slots_for(code) * LEVEL.itemsize <= _SHORT_LIST_BYTES else untouched_zeros
        self.levels: Records = zeros((count, slots_for(code)), LEVEL)
        self.histories = untouched_zeros((count, _history_bytes(code)), np.dtype(np.uint8))
        self.totals = np.zeros(1, batch.TOTALS)
        self.arrays = (self.records, self.levels, self.histories, self.spec, self.totals, self.first_list)
        self._table = binomial_table()
        self._scratch = (np.zeros(1, LANE), np.zeros(slots_for(code), LEVEL))
        self._log = np.empty(_FIRST_LOG_ROWS, decoding.LOG)

    @staticmethod
    def bytes_per_frame(code: Code) -> int:
        return LANE.itemsize + slots_for(code) * LEVEL.itemsize + _history_bytes(code)

    def open(self, slots: Integers, heard: Bits, messages: Bits | None, coins: Floats, first: int = 0) -> Bits:
        """Start a list in each slot, for frames numbered from `first`. Returns each frame's next symbol."""
        packed, symbols = np.packbits(heard, axis=1), np.empty(len(slots), np.uint8)
        flips = _NO_FLIPS if messages is None else np.packbits(messages ^ heard, axis=1)
        batch.open_lanes(*self.arrays, self._table, slots, first, coins, packed, flips, symbols)
        return symbols

    def symbols(self, slots: Integers) -> Bits:
        return self.records["symbol"][slots].astype(np.uint8)

    def step(self, slots: Integers, heard: Bits) -> None:
        batch.step_lanes(*self.arrays, slots, heard, 1, np.empty_like(heard))

    def states(self, slots: Integers) -> Integers:
        return self.records["state"][slots]

    def posteriors(self, slots: Integers) -> Floats:
        # Both weights are in units of one message on the cursor's level. The leader is on the upper stack's last.
        masses, head, tail = self.levels["mass"], self.records["head"][slots], self.records["tail"][slots]
        leader = (1 / self.code.r) ** (self.levels.shape[1] - 1 - head)
        return np.asarray(leader / (masses[slots, tail] + masses[slots, head] / self.code.r))

    def best_guesses(self, slots: Integers) -> Guesses:
        return Guesses.from_packed(*self.decode(slots), self.code.k)

    def decode(self, slots: Records) -> tuple[Bits, Flags]:
        """Return each list's likeliest message as a packed row, and which rows hold one and not a spare rank."""
        count, done = len(slots), 0
        packed, found = np.empty((count, (self.code.k + 7) // 8), np.uint8), np.empty(count, np.bool_)
        fixed = (self.records, self.histories, self.spec, self.first_list, self._table, *self._scratch)
        while True:
            done += decoding.decode_lanes(*fixed, self._log, slots[done:], packed[done:], found[done:])
            if done == count:
                return packed, found
            symbols = self.code.k + self.records["steps"][slots[done]]
            self._log = np.empty(2 * len(self._log) + _LOG_ROWS_PER_SYMBOL * symbols, decoding.LOG)


def _history_bytes(code: Code) -> int:
    return code.cap // 8 + 1
