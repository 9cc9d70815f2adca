"""Run the scenarios, several at a time."""

import os
import shlex
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

from common import limits
from common.code.parameters import Decisions, Feedback
from common.errors import InputError, LinkError
from pmlink.sync.check.failure import Failure
from pmlink.sync.check.program import command_for
from pmlink.sync.check.rig import DEFAULT_TIMEOUT, Asked, Rig, Setup, as_flags
from pmlink.sync.check.scenarios import CLEAN, SCENARIOS, SPARSE_WINDOW
from pmlink.sync.check.workspace import new_workspace
from transmitter.settings import TransmitterSettings

_MOST_AT_ONCE = 8  # Each scenario has three processes, so more at once would take too much memory.
# A scenario takes under 40 file descriptors on Linux. Elsewhere each ZeroMQ socket takes one more.
_DESCRIPTORS_EACH, _SPARE_DESCRIPTORS = 64, 32


@dataclass(frozen=True)
class Outcome:
    """This is how one scenario went, as a row of the table or of the JSON."""

    name: str
    result: Literal["pass", "fail", "skip"]
    detail: str  # This says what was seen, or why the scenario failed.
    seconds: float = 0.0
    repeat: str | None = None  # This command line repeats a failure.


class Check:
    """This is one run of `pmlink check`, whose flags are its arguments.

    Making one refuses bad input, and starts nothing.
    """

    def __init__(
        self,
        seed: int | None = None,
        only: Sequence[str] = (),
        transmitter: str | None = None,
        receiver: str | None = None,
        timeout: float | None = None,
        feedback: Feedback | None = None,
        window: int | None = None,
        decisions: Decisions | None = None,
    ) -> None:
        if os.name != "posix":
            raise InputError("pmlink check needs POSIX signals; on Windows, run it under WSL")
        for name in only:
            limits.check_choice("--only", name, SCENARIOS)
        limits.check_timeout(timeout)
        self.scheme = TransmitterSettings(feedback=feedback, decisions=decisions or "hard").scheme
        self.seed = limits.seed_or_new(seed)
        are_ours = transmitter is None and receiver is None
        wanted = set(only or (name for name in SCENARIOS if are_ours or name != SPARSE_WINDOW))
        if any(SCENARIOS[name].needs_clean for name in wanted):
            wanted.add(CLEAN)
        self.names = [name for name in SCENARIOS if name in wanted]
        self._commands = command_for("transmitter", transmitter), command_for("receiver", receiver)
        self._timeout = timeout or DEFAULT_TIMEOUT
        self._asked = Asked(feedback=feedback, window=window, decisions=decisions)
        given = {"seed": self.seed, "transmitter": transmitter, "receiver": receiver, "timeout": timeout}
        self._flags = as_flags(given | self._asked._asdict())

    def run(self, on_outcome: Callable[[Outcome], None] = lambda _: None) -> list[Outcome]:
        """Play the scenarios, and return their outcomes in the order of `names`.

        `on_outcome` is given each as soon as it and those before it are known.
        """
        outcomes: list[Outcome] = []
        # The clean run goes first and alone: others compare with it, and if it fails they can show nothing.
        stages = [[name for name in self.names if (name == CLEAN) == first] for first in (True, False)]
        with new_workspace() as workspace, ThreadPoolExecutor(make_room_for_scenarios()) as pool:
            setup = Setup(
                *self._commands, seed=self.seed, timeout=self._timeout, workspace=workspace, asked=self._asked
            )
            try:
                for stage in stages:
                    for outcome in pool.map(lambda name: self._play(name, setup), stage):
                        outcomes.append(outcome)
                        on_outcome(outcome)
            finally:
                setup.stopping.set()
                pool.shutdown(cancel_futures=True)
        return outcomes

    def _play(self, name: str, setup: Setup) -> Outcome:
        """Play one scenario on a rig of its own, and turn any failure into its outcome."""
        if name != CLEAN and CLEAN in self.names and setup.clean_transcript is None:
            return Outcome(name=name, result="skip", detail="not run, since the clean transfer fails")
        began = time.monotonic()
        try:
            with Rig(setup, name) as rig:
                seen = SCENARIOS[name].play(rig)
        except (Failure, LinkError) as failure:
            repeat = shlex.join(["pmlink", "check", "--only", name, *self._flags])
            return Outcome(
                name=name, result="fail", detail=str(failure), seconds=time.monotonic() - began, repeat=repeat
            )
        return Outcome(name=name, result="pass", detail=seen, seconds=time.monotonic() - began)


def make_room_for_scenarios() -> int:
    """Raise the limit on open files, which on macOS starts at 256, and return how many scenarios can run at once."""
    import resource

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = min(2 * cores, _MOST_AT_ONCE)  # This is more than the cores, since many scenarios mostly wait.
    needed = _SPARE_DESCRIPTORS + wanted * _DESCRIPTORS_EACH
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
    if soft != resource.RLIM_INFINITY and soft < allowed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return max(1, (allowed - _SPARE_DESCRIPTORS) // _DESCRIPTORS_EACH)
