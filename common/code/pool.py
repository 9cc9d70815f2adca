"""A pool holds the open frames that share a code. This module has its interface, and the records that it returns."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from common.code.bits import NO_BITS, Bits
from common.code.parameters import Code

# This is 2**64 over the golden ratio. Multiplying by it spreads a small difference over all of a digest's bits.
DIGEST_MULTIPLIER = 0x9E3779B97F4A7C15
DIGEST_MASK = 2**64 - 1
NEVER_WARY = 2**32 - 1  # No frame reaches this position, which is the largest that a snapshot can hold.


class Group(NamedTuple):
    """A group is a set of messages that all have the same posterior.

    Attributes:
        disagreements: How many of the received symbols each of its messages disagrees with. Under soft decisions
            it is the sum of those symbols' reliabilities.
        size: The number of its messages.
        in_s0: How many of them are in S0, and so would send 0 next. They are its first ones.
        posterior: The posterior of the whole group.
        d: Under `ranges`, its messages' Hamming distance from the first k received symbols. Otherwise None.
        n_start: Under `ranges`, the index of its first message among all those at that distance. Otherwise None.
    """

    disagreements: int
    size: int
    in_s0: int
    posterior: float
    d: int | None = None
    n_start: int | None = None


class ListView(NamedTuple):
    """A view is a copy of a frame's group list at one moment.

    Attributes:
        groups: The groups, with the likeliest messages first.
        true_group: The index of the group that holds the message. It is None at a receiver, which does not know.
        capped: Whether the frame ended at its cap.
        ended: Whether the frame has ended, in either way.
    """

    groups: list[Group]
    true_group: int | None
    capped: bool
    ended: bool


class History(NamedTuple):
    """A history is all that a frame's list depends on, so that the list can be made again from it.

    Attributes:
        number: The frame's number.
        heard: The symbols that it has received.
        tally: Under full feedback, the ones minus the zeros among the votes on its next symbol.
        designs: Under sparse feedback, pairs of a position in `heard` and the design p that holds from there on.
        wary_from: Under sparse feedback, the position from which the list keeps far more levels than usual.
        reliabilities: Under soft decisions, the reliability of each symbol in `heard`.
    """

    number: int
    heard: Bits
    tally: int = 0
    designs: tuple[tuple[int, float], ...] = ()
    wary_from: int = NEVER_WARY
    reliabilities: Bits = NO_BITS


class EndedFrame(NamedTuple):
    """This is what a pool tells of a frame that has ended.

    Attributes:
        number: The frame's number.
        symbols: How many symbols it received.
        heard: Those symbols, packed. A sparse pool leaves this empty, and keeps its last frame's history instead.
        capped: Whether it ended at its cap, with no message sure enough.
        flips: How many symbols the winner disagrees with. If the winner is right, the channel flipped just so many.
        residual: One minus the winner's posterior.
        message: The winner, packed. It is None if the frame was capped or not decoded, or if a spare rank won.
        round_trips: How many increments it took. The first k symbols are one increment.
    """

    number: int
    symbols: int
    heard: bytes
    capped: bool
    flips: int
    residual: float
    message: bytes | None
    round_trips: int


class FramePool(Protocol):
    """A pool holds open frames under full feedback, in the order of their numbers.

    A transmitter's pool is given the messages and tells the next symbols. A receiver's pool is not,
    and decodes. Both keep the same lists from the same received symbols.
    """

    code: Code

    def __len__(self) -> int:
        """Return how many frames the pool holds, with those that have ended and are not yet collected."""

    def numbers(self) -> list[int]:
        """Return the frames' numbers, in order."""

    def open(self, first: int, heard: Bits, messages: Bits | None) -> None:
        """Start some frames whose first k symbols have arrived.

        Args:
            first: The number of the first new frame. The others follow it.
            heard: A row of k received symbols for each frame.
            messages: A row of k bits for each frame at a transmitter, or None at a receiver.

        Raises:
            ValueError: A compiled pool has too few free lanes, or was given an array of another shape.
        """

    def symbols(self) -> Bits:
        """Return each frame's next symbol: 0 if its message is in S0, and otherwise 1."""

    def step(self, heard: Bits, margin: int = 1) -> None:
        """Give each of the first len(heard) frames one received symbol.

        With a margin above 1 the symbol is a vote, and a list is updated once a value leads by that much.
        """

    def any_ended(self) -> bool:
        """Return whether `collect` would find a frame."""

    def collect(self, decode: bool) -> list[EndedFrame]:
        """Take out the frames that have ended, and return them in order, with their messages if `decode` is true."""

    def digest(self) -> int:
        """Return 64 bits that depend on the state of every list, by which the two ends can tell that they agree."""

    def histories(self, most: int | None = None) -> list[History]:
        """Return the histories of all the frames, or of the first `most`."""

    def view(self, number: int) -> ListView:
        """Return the list of the frame that has this number."""

    def best_guess(self, number: int) -> Bits | None:
        """Return a frame's likeliest message, or None if its list's likeliest place is a spare rank."""

    def restore(self, frames: Sequence[tuple[History, Bits | None]]) -> None:
        """Make the pool hold just these frames, each given as its history and, at a transmitter, its message.

        A list that has heard nothing but the beginning of its history is kept, and hears only the rest.
        """
