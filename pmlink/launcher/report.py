"""What a run did."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from channel.noise.models import Pattern
from channel.settings import ChannelSettings
from common.information import capacity
from common.link.reporting.status import BSC, ChannelStatus, TransmitterStatus, is_memoryless
from common.terminal.summary import summary

_FRAMES_ONLY = ("frame_errors", "wrong_frames", "capped_frames", "mean_residual")
_TRANSFER_ONLY = ("bytes", "sha256", "repeated_frames", "resumed_bytes")
_MODEM_ONLY = ("slips", "filler_symbols")

Data = bytes  # the field `bytes` hides the type


@dataclass(frozen=True)
class Report:
    """The result of a run. Its fields are the keys of `pmlink run --json`, which docs/commands.md explains.

    The fields of frames mode are None after a transfer, and those of a transfer are None in frames mode.
    """

    mode: str
    k: int
    p: float | None  # None if a schedule sets the noise from the first symbol on
    epsilon: float
    rule: str | None  # None under sparse feedback
    threshold: str
    lists: str
    lanes: int
    seed: int
    design_p: float | None
    port: int
    symbols: int
    flips: int
    frames: int
    mean_blocklength: float | None
    rounds: int
    rate: float
    capacity: float
    seconds: float
    transcript: str | None  # None if interrupted
    resent_packets: int
    resyncs: int
    frame_errors: int | None = None
    wrong_frames: int | None = None
    capped_frames: int | None = None
    mean_residual: float | None = None
    bytes: int | None = None
    sha256: str | None = None
    repeated_frames: int | None = None
    resumed_bytes: int | None = None
    data: Data | None = field(default=None, repr=False)  # what was received, if no output was named
    bits_per_second: float | None = None
    latency_median: float | None = None
    latency_p99: float | None = None
    interrupted: bool = False
    feedback: str = "full"
    slack: float | None = None
    window: int = 1
    mean_round_trips: float | None = None
    memoryless: bool = True  # If the flips were not independent, the BSC's `capacity` is only a lower bound.
    slips: int | None = None  # Only a run through a modem has this and the next.
    filler_symbols: int | None = None
    decisions: str = "hard"
    capacity_of: str = BSC  # Under soft decisions it is "gaussian", or with a modem "soft output".

    def as_dict(self) -> dict[str, Any]:
        """Return the object that `pmlink run --json` prints."""
        left_out = ["data", *(_TRANSFER_ONLY if self.mode == "frames" else _FRAMES_ONLY)]
        left_out += _MODEM_ONLY if self.slips is None else ()
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in left_out}

    def __str__(self) -> str:
        return summary(self.as_dict())


def report_from(
    transmitter: TransmitterStatus,
    channel: ChannelStatus,
    settings: ChannelSettings,
    own_model: bool,
    port: int,
    data: Data | None,
) -> Report:
    """Join the last statuses of the transmitter and the channel into a report.

    The flips are the channel's own count. Where the noise changed, the capacity is its mean over the symbols.
    """
    mean_capacity = channel.mean_capacity or 0.0
    if own_model and settings.modem is None:
        # The channel knows no p for a user's function, so the flips that were seen must tell.
        mean_capacity = transmitter.capacity or capacity((channel.flips or 0) / (channel.symbols or 1))
    elif math.isclose(mean_capacity, capacity(settings.p), rel_tol=1e-9):
        mean_capacity = capacity(settings.p)
    played = (change.model for change in settings.schedule if change.symbol < (channel.symbols or 0))
    one_of_each_kind = {type(model): model for model in played}.values()
    known: dict[str, Any] = transmitter.as_dict() | {
        "p": settings.p if _is_p_used(settings) else None,
        "flips": channel.flips,
        "capacity": mean_capacity,
        "capacity_of": channel.capacity_of,
        "memoryless": all(map(is_memoryless, (channel.model, *map(str, one_of_each_kind)))),
        "port": port,
        "data": data,
    }
    if settings.modem is not None:
        known |= {"p": channel.mean_p, "slips": channel.slips, "filler_symbols": channel.filler_symbols}
    return Report(**{each.name: known[each.name] for each in fields(Report) if each.name in known})


def _is_p_used(settings: ChannelSettings) -> bool:
    """A schedule's row for symbol 0 replaces `--p`. Under a pattern, the setting is the pattern's own flip rate."""
    return all(
        isinstance(change.model, Pattern) or change.model.p == settings.p
        for change in settings.schedule
        if change.symbol == 0 and change.length is None
    )
