"""Step a paused link to the shown frame's next round. With a window, the rounds between are of other cohorts."""

from common.link.inspection.answer import FrameAnswer
from pmlink.control import Control
from pmlink.dashboard.request_queue import RequestQueue

_ECHO_TIMEOUT = 3.0


def ask_transmitter(control: Control, *, brief: bool) -> FrameAnswer:
    """Return the transmitter's answer to `frame`. A brief one has only the counts of rounds, and costs it nothing."""
    return FrameAnswer.read(control.ask(["transmitter"], "frame", lenient=True, brief=brief)["transmitter"])


def step_and_wait(control: Control, queue: RequestQueue, rounds: int = 1) -> bool:
    """Let some rounds through, and return whether all were echoed before the link fell silent or the user moved on."""
    echoed = ask_transmitter(control, brief=True).rounds
    if echoed is None:
        return False
    due = echoed + rounds
    control.step(rounds)
    while echoed is not None and echoed < due:
        if not queue.wait_until(lambda: ask_transmitter(control, brief=True).rounds != echoed, _ECHO_TIMEOUT):  # noqa: B023
            return False
        echoed = ask_transmitter(control, brief=True).rounds
    return echoed is not None


def step_to_shown_cohort(control: Control, queue: RequestQueue) -> None:
    """Step until the round that the channel holds is the first cohort's."""
    for _ in range(ask_transmitter(control, brief=True).window):
        if not ask_transmitter(control, brief=True).next_cohort or not step_and_wait(control, queue):
            return
