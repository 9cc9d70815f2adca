"""The one interface that every scheme's mirror stands behind.

A mirror holds the frames that one cohort has in flight, each with its list of groups. Both ends keep one, and feed
it the same thing: each round with the symbols that *arrived*, which the transmitter learns from the echo. The
arithmetic is exact to the bit, so the two stay alike without ever sending a list.

Only the extras differ. The transmitter's mirror is given the messages, follows where each one lies in its list,
and so knows the next symbols. The receiver's mirror decodes each frame that stops.

Every echo carries the digest of the receiver's mirror. If a symbol was echoed wrongly the digests differ, and the
transmitter asks for a snapshot: the symbols that each open frame has received. From those it rebuilds its lists.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from common.code.bits import Bits
from common.code.parameters import Code
from common.code.pool import EndedFrame, History, ListView
from common.link.inspection.answer import FrameAnswer
from common.wire.packets import Round, Snapshot

# A transmitter whose mirror has parted may open one round of frames in lanes that are not really free. So a mirror
# has room for this many times the frames that a transmitter may open on purpose.
LANE_HEADROOM = 2

Messages = Mapping[int, Bits]  # The keys are frame numbers.


class LastEnded(NamedTuple):
    """A frame of the last round that ended any, with all that is needed to tell its story again.

    If the first lane's frame ended in that round, it is that one, since a watcher is following it.
    """

    code: Code
    frame: EndedFrame
    history: History | None = None  # This is None if `frame.heard` tells the whole history.


class SymbolPlace(NamedTuple):
    """Whom one symbol of a round was for. A pilot is for no lane and no frame."""

    lane: int | None = None
    frame: int | None = None
    is_fresh: bool = False  # This is true for one of a frame's first k symbols.


class Mirror(Protocol):
    """One cohort's frames in flight."""

    cohort: int
    last_ended: LastEnded | None

    @property
    def active(self) -> int:
        """The number of open frames."""

    def numbers(self) -> list[int]:
        """Return the open frames' numbers, in the order in which a round's steps go to them."""

    def view(self, number: int) -> ListView:
        """Return the list of one open frame."""

    def digest(self) -> int:
        """Return 64 bits that depend on every symbol received, and on every list."""

    def symbols(self, most: int) -> Bits:
        """Return the steps of the next round, up to `most` symbols. Only the transmitter's mirror knows them."""

    def new_frames(self, round_: Round) -> int:
        """Return how many frames get their number in this round. Call it before `apply`."""

    def locate(self, round_: Round, symbol: int) -> SymbolPlace:
        """Find whom the symbol at this place in the order of crossing is for. Call it before `apply`."""

    def check(self, round_: Round) -> None:
        """Raise `Malformed` if this round, as it left the channel, asks for more than the mirror can do."""

    def apply(self, round_: Round, heard: Bits) -> list[EndedFrame]:
        """Update the lists, and return the frames that stopped.

        Args:
            round_: A round that has passed `check`, as `Scheme.as_heard` gives it.
            heard: Its symbols, unpacked.
        """

    def snapshot(self, session: bytes, number: int) -> Snapshot:
        """Return the packet from which the other end can rebuild this mirror. `number` is that of the last round."""

    def restore(self, snapshot: Snapshot, begun: Collection[int] | None = None) -> bool:
        """Become the mirror that a snapshot shows, and return whether the digests now agree.

        Raises:
            Malformed: The snapshot is impossible, or holds a frame whose number is not in `begun`.
        """

    def describe(self, ended: LastEnded | None, its_message: Bits | None) -> FrameAnswer:
        """Describe the first open frame, and one that has ended, for the dashboard."""
