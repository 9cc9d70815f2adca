"""This lists every scenario of the check. A scenario raises `Failure`, or returns words for what it saw."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from pmlink.sync.check import injectors
from pmlink.sync.check.rig import Rig
from pmlink.sync.check.scenarios import endings, feedback, intruders, noise, packet_faults, plain, restarts, rivals


class Scenario(NamedTuple):
    """A scenario is a function that plays it on a rig."""

    play: Callable[[Rig], str]
    needs_clean: bool = False  # If this is set, it compares its transcript with the clean run's.


CLEAN = "clean"
SPARSE_WINDOW = "sparse-window"  # A user's end gets this only on request, since it need not speak version 2.

SCENARIOS = {
    CLEAN: Scenario(plain.clean),
    "empty": Scenario(plain.empty),
    "frames": Scenario(plain.frames),
    **{
        f"{path}-{kind.__name__.lower()}": Scenario(partial(packet_faults.injected, [path], [kind]), needs_clean=True)
        for path in packet_faults.PATHS
        for kind in (injectors.Drop, injectors.Duplicate, injectors.Reorder, injectors.Delay, injectors.Down)
    },
    "mixed-faults": Scenario(packet_faults.mixed, needs_clean=True),
    SPARSE_WINDOW: Scenario(packet_faults.sparse_window),
    "feedback-corrupt": Scenario(feedback.corrupt),
    "noise-change": Scenario(noise.change),
    "outage": Scenario(noise.outage),
    **{f"kill-{role}": Scenario(partial(restarts.kill, role)) for role in ("transmitter", "channel", "receiver")},
    "changed-input": Scenario(restarts.changed_input),
    "lost-done": Scenario(endings.lost_done),
    "lost-bye": Scenario(endings.lost_bye),
    "takeover": Scenario(rivals.takeover),
    "second-transmitter": Scenario(rivals.second_transmitter),
    "wire-version": Scenario(rivals.wire_version),
    "earlier-job": Scenario(intruders.earlier_job, needs_clean=True),
    "garbage": Scenario(intruders.garbage, needs_clean=True),
}
