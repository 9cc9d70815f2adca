"""Count a job's errors. A modem has no p of its own to state, so every figure here is measured."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from channel.medium import Arrival
from common.code.soft.reliabilities import MOST_RELIABILITY
from common.information import capacity
from common.link.reporting.capacity_meter import CapacityMeter
from common.link.reporting.status import SOFT_OUTPUT, ChannelStatus

# The present p covers the last 32 marks, which are at least 256 symbols apart.
_MARK_EVERY, _MARKS = 256, 32
# A capacity that is measured on fewer symbols is withheld. It would be too high, and with no error yet it would be 1.
_LEAST_FOR_A_CAPACITY = 1000


class ErrorMeter:
    """Measures the share of the delivered symbols that are wrong: lately, and over the whole job."""

    def __init__(self) -> None:
        self._job = CapacityMeter()
        self._marks = deque([(0, 0)], _MARKS)

    def add(self, sent: bytes, delivered: Arrival, *, size: int) -> None:
        """Count a round's packed symbols, whose padding bits must be zero."""
        self._job.hear_round(sent, delivered.symbols, size=size, inverted=False)
        if self._job.symbols - self._marks[-1][0] >= _MARK_EVERY:
            self._marks.append((self._job.symbols, self._job.flips))

    def note_change(self) -> None:
        """Leave the past out of the present p, because an outage has begun or ended."""
        self._marks = deque([(self._job.symbols, self._job.flips)], _MARKS)

    def status(self) -> ChannelStatus:
        """Return the counts, and None for each figure that too few symbols support."""
        p = self._p_since(*self._marks[0])
        recent_symbols = self._job.symbols - self._marks[0][0]
        return ChannelStatus(
            p=p,
            capacity=None if p is None or recent_symbols < _LEAST_FOR_A_CAPACITY else capacity(p),
            symbols=self._job.symbols,
            flips=self._job.flips,
            measured_p=p,
            mean_p=self._p_since(0, 0),
            mean_capacity=self._job.capacity if self._job.symbols >= _LEAST_FOR_A_CAPACITY else None,
        )

    def _p_since(self, symbols: int, flips: int) -> float | None:
        return (self._job.flips - flips) / (self._job.symbols - symbols) if self._job.symbols > symbols else None


class SoftMeter(ErrorMeter):
    """Measures the capacity of the soft decisions that were delivered, in place of that of their bits.

    The symbols of each reliability count as a BSC with the flip rate that they really had. No law is assumed for the
    modem's noise, and reliabilities that lean low do not lower the figure.
    """

    def __init__(self) -> None:
        super().__init__()
        self._counts = np.zeros((2, MOST_RELIABILITY + 1), np.int64)  # The rows are the right and the wrong symbols.
        self._marked_counts = deque([self._counts], _MARKS)

    def add(self, sent: bytes, delivered: Arrival, *, size: int) -> None:
        assert delivered.reliabilities is not None
        super().add(sent, delivered, size=size)
        wrong = np.unpackbits(np.frombuffer(sent, np.uint8) ^ np.frombuffer(delivered.symbols, np.uint8), count=size)
        kinds = wrong * np.uint8(MOST_RELIABILITY + 1) + delivered.reliabilities
        self._counts = self._counts + np.bincount(kinds, minlength=self._counts.size).reshape(self._counts.shape)
        if self._marks[-1][0] == self._job.symbols:
            self._marked_counts.append(self._counts)

    def note_change(self) -> None:
        super().note_change()
        self._marked_counts = deque([self._counts], _MARKS)

    def status(self) -> ChannelStatus:
        return super().status() | ChannelStatus(
            capacity=_capacity_of(self._counts - self._marked_counts[0]),
            mean_capacity=_capacity_of(self._counts),
            capacity_of=SOFT_OUTPUT,
        )


def _capacity_of(counts: NDArray[np.int64]) -> float | None:
    sizes, errors = counts.sum(axis=0).tolist(), counts[1].tolist()
    bits = sum(size * capacity(wrong / size) for size, wrong in zip(sizes, errors, strict=True) if size)
    return float(bits / sum(sizes)) if sum(sizes) >= _LEAST_FOR_A_CAPACITY else None
