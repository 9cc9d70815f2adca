"""What each process says of itself. The fields are the keys of `pmlink status --json`: see docs/commands.md."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple, Self

from common.link.reporting.live_rate import live_rate
from common.link.reporting.record import Fraction, Record

MODEM = "a modem"  # The `model` of a channel with a modem begins with these words.

# The key `capacity_of` tells which capacity a figure is. Where it is missing, the figure is the BSC's.
BSC, GAUSSIAN, SOFT_OUTPUT = "bsc", "gaussian", "soft output"
_SOFT_CAPACITIES = {GAUSSIAN: "Gaussian channel's capacity", SOFT_OUTPUT: "soft output's measured capacity"}


class State(Enum):
    STARTING = auto()
    GREETING = auto()
    RESUMING = auto()
    SENDING = auto()
    RESTING = auto()
    MENDING = auto()
    WAITING = auto()
    MEASURING = auto()
    RECEIVING = auto()
    FAILING = auto()
    OUTAGE = auto()
    DONE = auto()
    CARRYING = auto()
    PAUSED = auto()


_WORDS = {state: state.name.lower() for state in State} | {
    State.GREETING: "waiting for the receiver",
    State.RESUMING: "checking what the receiver holds",
    State.RESTING: "waiting for input",
    State.MENDING: "mending the mirror",
    State.WAITING: "waiting for a transmitter",
    State.MEASURING: "measuring the noise",
    State.FAILING: "failing its checks",
}


def is_memoryless(model: str | None) -> bool:
    """Say whether a channel's description of its noise is that of independent flips.

    Only then is 1 − h(p) the capacity. Flips that come in bursts leave more room at the same mean p. The description
    is the one thing that the channels and the logs of every release tell about the kind of noise.

    >>> is_memoryless("p = 1e-05"), is_memoryless("a pattern of 96 bits with 3 errors")
    (True, False)
    """
    return model is None or re.fullmatch(r"p = [\d.e+-]+", model) is not None


def soft_capacity_name(capacity_of: str | None) -> str | None:
    """Return the name under which a soft job's capacity is shown, or None if the capacity is that of hard decisions.

    Bursts do not put it in doubt as they do 1 − h(p), because the reliabilities tell the receiver where they are.

    >>> soft_capacity_name(GAUSSIAN), soft_capacity_name(BSC)
    ("Gaussian channel's capacity", None)
    """
    return _SOFT_CAPACITIES.get(capacity_of or BSC)


def is_own_model(model: str | None) -> bool:
    """Say whether the noise includes a user's function, whose p and capacity the channel cannot know."""
    return model is not None and model.endswith("a model of the user's own")


def is_modem(model: str | None) -> bool:
    """Say whether the symbols cross a modem, so that the channel's p and capacity are measured and not known."""
    return model is not None and model.startswith(MODEM)


class Status(Record):
    state: State | str = ""  # words, if a peer of another release has a state that we do not know
    dropped_packets: int | None = None
    refused_keys: int | None = None
    pid: int | None = None
    connected: dict[str, bool] | None = None

    @property
    def words(self) -> str:
        return self.state if isinstance(self.state, str) else _WORDS[self.state]

    def reaches(self, peer: str) -> bool:
        return bool(self.connected and self.connected.get(peer))

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | ({"state": self.words} if self.state else {})

    @classmethod
    def read(cls, given: object) -> Self:
        status = super().read(given)
        vars(status).update(("state", state) for state, words in _WORDS.items() if words == status.state)
        return status


class EndStatus(Status):
    """The counts that both ends keep. `interrupted` and `memoryless` are added for the closing summary."""

    mode: str | None = None
    design_p: Fraction | None = None
    symbols: int = 0
    rounds: int = 0
    bits: int = 0
    rate: float = 0.0
    seconds: float = 0.0
    bits_per_second: float | None = None
    frames: int | None = None
    bytes: int | None = None
    resumed_bytes: int | None = None
    repeated_frames: int | None = None
    sha256: str | None = None
    transcript: str | None = None
    capacity: Fraction | None = None  # This is the mean over the job's symbols, or None if the end cannot tell.
    capacity_of: str = BSC
    memoryless: bool = True
    interrupted: bool = False

    def add_rates(self) -> None:
        self.rate = self.bits / self.symbols if self.symbols else 0.0
        self.bits_per_second = self.bits / self.seconds if self.seconds else None

    def cut_short(self) -> Self:
        """Return the result of a job that Ctrl-C has ended. It has no hash, which would pass for that of the whole."""
        if self.state is State.DONE:
            return self
        return self | type(self)(interrupted=True) | (type(self)(sha256=None) if self.sha256 else type(self)())


