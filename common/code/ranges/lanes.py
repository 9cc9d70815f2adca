"""This module joins a `ranges` list to its frame's received symbols, and holds many such frames by slot."""

import numpy as np

from common.code import ranking
from common.code.bits import Bits
from common.code.compiled.records import CAPPED, OPEN, SURE
from common.code.frame_batch import Floats, Guesses, Integers
from common.code.parameters import NEVER_EARLY, Code
from common.code.ranges.range_list import RangeList

# A group is a Python object with four integers, of which two have up to k bits. Its power of r comes on top.
_GROUP_BYTES = 512


class RangeLane:
    """A lane is one open frame: its list, the symbols that it has heard, and at a transmitter the message's place.

    Args:
        code: The frame's code.
        coin: Its draw for the randomized threshold.
        heard: Its first k received symbols.
        message: Its k bits at a transmitter, or None at a receiver.
    """

    def __init__(self, code: Code, coin: float, heard: Bits, message: Bits | None) -> None:
        self.list = RangeList(code, coin)
        self.heard = bytearray(heard.tobytes())
        self.tally = 0  # This is the ones minus the zeros, among the votes on the next symbol.
        self.place: tuple[int, int] | None = None  # This is the message's (d, index), which never changes.
        if message is not None:
            flips = np.flatnonzero(message != heard).tolist()
            self.place = len(flips), ranking.rank(flips)

    def symbol(self) -> int:
        """Return the symbol to send next, or 0 at a receiver."""
        return self.list.encode(*self.place) if self.place else 0

    def step(self, vote: int, margin: int) -> None:
        """Count a received symbol as a vote, and update the list once one value leads by the margin."""
        self.tally += 2 * vote - 1
        if abs(self.tally) >= margin and not self.list.ended:
            y, self.tally = int(self.tally > 0), 0
            self.heard.append(y)
            self.list.update(y)

    def heard_bits(self) -> Bits:
        """Return a copy of the received symbols."""
        return np.array(self.heard, np.uint8)

    def best_guess(self) -> Bits:
        """Return the k bits of the likeliest message."""
        k, leader = self.list.code.k, self.list.likeliest
        message = self.heard_bits()[:k]
        message[ranking.unrank(k, leader.d, leader.n_start)] ^= 1
        return message


class RangeLanes:
    """These are the `GroupLists` of `ranges`, which goes through the frames one by one."""

    def __init__(self, code: Code, count: int) -> None:
        self._code = code
        self._lanes: dict[int, RangeLane] = {}

    @staticmethod
    def bytes_per_frame(code: Code) -> int:
        """Estimate a list's memory. It starts with k + 1 groups, and a symbol adds about one."""
        return code.span * _GROUP_BYTES

    def open(self, slots: Integers, heard: Bits, messages: Bits | None, coins: Floats) -> None:
        for i, slot in enumerate(slots.tolist()):
            coin = float(coins[i]) if len(coins) else NEVER_EARLY
            self._lanes[slot] = RangeLane(self._code, coin, heard[i], None if messages is None else messages[i])

    def symbols(self, slots: Integers) -> Bits:
        return np.array([lane.symbol() for lane in self._in(slots)], np.uint8)

    def step(self, slots: Integers, heard: Bits) -> None:
        for lane, y in zip(self._in(slots), heard.tolist(), strict=True):
            lane.step(y, margin=1)

    def states(self, slots: Integers) -> Integers:
        lists = [lane.list for lane in self._in(slots)]
        return np.array([SURE if each.sure else CAPPED if each.capped else OPEN for each in lists], np.int64)

    def posteriors(self, slots: Integers) -> Floats:
        return np.array([lane.list.posterior for lane in self._in(slots)], np.float64)

    def best_guesses(self, slots: Integers) -> Guesses:
        messages = np.array([lane.best_guess() for lane in self._in(slots)], np.uint8).reshape(-1, self._code.k)
        return Guesses(messages, np.ones(len(slots), np.bool_))  # This list counts exactly, so no rank is spare.

    def _in(self, slots: Integers) -> list[RangeLane]:
        return [self._lanes[slot] for slot in slots.tolist()]
