"""The three processes, the paths between them, and whether the mirrors are in step."""

from html import escape

from common.link.status import LinkStatus, State, Status
from common.terminal.text import printable
from pmlink.dashboard.monitor import Snapshot
from pmlink.dashboard.page.controls import FAULTS
from pmlink.dashboard.page.markup import figure, magnitude

_LONGEST_STATE = 60
_JUST_MENDED = 5.0  # seconds


def describe_code(status: LinkStatus) -> str:
    transmitter = status.transmitter
    if not transmitter:
        return ""
    job = {"frames": "random frames", "random": "random data", "transfer": "a transfer"}.get(transmitter.mode or "")
    k, epsilon = figure(transmitter.k), magnitude(transmitter.epsilon)
    return f'<span class="code">{job or "a job"} · k = {k} bits · ε = {epsilon}</span>'


def draw_link(snapshot: Snapshot) -> str:
    status = snapshot.status
    transmitter, channel, receiver = status
    pace = "no limit on pace" if status.channel.pace is None else f"{status.channel.pace:,.10g} symbols/s"
    if receiver.mode == "frames":
        carried = f"{figure(receiver.frames)} frames"
        sending = f"{figure(transmitter.frame_errors)} frame errors"
    else:
        carried = f"{figure(receiver.bytes)} bytes"
        sending = f"{figure(transmitter.active_lanes)} frames open"
    forward_is_open = bool(channel) and not status.faults("forward").get("down")
    feedback_is_open = bool(receiver) and not status.faults("feedback").get("down")
    parts = (
        _process("transmitter", transmitter, sending),
        _path("symbols", bool(channel) and transmitter.reaches("channel")),
        _process("channel", channel, pace),
        _path("noisy", forward_is_open and receiver.reaches("channel")),
        _process("receiver", receiver, carried),
        _path("feedback", feedback_is_open and transmitter.reaches("receiver")),
    )
    return f'<div class="link">{"".join(parts)}</div><div class="verdict">{_verdict(snapshot)}{_faults(status)}</div>'


def _process(role: str, answer: Status, detail: str) -> str:
    health = "up" if answer else "down"
    state, detail = (escape(printable(answer.words[:_LONGEST_STATE])), detail) if answer else ("no answer", "")
    return (
        f'<div class="process {health}" id="{role}"><b>{role.title()} <i>{health}</i></b>'
        f"<span>{state}</span><span>{detail}</span></div>"
    )


def _path(name: str, is_up: bool) -> str:
    health = "up" if is_up else "down"
    label = f"<span>feedback: {health}</span>" if name == "feedback" else ""
    return f'<div class="path {health}" id="{name}" role="img" aria-label="{name} path {health}">{label}</div>'


def _verdict(snapshot: Snapshot) -> str:
    transmitter, _, receiver = snapshot.status
    now, resyncs = snapshot.time, transmitter.resyncs
    if not (transmitter.rounds and receiver.rounds):
        style, words = "unknown", "No mirrors to compare"
    elif snapshot.mirrors.parted or transmitter.state is State.MENDING:
        style, words = "parted", "Mirrors have parted"
    elif any(sample.resynced and now - sample.time < _JUST_MENDED for sample in snapshot.samples):
        style, words = "mended", "Mirrors in step again"
    else:
        style, words = "in-step", "Mirrors in step"
    count = "" if resyncs is None else f'<span id="resyncs">{resyncs:,} resync{"s" * (resyncs != 1)}</span>'
    return f'<b id="mirrors" class="{style}">{words}</b>{count}'


def _faults(status: LinkStatus) -> str:
    specs = [
        f"{path}:{kind}={value:.3g}"
        for path, kinds in FAULTS.items()
        for kind in kinds
        if (value := status.faults(path).get(kind))
    ]
    return f'<span id="faults" title="{" ".join(specs)}">{" ".join(specs)}</span>'
