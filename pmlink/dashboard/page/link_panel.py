"""The three processes, the paths between them, and whether the mirrors are in step."""

from html import escape

from pmlink.dashboard.answers import Fields, Status
from pmlink.dashboard.monitor import Snapshot
from pmlink.dashboard.page.controls import FAULTS
from pmlink.dashboard.page.markup import figure, magnitude

_JUST_MENDED = 5.0  # seconds


def describe_code(status: Status) -> str:
    transmitter = status.transmitter
    if not transmitter:
        return ""
    job = {"frames": "random frames", "random": "random data", "transfer": "a transfer"}.get(transmitter.text("mode"))
    k, epsilon = figure(transmitter.count("k")), magnitude(transmitter.fraction("epsilon"))
    return f'<span class="code">{job or "a job"} · k = {k} bits · ε = {epsilon}</span>'


def draw_link(snapshot: Snapshot) -> str:
    status = snapshot.status
    transmitter, channel, receiver = status
    pace = "no limit on pace" if status.pace is None else f"{status.pace:,.10g} symbols/s"
    if receiver.text("mode") == "frames":
        carried = f"{figure(receiver.count('frames'))} frames"
        sending = f"{figure(transmitter.count('frame_errors'))} frame errors"
    else:
        carried = f"{figure(receiver.count('bytes'))} bytes"
        sending = f"{figure(transmitter.count('active_lanes'))} frames open"
    forward_is_open = bool(channel) and not status.faults("forward").number("down")
    feedback_is_open = bool(receiver) and not status.faults("feedback").number("down")
    parts = (
        _process("transmitter", transmitter, sending),
        _path("symbols", bool(channel) and transmitter.part("connected").flag("channel")),
        _process("channel", channel, pace),
        _path("noisy", forward_is_open and receiver.part("connected").flag("channel")),
        _process("receiver", receiver, carried),
        _path("feedback", feedback_is_open and transmitter.part("connected").flag("receiver")),
    )
    return f'<div class="link">{"".join(parts)}</div><div class="verdict">{_verdict(snapshot)}{_faults(status)}</div>'


def _process(role: str, answer: Fields, detail: str) -> str:
    health = "up" if answer else "down"
    state, detail = (escape(answer.text("state")), detail) if answer else ("no answer", "")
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
    now, resyncs = snapshot.time, transmitter.count("resyncs")
    if not (transmitter.count("rounds") and receiver.count("rounds")):
        style, words = "unknown", "No mirrors to compare"
    elif snapshot.mirrors.parted or transmitter.text("state") == "mending the mirror":
        style, words = "parted", "Mirrors have parted"
    elif any(sample.resynced and now - sample.time < _JUST_MENDED for sample in snapshot.samples):
        style, words = "mended", "Mirrors in step again"
    else:
        style, words = "in-step", "Mirrors in step"
    count = "" if resyncs is None else f'<span id="resyncs">{resyncs:,} resync{"s" * (resyncs != 1)}</span>'
    return f'<b id="mirrors" class="{style}">{words}</b>{count}'


def _faults(status: Status) -> str:
    specs = [
        f"{path}:{kind}={value:.3g}"
        for path, kinds in FAULTS.items()
        for kind in kinds
        if (value := status.faults(path).number(kind))
    ]
    return f'<span id="faults" title="{" ".join(specs)}">{" ".join(specs)}</span>'
