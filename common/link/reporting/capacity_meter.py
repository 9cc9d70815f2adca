"""The capacity of the channel that a job has met, as an end can tell it from the flips alone.

Capacity is convex in p, so the capacity of the mean flip rate is too low wherever the noise has changed, and a rate
would seem to beat it. The meter therefore cuts the job into short stretches, and averages their capacities. Chance
alone makes stretches differ, which adds a known amount to that average: half a nat for each stretch but one, by
Wilks' theorem. The meter takes that amount off. If little more is left, the noise was steady, and the capacity is
that of the job's mean flip rate.
"""

import math

from common.information import capacity

# A stretch grows with the job. So the one that a change falls into is a small part of it, and there are few to count.
_LEAST_STRETCH, _STRETCHES_PER_JOB = 512, 256
_BITS_BY_CHANCE = 1 / (2 * math.log(2))  # for each stretch
# Stretches with about one flip each differ by up to a sixth more than the theorem's limit says.
_ALLOWANCE_FOR_FEW_FLIPS = 1.2
_DEVIATIONS_FOR_A_CHANGE = 8


class CapacityMeter:
    """Counts flips in the order in which they happened, in constant memory."""

    def __init__(self) -> None:
        self.symbols = self.flips = 0
        self._stretches, self._bits = 0, 0.0  # These are the closed stretches, and what they could have carried.
        self._open_symbols = self._open_flips = 0
        self._stretch = _LEAST_STRETCH

    def hear_round(self, sent: bytes, echoed: bytes, *, size: int, inverted: bool) -> int:
        """Compare a round's `size` packed symbols with their echo, and return how many the channel flipped."""
        if size <= self._stretch and not inverted:  # This is the usual case, once a job is under way.
            self.add(
                flips=(flips := min((int.from_bytes(sent) ^ int.from_bytes(echoed)).bit_count(), size)), symbols=size
            )
            return flips
        flips, step = 0, self._stretch // 8
        for start in range(0, len(sent), step):
            part, symbols = slice(start, start + step), min(8 * step, size - 8 * start)
            differing = (int.from_bytes(sent[part]) ^ int.from_bytes(echoed[part])).bit_count()
            flipped = min(max(symbols - differing if inverted else differing, 0), symbols)
            self.add(flips=flipped, symbols=symbols)
            flips += flipped
        return flips

    def add(self, *, flips: int, symbols: int) -> None:
        """Count some symbols, of which `flips` were flipped."""
        self.symbols += symbols
        self.flips += flips
        self._open_symbols += symbols
        self._open_flips += flips
        if self._open_symbols >= self._stretch:
            self._stretches += 1
            self._bits += _bits_carried(self._open_flips, self._open_symbols)
            self._open_symbols = self._open_flips = 0
            self._stretch = max(_LEAST_STRETCH, self.symbols // _STRETCHES_PER_JOB)

    @property
    def is_steady(self) -> bool:
        """Whether the stretches differ by no more than chance explains."""
        freedom = self._degrees_of_freedom
        most = _ALLOWANCE_FOR_FEW_FLIPS * freedom + _DEVIATIONS_FOR_A_CHANGE * math.sqrt(2 * freedom + 2)
        return self._bits_of_stretches - _bits_carried(self.flips, self.symbols) <= most * _BITS_BY_CHANCE

    @property
    def capacity(self) -> float | None:
        """The mean capacity over the symbols, or None if there were none."""
        if not self.symbols:
            return None
        if self.is_steady:
            return capacity(self.flips / self.symbols)
        return (self._bits_of_stretches - self._degrees_of_freedom * _BITS_BY_CHANCE) / self.symbols

    @property
    def _degrees_of_freedom(self) -> int:
        return max(self._stretches + bool(self._open_symbols) - 1, 0)

    @property
    def _bits_of_stretches(self) -> float:
        return self._bits + _bits_carried(self._open_flips, self._open_symbols)


def _bits_carried(flips: int, symbols: int) -> float:
    return symbols * capacity(min(flips / symbols, 1.0)) if symbols else 0.0
