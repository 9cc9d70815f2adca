"""The packets of the link. Their annotations are the schema that `encoding` holds every packet to.

Forward packets hold counters and parameters only. Whatever depends on the message is in `Round.symbols`, which
the channel makes noisy.

A packet grows only by fields at its end, which have defaults for the peers that lack them. In memory every packet
has all its fields, and `versions` says which of them each version of the wire carries.
"""

from typing import Annotated, Literal, NamedTuple

from common import limits
from common.code.parameters import DEFAULT_SLACK, Decisions, Feedback, Lists, Rule, Threshold

MOST_SYMBOLS = 1 << 17  # No round holds more symbols than this.
ROUNDS_PER_SECOND = 20  # A paced channel's budget is its pace divided by this.
PACE_CATCH_UP = 0.02  # Timers are coarse, so a paced channel may make up for this many seconds of lateness.
MOST_FORWARD_BYTES = 1 << 17  # A full round with its reliabilities takes 80 KiB.
MOST_FEEDBACK_BYTES = 1 << 24  # Only a snapshot comes near this length.
MOST_SNAPSHOT_BYTES = MOST_FEEDBACK_BYTES - 512  # This bounds `Snapshot.frames`, and leaves room for the other fields.
MOST_REASON_CHARACTERS = 1000

# These types bound numbers by their value, and bytes and strings by their length.
Token = Annotated[bytes, 16, 16]
Count = Annotated[int, 0, limits.MAX_COUNT]
SymbolCount = Annotated[int, 0, MOST_SYMBOLS]
Budget = Annotated[int, 1, MOST_SYMBOLS]
Symbols = Annotated[bytes, 0, MOST_SYMBOLS // 8]
Reliabilities = Annotated[bytes, 0, MOST_SYMBOLS // 2]
Bulk = Annotated[bytes, 0, MOST_FEEDBACK_BYTES]
Word = Annotated[int, 0, 2**64 - 1]
Seconds = Annotated[float, 0, limits.MAX_SECONDS]
DesignP = Annotated[float, limits.MIN_DESIGN_P, limits.MAX_DESIGN_P]
Cohort = Annotated[int, 0, limits.MAX_WINDOW - 1]

Mode = Literal["transfer", "frames", "random"]
Start = Literal["resume", "fresh", "finishing"]


class Hello(NamedTuple):
    """The transmitter asks for a session with these parameters. Afterwards it repeats this to show that it is alive."""

    job: Token  # This names one life of one transmitter.
    epoch: Count  # This rises each time that the transmitter wants a new session.
    mode: Mode
    start: Start
    k: Annotated[int, 1, limits.MAX_K]
    epsilon: Annotated[float, limits.MIN_EPSILON, limits.MAX_EPSILON]
    rule: Rule
    threshold: Threshold
    lists: Lists
    design_p: DesignP | None  # None lets the receiver choose.
    lanes: Annotated[int, 1, limits.MAX_LANES]
    coin_seed: Word
    budget: Budget = MOST_SYMBOLS  # The channel overwrites this.
    overdue: Seconds = 0.0  # This says how late an answer is. Each hop takes off what it delays on purpose.
    feedback: Feedback = "full"
    slack: Annotated[float, limits.MIN_SLACK, limits.MAX_SLACK] = DEFAULT_SLACK
    window: Annotated[int, 1, limits.MAX_WINDOW] = 1
    decisions: Decisions = "hard"

    def lanes_of(self, cohort: int) -> int:
        """Return a cohort's share of the lanes. The first cohorts get those that are left over."""
        return self.lanes // self.window + (cohort < self.lanes % self.window)


class Round(NamedTuple):
    """One packet of symbols for one cohort's frames.

    It has three parts: `steps` symbols for the open frames, `fresh` first bits of new frames, and `pilots` zeros.
    The scheme decides in which order they cross.
    """

    job: Token
    session: Token
    number: Count
    attempt: Count  # This counts the round's copies, from 0.
    position: Count  # The job sent this many symbols before these.
    design_p: DesignP | None  # The frames that this round opens are made for this p.
    active: Annotated[int, 0, 2 * limits.MAX_LANES]  # The transmitter's mirror has this many open frames.
    steps: SymbolCount
    fresh: SymbolCount
    pilots: SymbolCount
    blocks: Annotated[bytes, 0, 1 << 15]  # These records announce the blocks that the next frames belong to.
    last: bool  # In frames mode, this says that every frame has been reported.
    symbols: Symbols
    budget: Budget = MOST_SYMBOLS  # The channel overwrites this.
    cohort: Cohort = 0
    first: Count = 0  # The first frame that this round begins gets this number.
    digest: Word = 0  # The transmitter's mirror had this digest when the round was made from it.
    wary: bool = False  # Only a round as it was heard has this, from its echo. Captures store such rounds.
    reliabilities: Reliabilities = b""  # The channel overwrites this with how sure it is of each symbol.
    void: bool = False  # Like `wary`, this comes from the echo.
    version: int = 1  # This is the version of the wire, which travels in the envelope.

    @property
    def size(self) -> int:
        """The number of symbols in the round."""
        return self.steps + self.fresh + self.pilots


class Resync(NamedTuple):
    """The transmitter asks for a snapshot of the receiver's mirror, as it is after the round of this number."""

    job: Token
    session: Token
    number: Count


class Bye(NamedTuple):
    """The transmitter has heard `Done`, so the receiver may leave."""

    job: Token
    session: Token


class Stranger(NamedTuple):
    """This stands for a packet of an unknown version of the wire, of which only the envelope can be read."""

    job: Token
    offered: Count  # The unreadable packet had this version.


class Welcome(NamedTuple):
    """The receiver starts a session, and says how much of the transfer it holds already."""

    job: Token
    epoch: Count
    session: Token
    budget: Budget
    held: Count  # The receiver has verified this many bytes.
    held_sha256: Annotated[bytes, 32, 32]
    complete: bool  # This is true if the held bytes are the whole of a finished transfer.
    overdue: Seconds = 0.0  # This is what remains of the Hello's `overdue`.


class Echo(NamedTuple):
    """The receiver returns a round's symbols as they arrived, with its advice and its reports."""

    job: Token
    session: Token
    number: Count
    attempt: Count  # The echo answers this copy of the round.
    budget: Budget
    digest: Word  # The receiver's mirror had this digest before the round.
    design_p: DesignP | None  # The scheme says whether this p is for the next round, or for this one too.
    pilots: SymbolCount  # The scheme says whether this is a count of pilots for the next round, or their spacing.
    outage: bool
    reports: Bulk  # These records tell what the previous round finished.
    steps: SymbolCount
    size: SymbolCount
    symbols: Symbols
    inverted: bool = False  # The receiver has taken the opposite of each symbol that arrived, and echoes that.
    wary: bool = False  # The frames in this round keep far more of their unlikely levels from now on.
    reliabilities: Reliabilities = b""
    void: bool = False  # The symbols carry so little that no frame hears them, and they are sent again.
    version: int = 1  # This is the version of the wire, which travels in the envelope.


class Queued(NamedTuple):
    """The receiver has this round, and keeps it until an earlier one arrives. The wire calls it `held`."""

    job: Token
    session: Token
    number: Count
    attempt: Count


class Snapshot(NamedTuple):
    """All that the transmitter needs to rebuild one cohort's mirror as the receiver has it."""

    job: Token
    session: Token
    number: Count  # The snapshot shows the mirror after the round of this number.
    digest: Word
    chain: Annotated[int, 0, 2**32 - 1]  # This is the CRC-32 of all the symbols that the cohort has received.
    fresh: Count  # This is the sum of `fresh` over the cohort's rounds.
    partial: Annotated[bytes, 0, limits.MAX_K // 8]  # These are the symbols of a frame that lacks some of its first k.
    frames: Bulk
    cohort: Cohort = 0
    arriving: Count = 0  # The frame in `partial` has this number.
    version: int = 1  # This is the version of the wire, which travels in the envelope.


class Done(NamedTuple):
    """The receiver has verified everything, and gives its totals for the job."""

    job: Token
    session: Token
    rounds: Count
    frames: Count
    frame_symbols: Count
    transcript: Annotated[bytes, 32, 32]
    round_trips: Count | None = None  # This is None where it follows from `frame_symbols`.


class Refuse(NamedTuple):
    """The receiver turns a job away. This is the same in every version, so that any transmitter can show why.

    A channel that cannot carry a job sends one to the receiver, which passes it on.
    """

    job: Token
    reason: Annotated[str, 0, MOST_REASON_CHARACTERS]


Packet = Hello | Round | Resync | Bye | Stranger | Welcome | Echo | Queued | Snapshot | Done | Refuse


class Malformed(Exception):
    """A packet breaks the wire's rules. It is counted and dropped, and has changed nothing."""
