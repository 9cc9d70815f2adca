"""Finish the frames in flight quickly, so that a slow link can be watched from a fresh frame's first symbol.

A fast link has up to thousands of frames in flight. At two symbols a second their tails would take hours, and no new
frame begins before them. So the link is paused and stepped, which is not bound by the pace. Single symbols would
still need too many round trips. The pace is therefore lowered in stages, each of which gives a round about half as
many symbols as its cohort has frames. Old frames are served first, so they use up every round, and no new ones open.
"""

import time

from common.link.reporting.status import LinkStatus, State
from common.wire.packets import ROUNDS_PER_SECOND
from pmlink.control import Control
from pmlink.dashboard.request_queue import RequestQueue
from pmlink.dashboard.stepping import ask_transmitter, step_and_wait

_MOST_SECONDS = 30.0  # Under a long feedback delay, the frames are left to finish at the pace.
_TURNS_PER_STAGE = 8  # In a turn, each cohort has one round.


def hurry_to_fresh_frame(control: Control, queue: RequestQueue, pace: float) -> None:
    """Step a link until the shown cohort's next symbol is the first of a frame, and leave it paused at `pace`.

    It gives up if the link carries nothing, if it takes too long, or if the user asks for something else.
    """
    deadline = time.monotonic() + _MOST_SECONDS

    def step(rounds: int) -> bool:
        is_wanted = not queue.is_interrupted and time.monotonic() < deadline
        return is_wanted and _frames_in_flight(control) is not None and step_and_wait(control, queue, rounds)

    window = ask_transmitter(control, brief=True).window or 1
    control.pause()
    try:
        while (frames := _frames_in_flight(control)) is not None and (budget := frames // (2 * window)) > 1:
            control.set_pace(budget * ROUNDS_PER_SECOND)
            if not step(_TURNS_PER_STAGE * window):
                return
    finally:
        control.set_pace(pace)
    rounds = window + 1  # The rounds under way were made for the earlier pace.
    while rounds and step(rounds):
        rounds = _rounds_surely_left(control)


def _frames_in_flight(control: Control) -> int | None:
    """Return None if stepping would finish no frame, because a process is away or the channel is out."""
    status = LinkStatus.read(control.status())
    return status.transmitter.active_lanes if all(status) and status.transmitter.state is not State.OUTAGE else None


def _rounds_surely_left(control: Control) -> int:
    """Return how many one-symbol rounds the shown cohort's frame needs at the least, or 0 if it has no frame."""
    answer = ask_transmitter(control, brief=False)
    if answer.open:
        return max(answer.k - answer.open.symbols, 1)
    return max(answer.k - len(answer.arriving.heard), 1) if answer.arriving and answer.arriving.heard else 0
