"""The demonstration of one wrong feedback bit."""

from common.errors import LinkError
from pmlink.control import Control
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.request_queue import RequestQueue
from pmlink.dashboard.stepping import step_to_shown_cohort

_PARTED_SECONDS, _MENDED_SECONDS = 4.0, 3.0  # An audience needs this long to see each state.
_PARTING_TIMEOUT = 10.0


def show_wrong_bit(control: Control, queue: RequestQueue, user_is_stepping: bool) -> None:
    """Spoil one echoed bit on a paused link.

    The mirrors stay apart for one round only, so the link is held there, and again once they are mended.
    """
    _part_mirrors(control, queue)
    if user_is_stepping:
        return
    queue.say("One echoed bit was wrong, so the mirrors now differ. The link is held for you to see it.")
    if not queue.await_request(_PARTED_SECONDS):
        step_to_shown_cohort(control, queue)
        control.step()
        queue.say("The next echo's digest showed it, and the transmitter took over the receiver's state.")
        queue.await_request(_MENDED_SECONDS)


def _part_mirrors(control: Control, queue: RequestQueue) -> None:
    stepped_from: int | None = None

    def have_parted() -> bool:
        nonlocal stepped_from
        mirrors = Mirrors.read(control)
        if not mirrors.parted and mirrors.round not in (None, stepped_from):
            step_to_shown_cohort(control, queue)
            # Armed anew for each step: a lost or repeated echo can use the fault up to no effect.
            control.fault("feedback:flip=1")
            stepped_from = mirrors.round
            control.step()
        return mirrors.parted

    queue.say("Waiting for an echo to spoil.")
    try:
        if not queue.wait_until(have_parted, _PARTING_TIMEOUT) and not queue.waiting:
            raise LinkError("no frame was being fed back, so there was no bit to spoil")
    finally:
        control.fault("feedback:flip=0")
