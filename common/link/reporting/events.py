"""Each thing that can happen on a link is an event, which gives a line for the log and perhaps words for the user."""

from typing import Any, Literal

from common.link.reporting.record import Record


class LinkEvent(Record):
    """This is the base of all events. A subclass gives its name in the log as the class keyword `name`.

    Attributes:
        event: The event's name in the log.
        role: The process where it happened, which `Core.emit` fills in.
        position: How many of the job's symbols had gone by, which `Core.emit` fills in too.
    """

    event: str = ""
    role: str = ""
    position: int | None = None

    def __init_subclass__(cls, name: str) -> None:
        cls.event = name

    def as_dict(self) -> dict[str, Any]:
        """Return the event's keys for a line of the log."""
        return {"role": self.role, "event": self.event, "position": self.position} | vars(self)

    @property
    def text(self) -> str:
        """The words that tell the user of this event. They are empty if it is only logged."""
        return _words(self)


class Started(LinkEvent, name="start"):
    """A process has begun a job."""

    job: str
    took_over: bool = False  # A receiver sets this if the job displaces another transmitter's.


class NoiseChanged(LinkEvent, name="noise"):
    """The channel's noise has changed."""

    p: float
    capacity: float
    model: str
    capacity_of: str = "bsc"  # It is logged only under soft decisions. See `status.soft_capacity_name`.


class DesignPChanged(LinkEvent, name="design_p"):
    """The code now assumes another flip probability."""

    design_p: float | None  # It is None while the noise is being measured.


class Outage(LinkEvent, name="outage"):
    """The channel has stopped carrying information, or has begun to again."""

    active: bool


class ModemOutage(LinkEvent, name="modem"):
    """What a modem returns has stopped lining up with what it was sent, or has begun to again."""

    active: bool
    cause: str | None  # These are words for the user, while it is active.


class Inverting(LinkEvent, name="invert"):
    """The receiver has begun to take the opposite of each symbol, because most are flipped, or has stopped."""

    active: bool


class SlowRoundTrips(LinkEvent, name="slow"):
    """Round trips are so slow that the user should be told how long the job will take."""

    round_trip: float
    seconds: float  # This is a rough estimate of the job's time, or without `whole_job` of each frame's.
    whole_job: bool
    cures: list[str]  # These flags would help, if they were all given together.


class WindowTooSmall(LinkEvent, name="window"):
    """The path has become too slow for the window that `--window auto` chose at the start."""

    window: int
    round_trip: float
    better_window: int


class PaceMissed(LinkEvent, name="behind"):
    """The link carries fewer symbols than the pace, so a schedule of noise plays slower than its times say."""

    pace: float
    symbols_per_second: float


class ChecksFailing(LinkEvent, name="failing"):
    """No block passes its check at a fixed design p, or blocks have begun to pass again."""

    active: bool


class FaultsChanged(LinkEvent, name="fault"):
    """The packet faults that are in force have changed."""

    faults: dict[str, float]  # The channel lists all its forward faults, and the receiver all its feedback faults.


class MirrorsParted(LinkEvent, name="resync"):
    """The two ends' mirrors were found to differ after a round, so a resync begins."""

    round: int


class Repeated(LinkEvent, name="repeat"):
    """Some frames or packets had to be sent again."""

    frames: int  # These frames belonged to blocks that failed their checks.
    packets: int


class Resumed(LinkEvent, name="resume"):
    """A transfer goes on after the bytes that the receiver already holds."""

    held_bytes: int
    complete: bool


class ReceiverRestarted(LinkEvent, name="restart"):
    """The transmitter has found that a new receiver has taken the old one's place."""


class StartedOver(LinkEvent, name="start_over"):
    """The receiver held part of a different input, so the transfer begins from its start."""


class OutputUnused(LinkEvent, name="output_unused"):
    """The receiver was given a file to write, but the job carries none."""

    output: str


class Refused(LinkEvent, name="refused"):
    """The receiver has refused a transmitter."""

    reason: str


class Dropped(LinkEvent, name="dropped"):
    """A packet was dropped as malformed."""

    reason: str


class Finished(LinkEvent, name="done"):
    """The job is complete."""

    symbols: int
    rounds: int
    bits: int
    status: dict[str, Any] | None = None  # The shell fills this in.


class Sampled(LinkEvent, name="sample"):
    """A process has taken one of the log's regular samples of its status."""

    status: dict[str, Any]


class Stopped(LinkEvent, name="stop"):
    """A process is about to exit. One that is killed cannot say so."""

    outcome: Literal["done", "stopped", "failed"]
    error: str | None
    status: dict[str, Any]


def _words(event: LinkEvent) -> str:
    """Return what the user is told of an event, which is nothing for most."""
    match event:
        case Started(role="receiver"):
            return "A new transmitter has taken over." if event.took_over else "A transmitter has connected."
        case Outage():
            return "Outage: the channel carries nothing. Waiting." if event.active else "The channel is back."
        case ModemOutage():
            return f"{event.cause} Waiting." if event.active else "The modem is back."
        case Inverting(active=True):
            return "The channel flips most symbols, so the receiver takes the opposite of each."
        case Inverting():
            return "The receiver takes the symbols as they come again."
        case SlowRoundTrips():
            time = f"{event.seconds:.0f} s" if event.seconds < 100 else f"{event.seconds / 60:,.0f} minutes"
            cure = f" It would be quicker with {' and '.join(event.cures)}." if event.cures else ""
            what = "this job" if event.whole_job else "each frame"
            return (
                f"If the noise stays as it is, round trips of {event.round_trip * 1000:,.1f} ms will make {what} "
                f"take roughly {time}. That is only an estimate from the progress so far.{cure}"
            )
        case WindowTooSmall():
            return (
                f"The round trip has grown to {event.round_trip * 1000:,.0f} ms, so the window of {event.window} that "
                f"was chosen at the start leaves the channel idle. --window {event.better_window} would fill it."
            )
        case PaceMissed():
            return (
                f"The link has carried {event.symbols_per_second:,.0f} symbols a second, short of the pace of "
                f"{event.pace:,.0f}, so the noise's schedule is stretched {event.pace / event.symbols_per_second:,.1f} "
                "times in time. A lower --pace, or a larger --window, would keep its times."
            )
        case ChecksFailing():
            return "No block passes its check at this fixed design p." if event.active else "Blocks pass again."
        case MirrorsParted():
            return f"The mirrors parted in round {event.round}. Mending."
        case Resumed(complete=True):
            return "The receiver already has all of it."
        case Resumed(role="transmitter"):
            return f"Resuming after the {event.held_bytes:,} bytes that the receiver holds."
        case Resumed():
            return f"Resuming after the {event.held_bytes:,} bytes that are here already."
        case ReceiverRestarted():
            return "The receiver has restarted."
        case StartedOver():
            return "The receiver holds part of a different input, so the transfer starts over."
        case OutputUnused():
            return f"This job carries no file, so {event.output} will not be written."
        case Refused():
            return f"Refused a transmitter: {event.reason}."
    return ""
