"""Step a paused link to the shown frame's next round. With a window, the rounds between are of other cohorts."""

from pmlink.control import Control
from pmlink.dashboard.answers import Fields
from pmlink.dashboard.request_queue import RequestQueue

_ECHO_TIMEOUT = 3.0


def step_to_shown_cohort(control: Control, queue: RequestQueue) -> None:
    """Afterwards the round that the channel holds is the first cohort's."""

    def read() -> Fields:
        return Fields(control.ask(["transmitter"], "frame", lenient=True, brief=True)["transmitter"])

    transmitter = read()
    for _ in range(transmitter.count("window") or 0):
        if not transmitter.count("next_cohort"):
            return
        control.step()
        rounds = transmitter.count("rounds")
        if not queue.wait_until(lambda: read().count("rounds") != rounds, _ECHO_TIMEOUT):  # noqa: B023
            return
        transmitter = read()
