"""A report says what a run did. It is made from the last statuses of the transmitter and the channel."""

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

Data = bytes  # Within `Report`, the field `bytes` hides the type of that name.


@dataclass(frozen=True)
class Report:
    """The result of a run. Its fields are the keys of `pmlink run --json`, and printing it gives that command's
    summary.

    The fields of frames mode are None after a transfer, and those of a transfer are None in frames mode.

    Attributes:
        mode: "transfer", "frames", or "random" for endless data.
        k: The bits in a frame.
        p: The channel's flip probability, which with a modem is measured. It is None if a schedule set other noise from
            the first symbol on.
        epsilon: The target frame error rate.
        rule: How the list was cut in two. It is None under sparse feedback.
        threshold: When a frame stopped: "fixed" or "randomized".
        lists: Which group list the ends kept: "levels" or "ranges".
        lanes: The most frames that were allowed in flight.
        seed: The seed, with which the same options give the same run.
        design_p: The p that the code last assumed, or None if it assumed none.
        port: The first of the link's ports.
        symbols: Every use of the channel, with all overhead. A repeated packet counts once.
        flips: How many of those symbols were flipped.
        frames: How many frames ended.
        mean_blocklength: The mean number of symbols in a frame.
        rounds: How many packets of symbols crossed the channel and were echoed.
        rate: The user's bits for each symbol. In frames mode wrong frames count too. Resumed bytes do not.
        capacity: The channel's capacity in bits a symbol. If the noise changed, it is the mean over the symbols.
            It is None only if a modem carried too few symbols to measure it.
        seconds: The time from the handshake to the end.
        transcript: A hash of all received symbols, in order. It is None if the job was interrupted.
        resent_packets: How often a round was sent again.
        resyncs: How often the two ends' lists were found to differ, and were mended.
        frame_errors: In frames mode, the sum of `wrong_frames` and `capped_frames`.
        wrong_frames: In frames mode, how many frames were decoded wrongly.
        capped_frames: In frames mode, how many frames grew too long, and ended with no message.
        mean_residual: In frames mode, the mean of 1 − the posterior at the stop, which predicts the error rate on a
            channel that matches the design.
        bytes: In a transfer, how many bytes were verified.
        sha256: In a transfer, the hash of those bytes.
        repeated_frames: In a transfer, how many frames were sent again because their block failed its check.
        resumed_bytes: In a transfer, how many of the bytes the receiver already held.
        data: The received bytes, if no output was named. This is no key of the JSON.
        bits_per_second: The user's bits over `seconds`.
        latency_median: The median seconds from a block's or a frame's first symbol until it was confirmed.
        latency_p99: The seconds within which 99% were confirmed.
        interrupted: Whether the job was stopped before its end.
        feedback: "full" or "sparse".
        slack: The symbols that a round trip was allowed to cost. It is None under full feedback.
        window: How many rounds could be under way at once.
        mean_round_trips: The mean number of round trips in a frame, where its first k symbols are one.
        memoryless: Whether the flips were independent. If not, the BSC's `capacity` is only a lower bound.
        slips: With a modem, how often the alignment of its output with its input shifted.
        filler_symbols: With a modem, how many symbols were sent only to keep it running. They are not in `symbols`.
        decisions: "hard" or "soft".
        capacity_of: Whose capacity `capacity` is: "bsc", or under soft decisions "gaussian", or "soft output" with a
            modem.
    """

    mode: str
    k: int
    p: float | None
    epsilon: float
    rule: str | None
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
    capacity: float | None
    seconds: float
    transcript: str | None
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
    data: Data | None = field(default=None, repr=False)
    bits_per_second: float | None = None
    latency_median: float | None = None
    latency_p99: float | None = None
    interrupted: bool = False
    feedback: str = "full"
    slack: float | None = None
    window: int = 1
    mean_round_trips: float | None = None
    memoryless: bool = True
    slips: int | None = None
    filler_symbols: int | None = None
    decisions: str = "hard"
    capacity_of: str = BSC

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
        known["capacity"] = channel.mean_capacity
        known |= {"p": channel.mean_p, "slips": channel.slips, "filler_symbols": channel.filler_symbols}
    return Report(**{each.name: known[each.name] for each in fields(Report) if each.name in known})


def _is_p_used(settings: ChannelSettings) -> bool:
    """Tell whether the job began with the setting `p`.

    A schedule's row for symbol 0 replaces it, but under a pattern the setting is the pattern's own flip rate.
    """
    return all(
        isinstance(change.model, Pattern) or change.model.p == settings.p
        for change in settings.schedule
        if change.symbol == 0 and change.length is None
    )
