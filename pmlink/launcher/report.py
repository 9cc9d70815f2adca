"""What a run did."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from common.information import capacity
from common.link.reporting.status import ChannelStatus, TransmitterStatus
from common.terminal.summary import summary

_FRAMES_ONLY = ("frame_errors", "wrong_frames", "capped_frames", "mean_residual")
_TRANSFER_ONLY = ("bytes", "sha256", "repeated_frames", "resumed_bytes")

Data = bytes  # the field `bytes` hides the type


@dataclass(frozen=True)
class Report:
    """The keys of `pmlink run --json`: see docs/commands.md. Those of the other mode are None."""

    mode: str
    k: int
    p: float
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

    def as_dict(self) -> dict[str, Any]:
        left_out = ("data", *(_TRANSFER_ONLY if self.mode == "frames" else _FRAMES_ONLY))
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name not in left_out}

    def __str__(self) -> str:
        return summary(self.as_dict())


def report_from(
    transmitter: TransmitterStatus, channel: ChannelStatus, p: float, own_model: bool, port: int, data: Data | None
) -> Report:
    """The flips are the channel's own count. Where the noise changed, the capacity is the mean over the symbols."""
    mean_capacity = channel.mean_capacity or 0.0
    if own_model:
        mean_capacity = capacity((channel.flips or 0) / (channel.symbols or 1))
    elif math.isclose(mean_capacity, capacity(p), rel_tol=1e-9):
        mean_capacity = capacity(p)
    known: dict[str, Any] = transmitter.as_dict() | {"p": p, "flips": channel.flips, "capacity": mean_capacity}
    known |= {"port": port, "data": data}
    return Report(**{each.name: known[each.name] for each in fields(Report) if each.name in known})
