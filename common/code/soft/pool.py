"""Open frames with soft decisions. Each symbol is heard as a bit and a reliability."""

import threading
from collections.abc import Sequence

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import Records, untouched_zeros
from common.code.frame_batch import Floats, Integers
from common.code.parameters import Code
from common.code.pool import EndedFrame, History
from common.code.soft import batch, decoding, layout
from common.code.soft.layout import RELIABILITY_BITS
from common.code.soft.reliabilities import MOST_RELIABILITY, R, Reliabilities
from common.code.sparse.batch import ENDING
from common.code.sparse.increment_pool import WHOLE_INCREMENTS, IncrementPool

_FIRST_ROOM = 4  # Each lane's history first has room for this many times k symbols. It doubles as frames need more.
# A page stays in memory once it is written. So the histories move to new pages when long frames that have ended have
# left behind this share of what the open frames hold, and at least so many bytes. That keeps the copying cheap.
_MOST_SHARE_LEFT_BEHIND, _LEAST_LEFT_BEHIND = 0.25, 1 << 16
# This is the probability that a symbol of each reliability is right, as a natural logarithm. It is only displayed.
_LOG_RIGHT = -np.log1p(R ** np.arange(MOST_RELIABILITY + 1))
# Decoding writes megabytes of scratch memory, and a receiver has a pool for each cohort. So a thread's pools share it.
_scratch = threading.local()


