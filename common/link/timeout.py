"""`--timeout`: an end gives up on a silent peer, on rounds that stand still, and on checks that only fail."""

from common.errors import LinkError
from common.link.core import NEVER

_LONGEST_POLL = 0.25


class IdleTimeout:
    """Its clock runs only while we do: a reading that comes long after `deadline` means that we were stopped."""

    def __init__(self, timeout: float | None, peer: str, now: float) -> None:
        self._timeout, self._peer = NEVER if timeout is None else timeout, peer
        self._poll = min(self._timeout / 4, _LONGEST_POLL)
        self._read_at = now
        self._clock = self.heard_at = self._advanced_at = 0.0
        self.start_over()

    def start_over(self) -> None:
        self._failing_since = NEVER
        self._outage_seconds, self._out_at = 0.0, NEVER

    @property
    def deadline(self) -> float:
        return NEVER if self._timeout == NEVER else self._read_at + self._poll

    def clock(self, now: float) -> float:
        self._clock += min(now - self._read_at, 2 * self._poll)
        self._read_at = now
        return self._clock

    def heard(self, stalled: bool, now: float) -> None:
        """A packet from the peer. `stalled`: it neither advances a round, nor shows that none is overdue."""
        self.heard_at = self.clock(now)
        if not stalled:
            self._advanced_at = self.heard_at
        elif self.heard_at - self._advanced_at >= self._timeout:
            raise LinkError(
                f"timed out: the {self._peer} is heard, but no round has got through for {self._timeout:g} s; "
                "is a path down, or a relay stuck?"
            )

    def check_silence(self, now: float) -> None:
        if self.clock(now) - self.heard_at >= self._timeout:
            raise LinkError(
                f"timed out: nothing from the {self._peer} for {self._timeout:g} s; are it and the channel running?"
            )

    def check_round(self, passed: int, failed: int, is_out: bool, now: float) -> None:
        """Outages and failed checks are timed apart, so that a slow frame after an outage counts as neither."""
        if passed:
            self.start_over()
        elif is_out:
            clock = self.clock(now)
            self._outage_seconds += max(clock - self._out_at, 0.0)
            self._out_at, self._failing_since = clock, NEVER
            self._give_up_after(self._outage_seconds)
        else:
            self._out_at = NEVER
            if failed:
                self._failing_since = min(self._failing_since, self.clock(now))
                self._give_up_after(self._clock - self._failing_since)

    def _give_up_after(self, seconds: float) -> None:
        if seconds >= self._timeout:
            raise LinkError(
                f"timed out: nothing passed its checks for {self._timeout:g} s; the channel is too noisy for the code"
            )
