"""Count a job's errors. A modem has no p of its own to state, so every figure here is measured."""

from collections import deque

from common.information import capacity
from common.link.reporting.capacity_meter import CapacityMeter
from common.link.reporting.status import ChannelStatus

# The present p covers the last 32 marks, which are at least 256 symbols apart.
_MARK_EVERY, _MARKS = 256, 32


class ErrorMeter:
    """Measures the share of the delivered symbols that are wrong: lately, and over the whole job."""

    def __init__(self) -> None:
        self._job = CapacityMeter()
        self._marks = deque([(0, 0)], _MARKS)

    def add(self, sent: bytes, delivered: bytes, *, size: int) -> None:
        """Count a round's packed symbols, whose padding bits must be zero."""
        self._job.hear_round(sent, delivered, size=size, inverted=False)
        if self._job.symbols - self._marks[-1][0] >= _MARK_EVERY:
            self._marks.append((self._job.symbols, self._job.flips))

    def note_change(self) -> None:
        """Leave the past out of the present p, because an outage has begun or ended."""
        self._marks = deque([(self._job.symbols, self._job.flips)], _MARKS)

    def status(self) -> ChannelStatus:
        """Return the counts, and None for each figure that no symbol supports yet."""
        p = self._p_since(*self._marks[0])
        return ChannelStatus(
            p=p,
            capacity=None if p is None else capacity(p),
            symbols=self._job.symbols,
            flips=self._job.flips,
            measured_p=p,
            mean_p=self._p_since(0, 0),
            mean_capacity=self._job.capacity,
        )

    def _p_since(self, symbols: int, flips: int) -> float | None:
        return (self._job.flips - flips) / (self._job.symbols - symbols) if self._job.symbols > symbols else None
