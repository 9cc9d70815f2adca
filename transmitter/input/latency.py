"""The time from a block's or a frame's first symbol until the receiver is known to have it."""

from collections import Counter
from collections.abc import Iterable

from common.histogram import Histogram, bin_of

_TICKS_PER_SECOND = 1_000_000


class Latency:
    """A histogram keeps its memory bounded, and its quantiles good to 1%. Set `now` before each use."""

    def __init__(self) -> None:
        self.now = 0.0
        self._began: dict[int, float] = {}
        self._counts: list[int] = []
        self._most = 0

    def begin(self, numbers: Iterable[int]) -> None:
        self._began.update(dict.fromkeys(numbers, self.now))

    def confirm(self, numbers: Iterable[int]) -> None:
        for began, count in Counter(map(self._began.pop, numbers)).items():
            ticks = int((self.now - began) * _TICKS_PER_SECOND)
            self._counts += [0] * (bin_of(ticks) + 1 - len(self._counts))
            self._counts[bin_of(ticks)] += count
            self._most = max(self._most, ticks)

    def confirm_all(self) -> None:
        self.confirm(list(self._began))

    def forget_unconfirmed(self) -> None:
        self._began = {}

    def percentile(self, percent: int) -> float | None:
        if not self._counts:
            return None
        return Histogram(tuple(self._counts), self._most).percentile(percent) / _TICKS_PER_SECOND
