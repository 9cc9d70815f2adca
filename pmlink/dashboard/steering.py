"""What the controls ask of the link."""

import contextlib
from collections.abc import Callable

from common.errors import PmlinkError
from common.link.reporting.status import LinkStatus
from pmlink.control import Control
from pmlink.dashboard.request_queue import RequestQueue
from pmlink.dashboard.slow_motion import FASTEST_LIVE_PACE
from pmlink.dashboard.stepping import step_to_shown_cohort
from pmlink.dashboard.wrong_bit import show_wrong_bit

BURST_P, BURST_SECONDS = 0.5, 3.0

_DRAINING_SECONDS, _DRAINING_ROUNDS = 3.0, 8  # for each lane


class Steering:
    """Its public methods return at once. `on_change` is called whenever one has changed the link."""

    def __init__(self, control: Control, on_change: Callable[[], None]) -> None:
        self._control, self._queue = control, RequestQueue(on_change)
        self._paused_by_us = False

    @property
    def notice(self) -> str:
        return self._queue.notice

    def set_noise(self, p: float) -> None:
        self._queue.ask("noise", lambda: self._control.set_noise(p))

    def burst(self) -> None:
        self._queue.ask("burst", lambda: self._control.burst(BURST_P, seconds=BURST_SECONDS))

    def set_pace(self, pace: float | None) -> None:
        self._queue.ask("pace", lambda: self._set_pace(pace))

    def set_fault(self, path: str, kind: str, value: float) -> None:
        self._queue.ask(f"{path}:{kind}", lambda: self._control.fault(f"{path}:{kind}={value}"))

    def pause(self) -> None:
        self._queue.ask("motion", self._pause)

    def resume(self) -> None:
        self._queue.ask("motion", self._resume)

    def step(self) -> None:
        self._queue.ask("motion", self._step_shown_frame)

    def wrong_bit(self) -> None:
        self._queue.ask("wrong bit", self._show_wrong_bit)

    def close(self) -> None:
        self._queue.close()
        if self._paused_by_us:  # with the page gone, its user would have no way to go on
            with contextlib.suppress(PmlinkError):
                self._control.resume()

    def _pause(self) -> None:
        self._control.pause()
        self._paused_by_us = True

    def _step(self, rounds: int = 1) -> None:
        self._control.step(rounds)
        self._paused_by_us = True

    def _step_shown_frame(self) -> None:
        self._pause()
        step_to_shown_cohort(self._control, self._queue)
        self._step()

    def _resume(self) -> None:
        self._control.resume()
        self._paused_by_us = False

    def _set_pace(self, pace: float | None) -> None:
        """What is in flight was sized for the old pace, and could take hours at the new one. So it is hurried."""
        self._control.set_pace(pace)
        status = LinkStatus.read(self._control.status())
        if pace is None or status.channel.paused or not all(status):
            return
        rounds, lanes = status.transmitter.rounds, status.transmitter.active_lanes or 0
        window = status.transmitter.window or 1
        one_frame_at_a_time = pace <= FASTEST_LIVE_PACE

        def has_drained() -> bool:
            transmitter = LinkStatus.read(self._control.status()).transmitter
            crowded = one_frame_at_a_time and (transmitter.active_lanes or 0) > window
            if crowded:
                self._step(_DRAINING_ROUNDS * min(lanes + 1, 64))
            return not crowded and transmitter.rounds > rounds + window

        try:
            self._step(window + 1)
            self._queue.wait_until(has_drained, _DRAINING_SECONDS)
        finally:
            self._resume()

    def _show_wrong_bit(self) -> None:
        was_paused = LinkStatus.read(self._control.status()).channel.paused
        self._pause()
        try:
            show_wrong_bit(self._control, self._queue, was_paused)
        finally:
            if not was_paused and "motion" not in self._queue.waiting:
                self._resume()
