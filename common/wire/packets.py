"""The packets of the link. The annotations are the schema that `encoding` holds every packet to.

Forward packets hold counters and parameters only: whatever depends on the message is in `Round.symbols`,
which the channel makes noisy. A packet grows only by fields at its end, with defaults for peers that lack them.
"""

from typing import Annotated, Literal, NamedTuple

from common import limits
from common.code.parameters import DEFAULT_SLACK, Feedback, Lists, Rule, Threshold

VERSION = 2  # the newest. Only a packet that needs it says so, and so only under sparse feedback or a window.

MOST_SYMBOLS = 1 << 17  # in a round
ROUNDS_PER_SECOND = 20  # a paced channel's budget is its pace over this
PACE_CATCH_UP = 0.02  # seconds that it may make up for, since timers are coarse
MOST_FORWARD_BYTES = 1 << 16
MOST_FEEDBACK_BYTES = 1 << 24  # a snapshot can be this long
MOST_SNAPSHOT_BYTES = MOST_FEEDBACK_BYTES - 512  # in its `frames`

# Numbers are bounded by value, bytes and strings by length.
Token = Annotated[bytes, 16, 16]
Count = Annotated[int, 0, limits.MAX_COUNT]
SymbolCount = Annotated[int, 0, MOST_SYMBOLS]
Budget = Annotated[int, 1, MOST_SYMBOLS]
Symbols = Annotated[bytes, 0, MOST_SYMBOLS // 8]
Bulk = Annotated[bytes, 0, MOST_FEEDBACK_BYTES]
Word = Annotated[int, 0, 2**64 - 1]
Seconds = Annotated[float, 0, limits.MAX_SECONDS]
DesignP = Annotated[float, limits.MIN_DESIGN_P, limits.MAX_DESIGN_P]
Cohort = Annotated[int, 0, limits.MAX_WINDOW - 1]

Mode = Literal["transfer", "frames", "random"]
Start = Literal["resume", "fresh", "finishing"]


class Hello(NamedTuple):
    """Asks for a session, and afterwards shows that the transmitter is alive."""

    job: Token  # names one life of one transmitter
    epoch: Count  # rises each time it wants a new session
    mode: Mode
    start: Start
    k: Annotated[int, 1, limits.MAX_K]
    epsilon: Annotated[float, limits.MIN_EPSILON, limits.MAX_EPSILON]
    rule: Rule
    threshold: Threshold
    lists: Lists
    design_p: DesignP | None  # None: the receiver chooses
    lanes: Annotated[int, 1, limits.MAX_LANES]
    coin_seed: Word
    budget: Budget = MOST_SYMBOLS  # the channel writes this
    overdue: Seconds = 0.0  # how late an answer is; each hop takes off what it holds back on purpose
    # Version 2:
    feedback: Feedback = "full"
    slack: Annotated[float, limits.MIN_SLACK, limits.MAX_SLACK] = DEFAULT_SLACK
    window: Annotated[int, 1, limits.MAX_WINDOW] = 1

    @property
    def version(self) -> int:
        return 1 if self.feedback == "full" and self.window == 1 else 2

    def lanes_of(self, cohort: int) -> int:
        return self.lanes // self.window + (cohort < self.lanes % self.window)


class Round(NamedTuple):
    """Symbols: `steps` for open frames, then `fresh` first bits of new frames, then `pilots` zeros.

    Under sparse feedback they cross interleaved.
    """

    job: Token
    session: Token
    number: Count
    attempt: Count
    position: Count  # how many symbols the job sent before these
    design_p: DesignP | None  # of the frames that this round opens; None in a round of pilots alone
    active: Annotated[int, 0, 2 * limits.MAX_LANES]  # frames open, as the transmitter has it
    steps: SymbolCount
    fresh: SymbolCount
    pilots: SymbolCount
    blocks: Annotated[bytes, 0, 1 << 15]  # which blocks the next frames belong to
    last: bool  # frames mode: there is no more to come
    symbols: Symbols
    budget: Budget = MOST_SYMBOLS  # the channel writes this
    # Version 2:
    cohort: Cohort | None = None
    first: Count = 0  # the number of the first frame that it begins
    digest: Word = 0  # of the mirror that it was made from, which follows from the echoes alone
    wary: bool = False  # only in a capture, where this and `design_p` are the echo's

    @property
    def size(self) -> int:
        return self.steps + self.fresh + self.pilots


class Resync(NamedTuple):
    """Asks for a snapshot of the receiver's mirror after this round."""

    job: Token
    session: Token
    number: Count


class Bye(NamedTuple):
    job: Token
    session: Token


class Stranger(NamedTuple):
    """Stands for a packet of another wire version, of which only the envelope can be read."""

    job: Token
    version: Count


class Welcome(NamedTuple):
    job: Token
    epoch: Count
    session: Token
    budget: Budget
    held: Count  # bytes that the receiver has already
    held_sha256: Annotated[bytes, 32, 32]
    complete: bool  # they are the whole of a finished transfer
    overdue: Seconds = 0.0  # what is left of that of the Hello


class Echo(NamedTuple):
    job: Token
    session: Token
    number: Count
    attempt: Count  # of the copy that this answers
    budget: Budget
    digest: Word  # of the receiver's mirror before this round
    design_p: DesignP | None  # for the next round, and under sparse feedback for this one; None: send pilots only
    pilots: SymbolCount  # for the next round; under sparse feedback with a design p, the symbols for each pilot
    outage: bool
    reports: Bulk  # what the round before this one finished
    steps: SymbolCount
    size: SymbolCount
    symbols: Symbols
    inverted: bool = False  # the receiver has taken the opposite of each symbol that arrived, and echoes that
    wary: bool = False  # sparse feedback: the frames in this round keep far more levels from now on


class Held(NamedTuple):
    """Version 2: this round has arrived, and waits for an earlier one."""

    job: Token
    session: Token
    number: Count
    attempt: Count


class Snapshot(NamedTuple):
    job: Token
    session: Token
    number: Count
    digest: Word
    chain: Annotated[int, 0, 2**32 - 1]
    fresh: Count  # in all the session's rounds: k for each frame opened, and the rest are in `partial`
    partial: Annotated[bytes, 0, limits.MAX_K // 8]
    frames: Bulk
    # Version 2:
    cohort: Cohort | None = None
    arriving: Count = 0  # the number of the partial frame


class Done(NamedTuple):
    job: Token
    session: Token
    rounds: Count
    frames: Count
    frame_symbols: Count
    transcript: Annotated[bytes, 32, 32]
    round_trips: Count | None = None  # of the frames, under sparse feedback


class Refuse(NamedTuple):
    """The same in every version of the wire, so that any transmitter can show the reason."""

    job: Token
    reason: Annotated[str, 0, 1000]


Packet = Hello | Round | Resync | Bye | Stranger | Welcome | Echo | Held | Snapshot | Done | Refuse

FIRST_FIELD_OF_VERSION_2 = {Hello: "feedback", Round: "cohort", Snapshot: "cohort", Held: "job"}


def version_of(packet: Packet) -> int:
    if isinstance(packet, (Round, Snapshot)):
        return 1 if packet.cohort is None else 2
    return packet.version if isinstance(packet, Hello) else 2 if isinstance(packet, Held) else 1


class Malformed(Exception):
    """A packet that breaks the wire. It is counted and dropped, and has changed nothing."""
