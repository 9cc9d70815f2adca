"""Carry out requests in order and in a thread, since a process that is down makes a call wait."""

import math
import threading
import time
from collections.abc import Callable

from common.errors import PmlinkError

_TROUBLE_SECONDS = 8.0
_POLL = 0.01


class RequestQueue:
    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self.waiting: dict[str, Callable[[], object]] = {}  # A control has one entry, so only its last value waits.
        self._changed = threading.Condition()
        self._closed = False
        self._notice, self._notice_until = "", math.inf
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def notice(self) -> str:
        """What is being shown, or what has just gone wrong."""
        return self._notice if time.monotonic() < self._notice_until else ""

    @property
    def is_interrupted(self) -> bool:
        """Whether a long action should give way, to the next request or because the server is closing."""
        return bool(self.waiting) or self._closed

    def ask(self, name: str, action: Callable[[], object]) -> None:
        with self._changed:
            self.waiting[name] = action
            self._changed.notify()

    def say(self, notice: str, seconds: float = math.inf) -> None:
        self._notice, self._notice_until = notice, time.monotonic() + seconds
        self._on_change()

    def await_request(self, seconds: float | None) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: self.is_interrupted, seconds)

    def wait_until(self, condition: Callable[[], bool], seconds: float) -> bool:
        """Poll a condition, and return whether it came true before the time was up or another request came."""
        deadline = time.monotonic() + seconds
        while not (met := condition()) and time.monotonic() < deadline and not self.await_request(_POLL):
            pass
        return met

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while self.await_request(None) and not self._closed:
            with self._changed:
                action = self.waiting.pop(next(iter(self.waiting)))
            try:
                action()
                self.say("")
            except PmlinkError as error:
                self.say(f"That did not work: {error}.", _TROUBLE_SECONDS)
            except (KeyError, TypeError, ValueError, OverflowError):
                self.say("That may not have worked: the answer made no sense.", _TROUBLE_SECONDS)
