"""Define the command `pmlink status`."""

import json
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

from typer import Option

from common.errors import LinkError
from common.link.reporting.status import ChannelStatus, LinkStatus, is_memoryless, is_modem, soft_capacity_name
from common.terminal import options
from common.terminal.summary import duration
from common.terminal.text import printable, show

if TYPE_CHECKING:
    from pmlink.control import Control

_WATCH_EVERY = 0.5  # `--watch` asks again after this many seconds, which is quick enough to read as live.
# Each path's faults are made, and so reported, by this process.
_FAULT_OWNERS = {"forward": "channel", "feedback": "receiver"}


@options.with_flags
def status(
    network: options.Network,
    watch: Annotated[bool, Option("--watch", help="Keep showing it, until Ctrl-C.")] = False,
    as_json: options.Json = False,
) -> None:
    """Show what a running link is doing.

    \b
    Example:
      pmlink status --watch
    """
    from common.net.endpoints import CONTROL
    from pmlink.control import Control

    with Control(**network) as control:
        answers = control.status()
        is_running = any(answers.values())
        if watch and is_running:
            _watch(control, as_json)
        if as_json or is_running:
            show(json.dumps(answers) if as_json else describe(answers))
        if not is_running:
            addresses = ", ".join(control.endpoints.dial_address(place) for place in CONTROL.values())
            raise LinkError(f"no link answers at {addresses}; start one, or give its --port")


def _watch(control: "Control", as_json: bool) -> None:
    """Show the status again and again: in place on a terminal, and otherwise one below the other."""
    from rich.live import Live
    from rich.text import Text

    if as_json or not sys.stdout.isatty():
        while True:
            show(json.dumps(control.status()) if as_json else describe(control.status()) + "\n")
            time.sleep(_WATCH_EVERY)
    with Live(auto_refresh=False) as live:
        while True:
            live.update(Text(describe(control.status())), refresh=True)
            time.sleep(_WATCH_EVERY)


def describe(answers: Mapping[str, object]) -> str:
    """Lay out the three processes' answers to `status` as a table. A dash stands for what nobody has told."""
    transmitter, channel, receiver = link = LinkStatus.read(answers)
    rows = [
        (name, f"{answer.words} (pid {answer.pid})" if answer else "no answer")
        for name, answer in zip(link._fields, link, strict=True)
    ]
    if channel.paused:
        rows.append(("", "`pmlink pace resume` lets the link go on"))
    if (receiver.mode or transmitter.mode) == "frames":
        carried = ("frames", f"{_number(receiver.frames)}, {_number(transmitter.frame_errors)} errors")
    else:
        waiting = f", and {receiver.waiting_bytes:,} wait behind an earlier block" if receiver.waiting_bytes else ""
        carried = ("verified", f"{_number(receiver.bytes)} bytes{waiting}")
    rows += [
        ("", ""),
        _describe_noise(channel),
        ("measured p", _number(channel.measured_p, ".4f")),
        ("design p", _number(receiver.design_p, "g")),
        ("rate", _describe_rate(link)),
        carried,
        ("round trip", _describe_round_trip(link)),
        ("symbols", f"{_number(channel.symbols)}, {_number(channel.flips)} flipped"),
        ("repeats", f"{_number(receiver.repeated_frames)} frames, {_number(transmitter.resent_packets)} packets"),
        ("resyncs", _number(transmitter.resyncs)),
        ("faults", _describe_faults(link)),
    ]
    return "\n".join(printable(f"{name:12} {text}").rstrip() for name, text in rows)


def _describe_noise(channel: ChannelStatus) -> tuple[str, str]:
    """Return the row that tells the true p. Nobody knows that of a modem, so the row then tells of the modem."""
    if is_modem(channel.model):
        return (
            "crossing",
            f"{channel.model}; slips: {_number(channel.slips)}, filler: {_number(channel.filler_symbols)}",
        )
    return "true p", _number(channel.known_p, ".4g") + ("" if is_memoryless(channel.model) else f" ({channel.model})")


def _describe_rate(link: LinkStatus) -> str:
    """Give the recent rate beside the capacity, and as a share of it only where that is fair."""
    rate, capacity = link.rate, link.channel.known_capacity
    shown = "settling," if link.is_settling else _number(rate, ".4f")
    soft_name = soft_capacity_name(link.channel.capacity_of)
    if capacity is not None and not soft_name and not is_memoryless(link.channel.model):
        return f"{shown} beside {capacity:.4f}, the capacity if the flips were independent; bursts allow more"
    words = f"{shown} beside the {soft_name or 'capacity'} {_number(capacity, '.4f')}"
    if rate is None or not capacity:
        return words
    if rate > capacity:
        return f"{words}, which a recent rate can pass only for a short while"
    return f"{words}, {rate / capacity:.0%} of it"


def _describe_round_trip(link: LinkStatus) -> str:
    """Give the time from sending a round until its echo, and say that this is more than the path's delay."""
    round_trip = link.transmitter.round_trip
    if round_trip is None:
        return "-"
    words = f"{duration(round_trip)}, including queueing and the ends' work"
    is_stale = link.channel.paused or not all(link)
    return f"{words} (when last measured)" if is_stale else words


def _describe_faults(link: LinkStatus) -> str:
    """List the faults in force. A path whose process is silent is called unknown, and not faultless."""
    known = {path: link.known_faults(path) for path in _FAULT_OWNERS}
    if all(faults is not None for faults in known.values()):
        return " ".join(spec for path in known for spec in _fault_specs(link, path)) or "none"
    return "; ".join(
        f"{path} unknown, with no word from the {owner}"
        if known[path] is None
        else " ".join(_fault_specs(link, path)) or f"{path} none"
        for path, owner in _FAULT_OWNERS.items()
    )


def _fault_specs(link: LinkStatus, path: str) -> list[str]:
    return [f"{path}:{kind}={size:g}" for kind, size in link.faults(path).items()]


def _number(value: float | None, style: str = ",") -> str:
    """Format a figure, or give a dash for one that is not known."""
    return "-" if value is None else format(value, style)
