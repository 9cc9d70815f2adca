"""The three processes, the paths between them, and whether the mirrors are in step."""

from html import escape

from common.link.reporting.status import ChannelStatus, LinkStatus, State, Status, TransmitterStatus
from common.terminal.summary import duration
from common.terminal.text import printable
from pmlink.dashboard.job import Health
from pmlink.dashboard.markup import figure, magnitude
from pmlink.dashboard.monitor import Snapshot
from pmlink.dashboard.page.controls import FAULTS
from pmlink.dashboard.page.job_panel import draw_progress

_LONGEST_STATE = 60
_JUST_MENDED = 5.0  # seconds
_AWAY = {"done": "finished", "stopped": "stopped", "failed": "gave up", "down": "no answer", "absent": "not started"}
_BADGES = {"done": "✓", "stopped": "", "absent": "", "failed": "✗"}


def describe_code(transmitter: TransmitterStatus) -> str:
    if transmitter.k is None:
        return ""
    job = {"frames": "random frames", "random": "random data", "transfer": "a transfer"}.get(transmitter.mode or "")
    k, epsilon = figure(transmitter.k), magnitude(transmitter.epsilon)
    scheme = {"feedback": transmitter.feedback, "decisions": transmitter.decisions}
    more = "".join(f" · {escape(printable(kind[:_LONGEST_STATE]))} {name}" for name, kind in scheme.items() if kind)
    more += f" · window {transmitter.window}" * ((transmitter.window or 1) > 1)
    return f'<span class="code">{job or "a job"} · k = {k} bits · ε = {epsilon}{more}</span>'


def draw_link(snapshot: Snapshot) -> str:
    status, health = snapshot.status, snapshot.job.health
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

    def path(name: str, is_up: bool, *ends: str) -> str:
        """A path is idle, and not down, if one of its ends has left in good order or has not come yet."""
        kinds = {health[end] for end in ends}
        is_idle = snapshot.job.ending is not None or bool(kinds & {"done", "stopped", "absent"})
        return _path(name, "idle" if is_idle else "up" if is_up else "down", transmitter.round_trip)

    parts = (
        _process("transmitter", health["transmitter"], transmitter, sending),
        path("symbols", bool(channel) and transmitter.reaches("channel"), "transmitter", "channel"),
        _process("channel", health["channel"], channel, pace),
        path("noisy", forward_is_open and receiver.reaches("channel"), "channel", "receiver"),
        _process("receiver", health["receiver"], receiver, carried),
        path("feedback", feedback_is_open and transmitter.reaches("receiver"), "receiver", "transmitter"),
    )
    verdict = "" if snapshot.job.ending else _verdict(snapshot) + _modem(status.channel) + _faults(status)
    return f'<div class="link">{"".join(parts)}</div>{draw_progress(snapshot.job)}<div class="verdict">{verdict}</div>'


def _process(role: str, health: Health, answer: Status, detail: str) -> str:
    state, detail = (
        (escape(printable(answer.words[:_LONGEST_STATE])), detail) if health == "up" else (_AWAY[health], "")
    )
    return (
        f'<div class="process {health}" id="{role}"><b>{role.title()} <i>{_BADGES.get(health, health)}</i></b>'
        f"<span>{state}</span><span>{detail}</span></div>"
    )


def _path(name: str, health: str, round_trip: float | None) -> str:
    words = f"feedback: {health}" + (
        f" · round trip {duration(round_trip)} with queueing" if round_trip and health == "up" else ""
    )
    label = f"<span>{words}</span>" if name == "feedback" else ""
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


def _modem(channel: ChannelStatus) -> str:
    if (slips := channel.slips) is None:
        return ""
    return f'<span id="modem">modem: {slips:,} slip{"s" * (slips != 1)}, {figure(channel.filler_symbols)} filler</span>'


def _faults(status: LinkStatus) -> str:
    specs = [
        f"{path}:{kind}={value:.3g}"
        for path, kinds in FAULTS.items()
        for kind in kinds
        if (value := status.faults(path).get(kind))
    ]
    return f'<span id="faults" title="{" ".join(specs)}">{" ".join(specs)}</span>'
