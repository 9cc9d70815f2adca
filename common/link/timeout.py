"""The timer behind `--timeout`, which fails a job for a silent peer, stuck rounds, or checks that never pass."""

from common.errors import LinkError
from common.link.core import NEVER

_LONGEST_POLL = 0.25  # The clock is read at least this often, in seconds, so that a longer gap shows a stop.
_LEAST_POLLS = 4  # Even a short timeout is polled this many times, so that it is not overshot by much.
_STOPPED_AFTER_POLLS = 2  # A gap between two readings counts for at most this many polls.


class IdleTimeout:
    """This raises a `LinkError` once the link has made no progress for `timeout` seconds, or never for None.

    Its clock runs only while this process does. A reading that comes long after `deadline` means that the process was
    stopped, as by Ctrl-Z, and that time is not held against the peer.
    """

    def __init__(self, timeout: float | None, peer: str, now: float) -> None:
        self._timeout, self._peer = NEVER if timeout is None else timeout, peer
        self._poll = min(self._timeout / _LEAST_POLLS, _LONGEST_POLL)
        self._read_at = now
        self._clock = self.heard_at = self._advanced_at = 0.0
        self.start_over()

    def start_over(self) -> None:
        """Forget the failed checks and the outages so far."""
        self._failing_since = NEVER
        self._outage_seconds, self._out_at = 0.0, NEVER

    @property
    def deadline(self) -> float:
        """The time by which the clock must be read again."""
        return NEVER if self._timeout == NEVER else self._read_at + self._poll

    def clock(self, now: float) -> float:
        """Return the seconds for which this process has been running, without any long stop."""
        self._clock += min(now - self._read_at, _STOPPED_AFTER_POLLS * self._poll)
        self._read_at = now
        return self._clock

    def heard(self, stalled: bool, now: float) -> None:
        """Note a packet from the peer.

        It is `stalled` if it neither advances a round nor shows that none is overdue.
        """
        self.heard_at = self.clock(now)
        if not stalled:
            self._advanced_at = self.heard_at
        elif self.heard_at - self._advanced_at >= self._timeout:
            raise LinkError(
                f"timed out: the {self._peer} is heard, but no round has got through for {self._timeout:g} s; "
                "is a path down, or a relay stuck?"
            )

    def check_silence(self, now: float) -> None:
        """Give up if the peer has been silent for too long."""
        if self.clock(now) - self.heard_at >= self._timeout:
            raise LinkError(
                f"timed out: nothing from the {self._peer} for {self._timeout:g} s; are it and the channel running?"
            )

    def check_round(self, passed: int, failed: int, is_out: bool, now: float) -> None:
        """Count a round's passed and failed checks, and give up if none has passed for too long.

        Outages and failed checks are timed apart, so that a slow frame after an outage counts as neither.
        """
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
