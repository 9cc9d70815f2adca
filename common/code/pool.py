"""The one interface that both group lists stand behind: a pool of frames that share a code."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from common.code.bits import NO_BITS, Bits
from common.code.parameters import Code
from common.code.soft.reliabilities import Reliabilities

DIGEST_MULTIPLIER = 0x9E3779B97F4A7C15
DIGEST_MASK = 2**64 - 1
NEVER_WARY = 2**32 - 1


class Group(NamedTuple):
    """Messages of equal posterior."""

    disagreements: int  # with the received symbols, of each of its messages
    size: int
    in_s0: int  # how many of them are in S0: the first ones
    posterior: float  # of the whole group
    d: int | None = None  # `ranges` only: the Hamming distance from the first k symbols
    n_start: int | None = None  # `ranges` only: the index of its first message


class ListView(NamedTuple):
    """A group list at one moment, the most likely group first."""

    groups: list[Group]
    true_group: int | None  # where the message is; only the transmitter knows
    capped: bool
    ended: bool


class History(NamedTuple):
    """All that a frame's list depends on."""

    number: int
    heard: Bits
    tally: int = 0  # ones minus zeros, among the votes on its next symbol
    designs: tuple[tuple[int, float], ...] = ()  # sparse feedback: the design p, each from a position in `heard` on
    wary_from: int = NEVER_WARY  # sparse feedback: from this position on, the list keeps far more levels
    reliabilities: Reliabilities = NO_BITS  # Under soft decisions, each symbol in `heard` has one.


class EndedFrame(NamedTuple):
    number: int
    symbols: int
    heard: bytes  # packed; empty under sparse feedback, whose pool keeps the last frame's history instead
    capped: bool
    flips: int  # how many symbols the winner disagrees with: the true count, if the winner is right
    residual: float  # 1 − the winner's posterior
    message: bytes | None  # packed; None if capped, if the winner is a spare rank, or if not decoding
    round_trips: int  # the first k symbols count as one


class FramePool(Protocol):
    """Open frames, in the order of their numbers.

    A transmitter's pool is given the messages and tells the next symbols. A receiver's pool is not,
    and decodes. Both keep the same lists from the same received symbols.
    """

    code: Code

    def __len__(self) -> int: ...

    def numbers(self) -> list[int]: ...

    def open(self, first: int, heard: Bits, messages: Bits | None) -> None:
        """Start a frame for each row of k received symbols, numbered from `first`."""

    def symbols(self) -> Bits:
        """For each frame, 0 if its message is in S0, else 1."""

    def step(self, heard: Bits, margin: int = 1) -> None:
        """Give each of the first len(heard) frames one received symbol.

        With a margin above 1 the symbol is a vote, and a list is updated once a value leads by that much.
        """

    def any_ended(self) -> bool: ...

    def collect(self, decode: bool) -> list[EndedFrame]:
        """Take out the frames that have ended."""

    def digest(self) -> int:
        """64 bits that depend on the state of every list."""

    def histories(self, most: int | None = None) -> list[History]:
        """Those of all the frames, or of the first few."""

    def view(self, number: int) -> ListView: ...

    def best_guess(self, number: int) -> Bits | None:
        """Return a frame's likeliest message, or None if its list's likeliest place is a spare rank."""

    def restore(self, frames: Sequence[tuple[History, Bits | None]]) -> None:
        """Hold just these frames, each given as its history and its message."""
