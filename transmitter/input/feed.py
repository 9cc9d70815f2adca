"""A feed gives the transmitter its frames' messages. Frames mode and transfers each have one, behind this interface."""

from enum import Enum, auto
from typing import Protocol

from common.code.bits import Bits
from common.link.reporting.status import TransmitterStatus
from common.wire.packets import Welcome
from transmitter.input.latency import Latency


class Resumption(Enum):
    """This is what a feed finds when it compares its input with what the receiver already holds."""

    CHECKING = auto()  # The comparison is not finished, so `resume` must be called again.
    READY = auto()  # The job can go on from where the receiver is.
    MISMATCH = auto()  # The receiver holds something else, and must start over.
    COMPLETE = auto()  # The receiver already has the whole input.


class Feed(Protocol):
    """A feed hands out messages, and takes the receiver's reports on them.

    Attributes:
        repeated_frames: How many frames had to be sent again, because their block failed its check.
        frames_to_check: How many frames the blocks in flight have in all.
        latency: The times that blocks or frames took to be confirmed.
    """

    repeated_frames: int
    frames_to_check: int
    latency: Latency

    @property
    def all_taken(self) -> bool:
        """Whether nothing is left to send, unless a report asks for a repeat."""

    @property
    def all_reported(self) -> bool:
        """Whether the receiver has reported on every frame of frames mode. It is always false for a transfer."""

    @property
    def frames_to_send(self) -> float | None:
        """The number of frames that the receiver does not have yet, or None if the job's size is not known."""

    @property
    def awaited_block(self) -> tuple[int | None, range]:
        """The index of the block that delivery waits for, and the numbers of its frames while it is in flight.

        The index is None if no block is unverified, or if the feed has no blocks.
        """

    def is_repeat(self, frame: int) -> bool:
        """Return whether a frame in flight belongs to a block that has failed its check before."""

    def begin_session(self) -> None:
        """Take back whatever was in flight. Frames are numbered from 0 again."""

    def resume(self, welcome: Welcome) -> Resumption:
        """Compare some more of the input with what the receiver holds."""

    def take(self, wanted: int, budget: int, most_ahead: float, long_blocks: bool = False) -> tuple[Bits, bytes]:
        """Return some messages, one to a row, and the announcement that goes with them. There may be none for now.

        Args:
            wanted: How many messages are wanted. A transfer returns one whole block, however many frames that has.
            budget: The most symbols that a round may hold, which sets the length of a block.
            most_ahead: A transfer goes about this many frames past the oldest one that is not verified, and no more.
            long_blocks: Whether blocks may be long, because the receiver takes such and a repeat is unlikely.
        """

    def report(self, reports: bytes) -> tuple[int, int]:
        """Take an echo's reports, and return how many tell of success and how many of a failed check."""

    def counts(self) -> TransmitterStatus:
        """Return the feed's part of the transmitter's status."""
