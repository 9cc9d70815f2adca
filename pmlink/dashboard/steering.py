"""Carry out what the controls ask for, in order and in a thread, since a process that is down makes a call wait."""

import contextlib
import math
import threading
import time
from collections.abc import Callable

from common.errors import LinkError, PmlinkError
from pmlink.control import Control
from pmlink.dashboard.answers import Mirrors, Status
from pmlink.dashboard.slow_motion import FASTEST_LIVE_PACE

BURST_P, BURST_SECONDS = 0.5, 3.0

_PARTED_SECONDS, _MENDED_SECONDS = 4.0, 3.0  # for an audience to see each
_PATIENCE = 10.0
_DRAINING_SECONDS, _DRAINING_ROUNDS = 3.0, 8  # for each lane
_TROUBLE_SECONDS = 8.0
_POLL = 0.01


class Steering:
    """Its public methods return at once. `on_change` is called whenever one has changed the link."""

    def __init__(self, control: Control, on_change: Callable[[], None]) -> None:
        self._control, self._on_change = control, on_change
        self._waiting: dict[str, Callable[[], object]] = {}  # by control, so that only a slider's last value waits
        self._changed = threading.Condition()
        self._closed = self._paused_by_us = False
        self._notice, self._notice_until = "", math.inf
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def notice(self) -> str:
        """What is being shown, or what has just gone wrong."""
        return self._notice if time.monotonic() < self._notice_until else ""

    def set_noise(self, p: float) -> None:
        self._ask("noise", lambda: self._control.set_noise(p))

    def burst(self) -> None:
        self._ask("burst", lambda: self._control.burst(BURST_P, seconds=BURST_SECONDS))

    def set_pace(self, pace: float | None) -> None:
        self._ask("pace", lambda: self._set_pace(pace))

    def set_fault(self, path: str, kind: str, value: float) -> None:
        self._ask(f"{path}:{kind}", lambda: self._control.fault(f"{path}:{kind}={value}"))

    def pause(self) -> None:
        self._ask("motion", self._pause)

    def resume(self) -> None:
        self._ask("motion", self._resume)

    def step(self) -> None:
        self._ask("motion", self._step)

    def wrong_bit(self) -> None:
        self._ask("wrong bit", self._show_wrong_bit)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()
        if self._paused_by_us:  # with the page gone, its user would have no way to go on
            with contextlib.suppress(PmlinkError):
                self._control.resume()

    def _ask(self, name: str, action: Callable[[], object]) -> None:
        with self._changed:
            self._waiting[name] = action
            self._changed.notify()

    def _run(self) -> None:
        while self._await_request(None) and not self._closed:
            with self._changed:
                action = self._waiting.pop(next(iter(self._waiting)))
            try:
                action()
                self._say("")
            except PmlinkError as error:
                self._say(f"That did not work: {error}.", _TROUBLE_SECONDS)
            except (KeyError, TypeError, ValueError, OverflowError):
                self._say("That may not have worked: the answer made no sense.", _TROUBLE_SECONDS)

    def _await_request(self, seconds: float | None) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: bool(self._waiting) or self._closed, seconds)

    def _say(self, notice: str, seconds: float = math.inf) -> None:
        self._notice, self._notice_until = notice, time.monotonic() + seconds
        self._on_change()

    def _pause(self) -> None:
        self._control.pause()
        self._paused_by_us = True

    def _step(self, rounds: int = 1) -> None:
        self._control.step(rounds)
        self._paused_by_us = True

    def _resume(self) -> None:
        self._control.resume()
        self._paused_by_us = False

    def _set_pace(self, pace: float | None) -> None:
        """What is in flight was sized for the old pace, and could take hours at the new one. So it is hurried."""
        self._control.set_pace(pace)
        status = Status.read(self._control)
        if pace is None or status.paused or not all(status):
            return
        rounds, lanes = (status.transmitter.count(key) or 0 for key in ("rounds", "active_lanes"))
        one_frame_at_a_time = pace <= FASTEST_LIVE_PACE

        def has_drained() -> bool:
            transmitter = Status.read(self._control).transmitter
            crowded = one_frame_at_a_time and (transmitter.count("active_lanes") or 0) > 1
            if crowded:
                self._step(_DRAINING_ROUNDS * min(lanes + 1, 64))
            return not crowded and (transmitter.count("rounds") or 0) > rounds + 1

        try:
            self._step(2)
            self._wait_until(has_drained, _DRAINING_SECONDS)
        finally:
            self._resume()

    def _show_wrong_bit(self) -> None:
        """The mirrors stay apart for one round only, so the link is held there, and again once they are mended."""
        was_paused = Status.read(self._control).paused
        self._pause()
        try:
            self._part_mirrors()
            if was_paused:
                return  # the user is stepping, and takes the next step too
            self._say("One echoed bit was wrong, so the lists now differ. The link is held for you to see it.")
            if not self._await_request(_PARTED_SECONDS):
                self._step()
                self._say("The next echo's digest showed it, and the transmitter took over the receiver's state.")
                self._await_request(_MENDED_SECONDS)
        finally:
            if not was_paused and "motion" not in self._waiting:
                self._resume()

    def _part_mirrors(self) -> None:
        stepped_from: int | None = None

        def have_parted() -> bool:
            nonlocal stepped_from
            mirrors = Mirrors.read(self._control)
            if not mirrors.parted and mirrors.round not in (None, stepped_from):
                # Armed anew for each step: a lost or repeated echo can use the fault up to no effect.
                self._control.fault("feedback:flip=1")
                stepped_from = mirrors.round
                self._step()
            return mirrors.parted

        self._say("Waiting for an echo to spoil.")
        try:
            if not self._wait_until(have_parted, _PATIENCE) and not self._waiting:
                raise LinkError("no frame was being fed back, so there was no bit to spoil")
        finally:
            self._control.fault("feedback:flip=0")

    def _wait_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        """It gives way to the next request."""
        deadline = time.monotonic() + seconds
        while not (met := condition()) and time.monotonic() < deadline and not self._await_request(_POLL):
            pass
        return met
