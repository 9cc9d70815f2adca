"""`pmlink status`."""

import json
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

from typer import Option

from common.errors import LinkError
from common.link.reporting.status import LinkStatus
from common.terminal import options
from common.terminal.summary import duration
from common.terminal.text import printable, show

if TYPE_CHECKING:
    from pmlink.control import Control

_WATCH_EVERY = 0.5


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
    transmitter, channel, receiver = link = LinkStatus.read(answers)
    rows = [
        (name, f"{answer.words} (pid {answer.pid})" if answer else "no answer")
        for name, answer in zip(link._fields, link, strict=True)
    ]
    if channel.paused:
        rows.append(("", "`pmlink pace resume` lets the link go on"))
    rate, capacity, model = link.rate, channel.capacity, channel.model or "p ="
    share = f", {rate / capacity:.0%} of it" if rate is not None and capacity else ""
    shown = "settling," if link.is_settling else _number(rate, ".4f")
    faults = [f"{path}:{kind}={size:g}" for path in ("forward", "feedback") for kind, size in link.faults(path).items()]
    if receiver.mode == "frames":
        carried = ("frames", f"{_number(receiver.frames)}, {_number(transmitter.frame_errors)} errors")
    else:
        carried = ("verified", f"{_number(receiver.bytes)} bytes")
    rows += [
        ("", ""),
        ("true p", _number(channel.p, ".4g") + ("" if model.startswith("p =") else f" ({model})")),
        ("measured p", _number(channel.measured_p, ".4f")),
        ("design p", _number(receiver.design_p, "g")),
        (
            "rate",
            f"{shown} beside the capacity {_number(capacity, '.4f')}{share}",
        ),
        carried,
        ("round trip", "-" if transmitter.round_trip is None else duration(transmitter.round_trip)),
        ("symbols", f"{_number(channel.symbols)}, {_number(channel.flips)} flipped"),
        ("repeats", f"{_number(receiver.repeated_frames)} frames, {_number(transmitter.resent_packets)} packets"),
        ("resyncs", _number(transmitter.resyncs)),
        ("faults", " ".join(faults) or "none"),
    ]
    return "\n".join(printable(f"{name:12} {text}").rstrip() for name, text in rows)


def _number(value: float | None, style: str = ",") -> str:
    return "-" if value is None else format(value, style)
