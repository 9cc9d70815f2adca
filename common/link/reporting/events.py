"""What happens on a link, as data. `as_dict` is a line for a log, and `text` the words for a user, if any."""

from typing import Any, Literal

from common.link.reporting.record import Record


class LinkEvent(Record):
    event: str = ""  # its name
    role: str = ""  # `Core.emit` fills in these two
    position: int | None = None  # in the job's symbols

    def __init_subclass__(cls, name: str) -> None:
        cls.event = name

    def as_dict(self) -> dict[str, Any]:
        return {"role": self.role, "event": self.event, "position": self.position} | vars(self)

    @property
    def text(self) -> str:
        return _words(self)


class Started(LinkEvent, name="start"):
    job: str
    took_over: bool = False  # at the receiver, from another transmitter


class NoiseChanged(LinkEvent, name="noise"):
    p: float
    capacity: float
    model: str
    capacity_of: str = "bsc"  # It is logged only under soft decisions. See `status.soft_capacity_name`.


class DesignPChanged(LinkEvent, name="design_p"):
    design_p: float | None  # None while the noise is measured


class Outage(LinkEvent, name="outage"):
    active: bool


class ModemOutage(LinkEvent, name="modem"):
    """What a modem returns has stopped lining up with what it was sent, or has begun to again."""

    active: bool
    cause: str | None  # These are words for the user, while it is active.


class Inverting(LinkEvent, name="invert"):
    active: bool


class SlowRoundTrips(LinkEvent, name="slow"):
    round_trip: float
    seconds: float  # that the job is expected to take, or else each frame
    whole_job: bool
    cures: list[str]  # the flags that would help, all together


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
    active: bool


class FaultsChanged(LinkEvent, name="fault"):
    faults: dict[str, float]  # all in force: forward ones at the channel, feedback ones at the receiver


class MirrorsParted(LinkEvent, name="resync"):
    round: int


class Repeated(LinkEvent, name="repeat"):
    frames: int  # of blocks that failed their checks
    packets: int


class Resumed(LinkEvent, name="resume"):
    held_bytes: int
    complete: bool


class ReceiverRestarted(LinkEvent, name="restart"):
    pass


class StartedOver(LinkEvent, name="start_over"):
    pass


class OutputUnused(LinkEvent, name="output_unused"):
    output: str


class Refused(LinkEvent, name="refused"):
    reason: str


class Dropped(LinkEvent, name="dropped"):
    reason: str


class Finished(LinkEvent, name="done"):
    symbols: int
    rounds: int
    bits: int
    status: dict[str, Any] | None = None  # the shell fills it in


class Sampled(LinkEvent, name="sample"):
    status: dict[str, Any]


class Stopped(LinkEvent, name="stop"):
    """A process's last word. One that is killed has none."""

    outcome: Literal["done", "stopped", "failed"]
    error: str | None
    status: dict[str, Any]


def _words(event: LinkEvent) -> str:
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
                f"Round trips of {event.round_trip * 1000:,.1f} ms will make {what} take about {time}, or more.{cure}"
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
