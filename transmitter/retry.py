"""How long to wait for an answer before sending again."""

from collections import deque

_FIRST_WAIT = 0.5
# A busy machine can stall for a while, so a link that loses nothing is given time. One that does is not.
_LEAST_WAIT_CLEAN, _LEAST_WAIT_LOSSY = 0.25, 0.002
_LOSSY_FOR_ROUNDS = 1000
_BACKOFF_CLEAN, _BACKOFF_LOSSY = 2.0, 1.25
_LONGEST_BACKOFF = 1.0
_REMEMBERED = 256
_MOST_GROWTH = 8  # a longer sample is more likely of a process that was stopped than of the path


class RetryTimer:
    """Jacobson's estimate of the round trip. An echo names the copy that it answers, so each is a sample."""

    def __init__(self) -> None:
        self.round_trip: float | None = None
        self._deviation = 0.0
        self._lossy_for = 0
        self._sent_at: deque[float] = deque(maxlen=_REMEMBERED)
        self._wait = _FIRST_WAIT
        self.attempts = 0

    def first_sent(self, now: float) -> float:
        """Returns when to send again."""
        self._sent_at.clear()
        self._sent_at.append(now)
        self.attempts = 1
        self._wait = self._usual_wait()
        return now + self._wait

    def sent_again(self, now: float) -> float:
        self._sent_at.append(now)
        self.attempts += 1
        longer = self._wait * (_BACKOFF_LOSSY if self._lossy_for else _BACKOFF_CLEAN)
        self._wait = min(longer, max(_LONGEST_BACKOFF, self._usual_wait()))
        return now + self._wait

    def answered(self, attempt: int, now: float) -> None:
        self._lossy_for = _LOSSY_FOR_ROUNDS if attempt else max(self._lossy_for - 1, 0)
        if 0 < self.attempts - attempt <= len(self._sent_at):
            longest = _MOST_GROWTH * max(self._usual_wait(), _FIRST_WAIT)
            self.measured(min(now - self._sent_at[attempt - self.attempts], longest))

    def measured(self, sample: float) -> None:
        if self.round_trip is None:
            self.round_trip, self._deviation = sample, sample / 2
        self._deviation += (abs(sample - self.round_trip) - self._deviation) / 4
        self.round_trip += (sample - self.round_trip) / 8

    def _usual_wait(self) -> float:
        if self.round_trip is None:
            return _FIRST_WAIT
        least = _LEAST_WAIT_LOSSY if self._lossy_for else _LEAST_WAIT_CLEAN
        return max(least, 1.25 * self.round_trip + 4 * self._deviation)
