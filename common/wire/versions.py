"""The versions of the wire, and every way in which they differ.

A job speaks the oldest version that can carry it, so that it works with as many releases as possible. Within a
job, a kind of packet that the version does not change keeps the number of the version that last changed it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from common.limits import MAX_WINDOW
from common.wire.packets import (
    Bye,
    Done,
    Echo,
    Hello,
    Packet,
    Queued,
    Refuse,
    Resync,
    Round,
    Snapshot,
    Stranger,
    Welcome,
)
from common.wire.reliabilities import packed_size


class Layout(NamedTuple):
    """Which fields of one kind of packet cross the wire. Those between the two named here go only when needed."""

    always_sent: str  # We send every field up to and including this one.
    last: str  # A reader ignores any field after this one.
    required: str | None = None  # A sender may not omit this field, although it has a default in memory.


@dataclass(frozen=True)
class WireVersion:
    """One version of the wire.

    Attributes:
        number: The first item of each packet that this version lays out.
        layouts: The kinds of packet that this version introduced or changed.
        most_under_way: How many rounds may await their echoes at once, and so how many a channel must remember.
        names_frames: Whether rounds and snapshots state frame numbers. If they do not, each end counts for itself.
        carries_reliabilities: Whether the channel gives each symbol a reliability, which the echo returns.
    """

    number: int
    layouts: Mapping[type, Layout]
    most_under_way: int
    names_frames: bool
    carries_reliabilities: bool = False

    @property
    def echo_number(self) -> int:
        """The version number in the envelope of this version's echoes."""
        return self.number if Echo in self.layouts else _FIRST.number

    def reliability_bytes(self, symbols: int) -> int:
        """Return the length of `reliabilities` in the echo of so many symbols."""
        return packed_size(symbols) if self.carries_reliabilities else 0

    def frames_numbered(self, k: int, had: int, fresh: int) -> int:
        """Return how many frames get their number from `fresh` first bits, when an unfinished frame `had` some.

        A frame is numbered at its first symbol if rounds name their frames, since other cohorts may begin frames
        before it has all its first k. Otherwise it is numbered at its k-th symbol.
        """
        return -(-(had + fresh) // k) - bool(had) if self.names_frames else (had + fresh) // k

    def frame_number(self, stated: int, counted: int) -> int:
        """Return the frame number that a packet states or, where packets state none, the reader's own count."""
        return stated if self.names_frames else counted


_FIRST = WireVersion(
    number=1,
    layouts={
        Hello: Layout(always_sent="budget", last="overdue"),
        Round: Layout(always_sent="budget", last="budget"),
        Resync: Layout(always_sent="number", last="number"),
        Bye: Layout(always_sent="session", last="session"),
        Stranger: Layout(always_sent="offered", last="offered"),
        Welcome: Layout(always_sent="complete", last="overdue"),
        Echo: Layout(always_sent="symbols", last="wary"),
        Snapshot: Layout(always_sent="frames", last="frames"),
        Done: Layout(always_sent="transcript", last="round_trips"),
        Refuse: Layout(always_sent="reason", last="reason"),
    },
    most_under_way=1,
    names_frames=False,
)
_WITH_COHORTS = WireVersion(
    number=2,
    layouts={
        Hello: Layout(always_sent="budget", last="window"),
        Round: Layout(always_sent="cohort", last="wary", required="cohort"),
        Snapshot: Layout(always_sent="cohort", last="arriving", required="cohort"),
        Queued: Layout(always_sent="attempt", last="attempt"),
    },
    most_under_way=MAX_WINDOW,
    names_frames=True,
)
_WITH_RELIABILITIES = WireVersion(
    number=3,
    layouts={
        Hello: Layout(always_sent="decisions", last="decisions"),
        Round: Layout(always_sent="reliabilities", last="void", required="reliabilities"),
        Echo: Layout(always_sent="reliabilities", last="void", required="reliabilities"),
        Snapshot: Layout(always_sent="cohort", last="arriving", required="cohort"),
    },
    most_under_way=MAX_WINDOW,
    names_frames=True,
    carries_reliabilities=True,
)

VERSIONS = {version.number: version for version in (_FIRST, _WITH_COHORTS, _WITH_RELIABILITIES)}


def wire_for(hello: Hello) -> WireVersion:
    """Return the version that the job of this Hello speaks."""
    if hello.decisions == "soft":
        return _WITH_RELIABILITIES
    return _FIRST if hello.feedback == "full" and hello.window == 1 else _WITH_COHORTS


def version_of(packet: Packet) -> int:
    """Return the version number that goes into a packet's envelope."""
    if isinstance(packet, (Round, Echo, Snapshot)):
        return packet.version
    if isinstance(packet, Hello):
        return wire_for(packet).number
    return _WITH_COHORTS.number if isinstance(packet, Queued) else _FIRST.number


def refusal_of(stranger: Stranger) -> str:
    """Explain to a transmitter's user why the version that it offered cannot be served."""
    # A version that we know can only have been strange to an older channel, which then limits the whole link.
    newest = stranger.offered - 1 if stranger.offered in VERSIONS and stranger.offered > 1 else max(VERSIONS)
    spoken = "version 1" if newest == 1 else f"no version above {newest}"
    return (
        f"wire version {stranger.offered} was offered, and this link speaks {spoken}; "
        "use the same release of pmlink for all three"
    )