class TransmitterStatus(EndStatus):
    k: int | None = None
    epsilon: Fraction | None = None
    rule: str | None = None
    threshold: str | None = None
    lists: str | None = None
    feedback: str | None = None
    decisions: str | None = None
    slack: float | None = None
    window: int | None = None
    lanes: int | None = None
    seed: int | None = None
    follows_noise: bool = False
    active_lanes: int | None = None
    flips: int | None = None
    p: Fraction | None = None  # for the closing summary
    round_trip: float | None = None
    latency_median: float | None = None
    latency_p99: float | None = None
    resent_packets: int | None = None
    resyncs: int | None = None
    parted_round: int | None = None
    mean_blocklength: float | None = None
    mean_round_trips: float | None = None
    total_bytes: int | None = None
    total_frames: int | None = None
    frame_errors: int | None = None
    wrong_frames: int | None = None
    capped_frames: int | None = None
    mean_residual: Fraction | None = None
    recent_error_rate: Fraction | None = None
    slips: int | None = None  # This and the next are the channel's counts, added for the closing summary.
    filler_symbols: int | None = None


class ReceiverStatus(EndStatus):
    estimated_p: Fraction | None = None
    outage: bool = False
    waiting_bytes: int | None = None
    recent_rate: Fraction | None = None
    faults: dict[str, float] | None = None
    injected_faults: int | None = None


class ChannelStatus(Status):
    p: Fraction | None = None
    model: str | None = None
    capacity: Fraction | None = None
    capacity_of: str = BSC
    symbols: int | None = None
    flips: int | None = None
    position: int | None = None
    measured_p: Fraction | None = None
    mean_p: float | None = None
    mean_capacity: float | None = None
    slips: int | None = None  # Only a channel with a modem has this and the next two.
    filler_symbols: int | None = None
    added_p: Fraction | None = None  # This is the p of our own noise, which goes on top of the modem's.
    seed: int | None = None
    pace: float | None = None
    paused: bool = False
    faults: dict[str, float] | None = None
    injected_faults: int | None = None

    @property
    def known_p(self) -> float | None:
        """The true flip probability, or None if a user's function makes the noise."""
        return None if is_own_model(self.model) else self.p

    @property
    def known_capacity(self) -> float | None:
        """The capacity that `capacity_of` names, or None if a user's function makes the noise."""
        return None if is_own_model(self.model) else self.capacity


class LinkStatus(NamedTuple):
    """The statuses of the three processes. A status is false if its process did not answer."""

    transmitter: TransmitterStatus = TransmitterStatus()
    channel: ChannelStatus = ChannelStatus()
    receiver: ReceiverStatus = ReceiverStatus()

    @classmethod
    def read(cls, answers: Mapping[str, object]) -> Self:
        return cls(**{role: empty.read(answers.get(role)) for role, empty in cls._field_defaults.items()})

    @property
    def rate(self) -> float | None:
        """The live rate. It is None while it settles, and once the receiver has lost the transmitter."""
        if self.receiver.state is State.WAITING:
            return None
        limit = self.channel.capacity if is_memoryless(self.channel.model) else None
        return live_rate(self.receiver.recent_rate, self.transmitter.recent_error_rate, limit)

    @property
    def is_settling(self) -> bool:
        """Whether a job is running whose live rate is not known yet."""
        is_running = self.receiver.mode is not None and self.receiver.state not in (State.DONE, State.WAITING)
        return is_running and self.rate is None

    def known_faults(self, path: str) -> dict[str, float] | None:
        """Return the faults in force on a path, or None if the process that injects them has not told."""
        return (self.channel if path == "forward" else self.receiver).faults

    def faults(self, path: str) -> dict[str, float]:
        """Return the faults that are known to be in force on a path."""
        return self.known_faults(path) or {}