class SoftPool(IncrementPool):
    """A pool of frames that hear bits and reliabilities. Any of those are safe to hear, and every frame ends.

    Args:
        code: The code that the frames share. It must have soft decisions.
        lanes: The most frames that may be open at once. A lane takes memory only as far as it is used.
        room_for: If given, each history has room for so many symbols from the start, and is not copied to grow to that.
    """

    def __init__(self, code: Code, lanes: int, room_for: int = 0) -> None:
        if code.decisions != "soft":
            raise ValueError("a soft pool needs a code with soft decisions")
        self._spec, self._work = layout.spec_of(code), layout.new_workspace()
        self._first_room, self._left_behind = room_for or _FIRST_ROOM * code.k, 0
        self._histories = untouched_zeros((lanes, self._first_room), np.dtype(np.uint8))
        counts = untouched_zeros((lanes, layout.MOST_LEVELS), np.dtype(float))
        super().__init__(code, lanes=untouched_zeros((lanes,), layout.LANE), counts=counts, pieces=self._work.pieces)

    @staticmethod
    def bytes_per_lane(code: Code) -> int:
        """Return how much memory one frame takes, on a channel that carries at least an eighth of a bit a symbol.

        A worse channel makes longer frames, which take one byte more for each further symbol.
        """
        return layout.LANE.itemsize + ENDING.itemsize + 8 * layout.MOST_LEVELS + code.information_cap

    def held_symbols(self) -> int:
        """Return how many symbols the open frames have heard, in all. Each takes a byte."""
        return int((self._lanes["symbols"][self._slots] + self._lanes["offset"][self._slots]).sum())

    def hear(self, bits: Bits, reliabilities: Reliabilities, skipped: int = 0) -> None:
        """Take the `symbols` as they arrived. Any beyond what the frames lack are ignored.

        Args:
            bits: The received bits, for each frame in turn what it lacks of its increment.
            reliabilities: The reliability of each, from 0 to 15.
            skipped: So many of the first frames get no symbols.

        Raises:
            ValueError: If the arrays differ in length, or hold values out of range. Nothing is heard then.
        """
        self.hear_in(self._slots[skipped:], WHOLE_INCREMENTS, bits, reliabilities)

    def hear_in(self, slots: Integers, lengths: Integers, bits: Bits, reliabilities: Reliabilities) -> None:
        """Give the open frames in these slots so many symbols each, and none more than its increment lacks."""
        symbols = _soft_symbols(bits, reliabilities)
        self._make_room(int((self._lanes["symbols"][slots] + self._lanes["length"][slots]).max(initial=0)))
        self._hear(slots, 1, lengths, symbols)

    def posteriors(self, slots: Integers) -> Floats:
        """Return the posterior of the likeliest message in each of these slots.

        It is as of the frame's last whole increment, or within the first k symbols, as of the last symbol.
        """
        posteriors = super().posteriors(slots)
        for n in np.flatnonzero((self._lanes["increments"][slots] == 0) & (self._lanes["offset"][slots] > 0)):
            heard = self._history(slots[n]).reliabilities
            posteriors[n] = np.ldexp(np.exp(_LOG_RIGHT[heard].sum()), len(heard) - self.code.k)
        return posteriors

    def collect(self, decode: bool) -> list[EndedFrame]:
        """Take out the frames that have ended, and give back the memory that long ones took."""
        ended = super().collect(decode)
        self._left_behind += sum(max(frame.symbols - self._first_room, 0) for frame in ended)
        if self._left_behind > max(_MOST_SHARE_LEFT_BEHIND * self.held_symbols(), _LEAST_LEFT_BEHIND):
            self._move_histories(self._histories.shape[1])
        return ended

    def restore(self, frames: Sequence[tuple[History, Bits | None]], keep: bool = True) -> None:
        """Hold just these frames, and give back the memory that others took."""
        super().restore(frames, keep)
        if self._histories.shape[1] > self._first_room:
            self._move_histories(self._histories.shape[1])

    def _open_slots(self, slots: Integers, first: int, messages: Bits) -> None:
        batch.open_soft_lanes(self._lanes, self._counts, self._spec, self._totals, slots, first, messages)

    def _hear(self, slots: Integers, stride: int, lengths: Integers, symbols: Bits) -> None:
        memory = (self._lanes, self._counts, self._spec, self._totals, self._histories, self._work)
        batch.hear_soft_lanes(*memory, slots, stride, lengths, symbols)

    def _hear_history(self, slot: int, history: History, start: int) -> None:
        symbols = _soft_symbols(history.heard, history.reliabilities)
        self._make_room(len(symbols))
        self._hear(np.array([slot]), 0, WHOLE_INCREMENTS, symbols[start:])

    def _make_room(self, symbols: int) -> None:
        """Let each lane's history hold so many symbols, or as many as a frame can have."""
        room = self._histories.shape[1]
        if room < min(symbols, self.code.cap):
            self._move_histories(min(max(symbols, 2 * room), self.code.cap))

    def _move_histories(self, room: int) -> None:
        """Copy the open frames' histories to new memory, which has room for so many symbols in each lane."""
        histories = untouched_zeros((len(self._lanes), room), np.dtype(np.uint8))
        for slot in self._used_slots():
            count = self._lanes["symbols"][slot] + self._lanes["offset"][slot]
            histories[slot, :count] = self._histories[slot, :count]
        self._histories, self._left_behind = histories, 0

    def _history(self, slot: int) -> History:
        lane = self._lanes[slot]
        symbols = self._histories[slot, : lane["symbols"] + lane["offset"]]
        bits, reliabilities = symbols >> np.uint8(RELIABILITY_BITS), symbols & np.uint8(MOST_RELIABILITY)
        return History(int(lane["number"]), bits, reliabilities=reliabilities)

    def _decode_packed(self, endings: Records) -> Bits:
        if not hasattr(_scratch, "tape"):
            _scratch.tape = decoding.new_tape(self._work)
        replay = decoding.new_replay(self._lanes[endings["slot"][endings["capped"] == 0]], self._work)
        messages = np.empty((len(endings), (self.code.k + 7) // 8), np.uint8)
        memory = (self._lanes, self._spec, self._histories, self._work, replay, _scratch.tape)
        decoding.decode_soft_lanes(*memory, endings, messages)
        return messages


def _soft_symbols(bits: Bits, reliabilities: Reliabilities) -> Bits:
    """Check bits and their reliabilities, and put each pair in one byte."""
    if bits.ndim != 1 or bits.shape != reliabilities.shape or not bits.dtype == reliabilities.dtype == np.uint8:
        raise ValueError("the bits and their reliabilities must be two rows of bytes, of one length")
    if bits.max(initial=0) > 1 or reliabilities.max(initial=0) > MOST_RELIABILITY:
        raise ValueError(f"a bit must be 0 or 1, and a reliability at most {MOST_RELIABILITY}")
    return bits << np.uint8(RELIABILITY_BITS) | reliabilities
