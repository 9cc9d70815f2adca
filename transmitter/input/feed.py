"""Where a transmitter's frames come from: the interface, for frames mode and for transfers."""

from enum import Enum, auto
from typing import Protocol

from common.code.bits import Bits
from common.link.reporting.status import TransmitterStatus
from common.wire.packets import Welcome
from transmitter.input.latency import Latency


class Resumption(Enum):
    CHECKING = auto()  # ask again
    READY = auto()
    MISMATCH = auto()  # the receiver holds something else, and must start over
    COMPLETE = auto()  # the receiver has all of it


class Feed(Protocol):
    repeated_frames: int
    frames_to_check: int  # of the blocks in flight
    latency: Latency

    @property
    def all_taken(self) -> bool:
        """Nothing is left to send, unless a report asks for a repeat."""

    @property
    def all_reported(self) -> bool:
        """Frames mode: the receiver has reported on every frame."""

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
        """Some messages, one to a row, and the announcement that goes with them. No rows: none for now.

        A transfer goes no more than `most_ahead` frames past the oldest one that is not verified. Its blocks
        may be long while a repeat is unlikely, if the receiver takes such.
        """

    def report(self, reports: bytes) -> tuple[int, int]:
        """Take an echo's reports. Returns how many tell of success, and how many of a failed check."""

    def counts(self) -> TransmitterStatus: ...
