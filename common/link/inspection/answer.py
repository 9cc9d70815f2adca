"""The answer to the control request `frame`, as typed records. The ends write it, and the dashboard reads it.

Every scheme uses the same records, and leaves out the fields that mean nothing to it. Fields that need the message
are filled in by the transmitter alone. `FrameAnswer.read` accepts whatever a peer has sent: a value that is missing
or of the wrong type takes its default.
"""

from collections.abc import Sequence
from typing import Annotated, Self

from common.link.reporting.record import Fraction, Record

BitText = Annotated[str, lambda text: not text.strip("01")]


class GroupAccount(Record):
    """One group of a list: messages of equal posterior."""

    disagreements: int | None = None
    size: float = 0.0  # Sizes are floats, since they can pass 2^64.
    in_s0: float = 0.0
    posterior: float = 0.0  # This is the posterior of the whole group.
    free: int | None = None  # In an increment, most of the group's messages send this many bits of their rank.


class IncrementAccount(Record):
    """The symbols that a frame sends between two echoes."""

    number: int = 0
    start: int = 0
    length: int = 0
    confirming: bool = False
    true_free: int | None = None  # This many of the symbols are bits of the true message's rank.
    true_leads: bool = False
    true_among: float | None = None  # This is the size of the true message's group.


class Moment(Record):
    """A frame's list after so many symbols. Of a long list, only the groups from `first_group` on are given."""

    symbols: int = 0
    phase: str = ""
    capped: bool = False
    leader_posterior: Fraction | None = None
    group_count: int = 0
    first_group: int = 0
    true_group: int | None = None
    posterior_before: Fraction = 0.0  # This is the posterior of the groups before those given.
    posterior_after: Fraction = 0.0
    groups: Sequence[GroupAccount] = ()
    increment: IncrementAccount | None = None  # This increment is next, or under way.
    coming: BitText = ""  # The increment has yet to send these symbols.


class PathPoint(Record):
    """The true message's odds after so many symbols, as a logarithm to base 2."""

    symbols: int = 0
    log_odds: float | None = None


class FrameAccount(Moment):
    """One frame's story. The fields of a `Moment` describe its latest list."""

    number: int | None = None
    design_p: Fraction | None = None
    heard: BitText = ""  # Of a very long frame, these are only the last symbols.
    reliabilities: bytes = b""  # With soft decisions, each symbol in `heard` has one, from 0 to 15.
    sent: BitText = ""  # This is empty if the frame is too long to rebuild.
    path: Sequence[PathPoint] = ()
    increments: Sequence[IncrementAccount] = ()
    replay: Sequence[Moment] = ()  # Only a frame that has ended comes with its earlier lists.

    def at(self, moment: Moment) -> Self:
        """Return a copy whose latest list is this one."""
        return type(self)(**vars(self) | vars(moment))


class ArrivingFrame(Record):
    """A frame whose first k symbols are on their way, and which has no list yet."""

    number: int = 0
    heard: BitText = ""
    message: BitText = ""


class FrameAnswer(Record):
    """What one end says of its first cohort. It is false if the end did not answer."""

    round: int | None = None  # This is one more than the number of the cohort's last round.
    rounds: int | None = None  # The transmitter has applied this many rounds of all cohorts.
    next_cohort: int = 0  # The oldest round under way belongs to this cohort.
    window: int = 0
    k: int = 1
    epsilon: Fraction | None = None
    feedback: str = ""
    scheme: str = ""  # Older releases tell only `feedback`.
    digest: str = ""
    arriving: ArrivingFrame | None = None
    open: FrameAccount | None = None  # This is the frame in the first lane.
    ended: FrameAccount | None = None

    def frame(self, number: int) -> FrameAccount:
        """Return the open or ended frame of this number, or an empty account if this end tells of no such frame."""
        return next((frame for frame in (self.open, self.ended) if frame and frame.number == number), FrameAccount())
