"""`--timeout`: when an end gives up."""

from common.errors import LinkError
from common.link.core import NEVER

_FAILURES_TO_TELL = 8  # in a row


class Patience:
    def __init__(self, timeout: float | None, now: float) -> None:
        self._timeout = NEVER if timeout is None else timeout
        self.last_heard = now
        self.start_over()

    def start_over(self) -> None:
        self._failures, self._failing_since = 0, NEVER
        self._outage_seconds, self._out_at = 0.0, NEVER

    @property
    def deadline(self) -> float:
        return self.last_heard + self._timeout

    @property
    def nothing_passes(self) -> bool:
        return self._failures >= _FAILURES_TO_TELL

    def check_silence(self, peer: str, now: float) -> None:
        if now >= self.deadline:
            raise LinkError(
                f"timed out: nothing from the {peer} for {self._timeout:g} s; are it and the channel running?"
            )

    def check_round(self, passed: int, failed: int, is_out: bool, now: float) -> None:
        """Outages and failed checks are timed apart, so that a slow frame after an outage counts as neither."""
        if passed:
            self.start_over()
        elif is_out:
            self._outage_seconds += max(now - self._out_at, 0.0)
            self._out_at, self._failing_since = now, NEVER
            self._give_up_after(self._outage_seconds)
        else:
            self._out_at = NEVER
            if failed:
                self._failures += failed
                self._failing_since = min(self._failing_since, now)
                self._give_up_after(now - self._failing_since)

    def _give_up_after(self, seconds: float) -> None:
        if seconds >= self._timeout:
            raise LinkError(
                f"timed out: nothing passed its checks for {self._timeout:g} s; the channel is too noisy for the code"
            )
