"""What the controls ask of the link."""

import contextlib
from collections.abc import Callable

from common.errors import PmlinkError
from common.link.reporting.status import LinkStatus
from pmlink.control import Control
from pmlink.dashboard.hurrying import hurry_to_fresh_frame
from pmlink.dashboard.request_queue import RequestQueue
from pmlink.dashboard.slow_motion import has_old_frames, is_slow_enough_to_follow
from pmlink.dashboard.stepping import step_and_wait, step_to_shown_cohort
from pmlink.dashboard.wrong_bit import show_wrong_bit

BURST_P, BURST_SECONDS = 0.5, 3.0


class Steering:
    """Carries out what the controls ask. A public method returns at once, and `on_change` is called once it is done."""

    def __init__(self, control: Control, on_change: Callable[[], None]) -> None:
        self._control, self._queue = control, RequestQueue(on_change)
        self._paused_by_us = False
        self.is_hurrying = False  # While this is true, the link races through frames that are not worth showing.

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
        self._queue.ask("motion", self._resume_for_user)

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

    def _step_shown_frame(self) -> None:
        self._pause()
        step_to_shown_cohort(self._control, self._queue)
        self._control.step()

    def _resume(self) -> None:
        self._control.resume()
        self._paused_by_us = False

    def _resume_for_user(self) -> None:
        """A pace that was lowered during a pause, or from a terminal, has left old frames in flight."""
        status = LinkStatus.read(self._control.status())
        if status.channel.pace is not None and has_old_frames(status):
            self._hurry(status.channel.pace)
        self._resume()

    def _set_pace(self, pace: float | None) -> None:
        """What is in flight was sized for the old pace, and could take hours at the new one. So it is hurried."""
        self._control.set_pace(pace)
        status = LinkStatus.read(self._control.status())
        if pace is None or status.channel.paused or not all(status):
            return
        try:
            if is_slow_enough_to_follow(pace):
                self._hurry(pace)
            else:
                self._pause()
                step_and_wait(self._control, self._queue, (status.transmitter.window or 1) + 1)
        finally:
            self._resume()

    def _hurry(self, pace: float) -> None:
        self.is_hurrying = self._paused_by_us = True
        try:
            hurry_to_fresh_frame(self._control, self._queue, pace)
        finally:
            self.is_hurrying = False

    def _show_wrong_bit(self) -> None:
        was_paused = LinkStatus.read(self._control.status()).channel.paused
        self._pause()
        try:
            show_wrong_bit(self._control, self._queue, was_paused)
        finally:
            if not was_paused and "motion" not in self._queue.waiting:
                self._resume()
