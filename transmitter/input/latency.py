"""Latency is the time from a block's or a frame's first symbol until the receiver is known to have it."""

from collections import Counter
from collections.abc import Iterable

from common.histogram import Histogram, bin_of

_TICKS_PER_SECOND = 1_000_000  # The histogram counts whole numbers, so times are kept in microseconds.


class Latency:
    """This gathers latencies in a histogram, whose memory is bounded and whose quantiles are good to 1%.

    Attributes:
        now: The present time, which the owner must set before each use.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self._began: dict[int, float] = {}
        self._counts: list[int] = []
        self._most = 0

    def begin(self, numbers: Iterable[int]) -> None:
        """Start the clock for the blocks or frames that have these numbers."""
        self._began.update(dict.fromkeys(numbers, self.now))

    def confirm(self, numbers: Iterable[int]) -> None:
        """Stop the clock for the blocks or frames that have these numbers, and count their times."""
        for began, count in Counter(map(self._began.pop, numbers)).items():
            ticks = int((self.now - began) * _TICKS_PER_SECOND)
            self._counts += [0] * (bin_of(ticks) + 1 - len(self._counts))
            self._counts[bin_of(ticks)] += count
            self._most = max(self._most, ticks)

    def confirm_all(self) -> None:
        self.confirm(list(self._began))

    def forget_unconfirmed(self) -> None:
        """Drop the clocks that still run, because a new session will send those blocks or frames afresh."""
        self._began = {}

    def percentile(self, percent: int) -> float | None:
        """Return the seconds within which this percentage was confirmed, or None if nothing has been."""
        if not self._counts:
            return None
        return Histogram(tuple(self._counts), self._most).percentile(percent) / _TICKS_PER_SECOND
