"""A trace that was given no seed gets one whose frames reach the communication phase.

Most short frames arrive without a flip, and are only confirmed, so their trace shows no posterior matching. A job's
symbols depend on its seed and its flags, and never on timing. So the launcher can rehearse the job's first frames
with the three real cores, in its own process and on a made-up clock, and try seeds until they do.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from channel.core import Channel
from common.code.codecs import warm_up
from common.errors import LinkError
from common.limits import seed_or_new
from common.link.core import Core, Traced
from pmlink.launcher.options import Plan
from receiver.core import Receiver
from receiver.output.sinks import Sink
from receiver.settings import ReceiverSettings
from transmitter.core import Transmitter
from transmitter.input.sources import MemorySource
from transmitter.tracing.text import paragraph
from transmitter.tracing.tracer import FRAMES_TOLD

# On a channel that hardly flips, or that carries nothing, the search gives up after this much processor time.
_SEARCH_SECONDS = 3.0
_TOKEN = bytes(16)  # A rehearsal has one job and one session, so any name does for both.
# A frame's course depends on the flips that it meets, and not on its message. So these bytes can stand in for the
# input, which may be a stream that can be read only once.
_STAND_IN = bytes(64)
_LONGEST_WAIT = 1.0  # The made-up clock moves on by at most this many seconds at a time.


class _Showing(NamedTuple):
    """What a seed's trace would show. Of two such tuples, the greater makes the better trace."""

    frames: int = 0  # This many frames in a row, from the first, reach the communication phase.
    has_flip: bool = False  # The channel flips a symbol in one of those frames.


def with_telling_seed(plan: Plan, say: Callable[[str], None]) -> tuple[Plan, str]:
    """Pick a seed whose first traced frames reach the communication phase, or as many of them as can be found.

    A frame can reach that phase with no flip, as when its symbols are merely doubtful. A seed with a flip is preferred.

    Args:
        plan: The job, with a random seed.
        say: This is told if the kernels must be compiled first.

    Returns:
        The job with the seed that was picked, and a paragraph that tells the user what was done.
    """
    if plan.own_model is not None or plan.channel.modem is not None:
        return plan, paragraph(
            "A modem or a noise function cannot be tried out beforehand, so no seed was picked for this trace, and its "
            "frames may not reach the communication phase."
        )
    if plan.transmitter.code.lists == "levels":
        warm_up(plan.transmitter.scheme, say, decode=True)
    wanted = min(plan.transmitter.frames or FRAMES_TOLD, FRAMES_TOLD)
    best, most = plan, _Showing()
    give_up_at = time.thread_time() + _SEARCH_SECONDS
    while most < _Showing(wanted, has_flip=True) and time.thread_time() < give_up_at:
        candidate = _with_seed(plan, seed_or_new(None))
        if (showing := _rehearse(candidate, wanted, give_up_at)) > most:
            best, most = candidate, showing
    if not most.frames:
        return plan, paragraph(
            "No seed was given, and none was found whose first frame reaches the communication phase. That takes "
            "some noise, but not so much that the link waits: try --p 0.1 with --k 8."
        )
    frames = "first frame reaches" if most.frames == 1 else f"first {most.frames} frames reach"
    flip = ", and whose trace shows a flip" * most.has_flip
    return best, paragraph(
        f"No seed was given, so one was picked whose {frames} the communication phase, where posterior matching "
        f"happens{flip}. Such frames may be longer than average. "
        f"To see this run again, give --seed {best.transmitter.seed}."
    )


def _rehearse(plan: Plan, wanted: int, give_up_at: float) -> _Showing:
    """Rehearse a job, and return what the trace of its first `wanted` frames would show.

    The rehearsal writes no file. It ends early once `time.thread_time` reaches `give_up_at`.
    """
    now, showing = 0.0, _Showing()
    source = MemorySource(_STAND_IN) if plan.transmitter.mode == "transfer" else None
    transmitter = Transmitter(replace(plan.transmitter, timeout=None, capture=None), source, _TOKEN, now)
    channel = Channel(replace(plan.channel, faults=(), save_noise=None))
    receiver = Receiver(ReceiverSettings(output=None), Sink(), lambda: _TOKEN, now)
    ring: list[Core] = [transmitter, channel, receiver]
    while not transmitter.finished and time.thread_time() < give_up_at:
        try:
            now = _go_round(ring, now)
        except LinkError:  # The real job would fail too, and is the one to say why.
            break
        for event in transmitter.events:
            if isinstance(event, Traced):
                if event.communicated:
                    showing = _Showing(showing.frames + 1, has_flip=showing.has_flip or event.flipped)
                if not event.communicated or showing.frames == wanted:
                    return showing
        for core in ring:
            core.events.clear()
    return showing


def _go_round(ring: list[Core], now: float) -> float:
    """Pass each core's packets to the next, and return the time, which moves on only when no packet is waiting."""
    if not any(core.outbox for core in ring):
        now = max(now, min(now + _LONGEST_WAIT, *(core.deadline for core in ring)))
    for core, following in zip(ring, [*ring[1:], ring[0]], strict=True):
        if core.deadline <= now:
            core.tick(now)
        for packet in core.outbox:
            following.receive(packet, now)
        core.outbox.clear()
    return now


def _with_seed(plan: Plan, seed: int) -> Plan:
    return plan._replace(
        transmitter=replace(plan.transmitter, seed=seed),
        channel=replace(plan.channel, seed=seed),
        receiver=replace(plan.receiver, seed=seed),
    )
