"""A batch is many frames at one end, worked on as arrays. The public batches stand on this interface."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from common.code.bits import Bits

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]


class Guesses(NamedTuple):
    """This pair holds the likeliest message of each of n frames.

    Attributes:
        messages: An n × k array of bits. A row that holds no message is all zeros.
        found: Which of the n rows hold a message. A row holds none if the likeliest place in the frame's list is a
            spare rank, which rounding added and no message has.
    """

    messages: Bits
    found: Flags

    @classmethod
    def from_packed(cls, packed: Bits, found: Flags, k: int) -> "Guesses":
        """Unpack rows of eight bits to a byte, and clear those that hold no message."""
        messages = np.unpackbits(packed, axis=1, count=k)
        messages[~found] = 0
        return cls(messages, found)


class FrameBatch(Protocol):
    """A batch is a fixed set of frames that share a code. Each keeps its row even after it has ended.

    Every method takes `rows`, the distinct numbers of the frames that it is to work on. Where it also takes
    `lengths`, those frames are open, and each length is from 1 to what its frame is `lacking`. The caller must see
    to that, since compiled code checks no bounds.
    """

    def lacking(self, rows: Integers) -> Integers:
        """Return how many symbols each frame lacks of its next increment, or 0 if it has ended."""

    def capped(self, rows: Integers) -> Flags:
        """Return whether each frame ended at its cap, with no message sure enough."""

    def symbols(self, rows: Integers, lengths: Integers) -> Bits:
        """Return each frame's next symbols, end to end. Only a batch that was given the messages can."""

    def hear(self, rows: Integers, lengths: Integers, heard: Bits) -> None:
        """Give each frame its share of the received symbols, which lie end to end."""

    def posteriors(self, rows: Integers) -> Floats:
        """Return the posterior of each frame's likeliest message."""

    def best_guesses(self, rows: Integers) -> Guesses:
        """Decode each frame's likeliest message, whether or not the frame has ended."""


def first_posteriors(k: int, p: float, heard: Integers) -> Floats:
    """Return the likeliest message's posterior in frames that have heard so many of their first k symbols."""
    return np.asarray(np.ldexp((1 - p) ** heard, heard - k))
