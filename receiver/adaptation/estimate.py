"""An estimate of p that starts over when the channel changes."""

import math
from collections import deque
from typing import NamedTuple

from common.information import entropy

BATCH = 16  # pilots between two tests for a change
_RECENT_BATCHES = 256
_ALARM_BITS = 17  # a steady channel raises about one false alarm in 10^6 tests, which costs one probe
_MEMORY = 1 << 18  # symbols; older ones fade, so that a slow drift is followed too


class Evidence(NamedTuple):
    flips: float = 0.0
    symbols: float = 0.0

    def plus(self, other: "Evidence", weight: float = 1.0) -> "Evidence":
        return Evidence(self.flips + weight * other.flips, self.symbols + weight * other.symbols)

    def faded_to(self, symbols: float) -> "Evidence":
        return Evidence().plus(self, symbols / self.symbols) if self.symbols > symbols else self

    @property
    def p(self) -> float:
        """The Krichevsky–Trofimov estimate, which is never 0."""
        return (self.flips + 0.5) / (self.symbols + 1)

    @property
    def deviation(self) -> float:
        """The standard error of `p`."""
        return math.sqrt(self.p * (1 - self.p) / (self.symbols + 1))

    @property
    def inverse(self) -> "Evidence":
        return Evidence(self.symbols - self.flips, self.symbols)

    @property
    def cost(self) -> float:
        """The bits that it takes to describe these flips, at their own rate."""
        return self.symbols * entropy(min(max(self.flips / self.symbols, 0), 1)) if self.symbols >= 1 else 0.0


class Estimate:
    def __init__(self) -> None:
        self.start_over()

    def start_over(self) -> None:
        self.rise_bits = 0.0  # how strongly the latest pilots hint that p has risen
        self._old = Evidence()
        self._marks = deque([Evidence()])  # running totals of the pilots, one for each recent batch
        self._batch = Evidence()

    @property
    def evidence(self) -> Evidence:
        return self._old.plus(self._marks[-1]).plus(self._marks[0], -1)

    def invert(self) -> None:
        """As if the opposite of each symbol had arrived."""
        self._old, self._batch = self._old.inverse, self._batch.inverse
        self._marks = deque(mark.inverse for mark in self._marks)

    def add_known(self, evidence: Evidence) -> None:
        """Flips that are not recent enough to tell of a change: those of verified frames."""
        self._old = self._old.plus(evidence).faded_to(_MEMORY)

    def add_pilots(self, pilots: Evidence) -> bool:
        """Returns whether the evidence has changed. After a change in the channel, there is none."""
        self._batch = self._batch.plus(pilots)
        if self._batch.symbols < BATCH:
            return False
        self._marks.append(self._marks[-1].plus(self._batch))
        self._batch = Evidence()
        if self._test_for_a_change() > _ALARM_BITS:
            self.start_over()
        elif len(self._marks) > _RECENT_BATCHES + 1:
            oldest = self._marks.popleft()
            self.add_known(self._marks[0].plus(oldest, -1))
        return True

    def _test_for_a_change(self) -> float:
        """How many bits less do the last 1, 2, 4, … batches and all before them cost apart than together, at most?"""
        whole, last, batches = self.evidence, self._marks[-1], 1
        p, most, self.rise_bits = whole.p, 0.0, 0.0
        while batches < len(self._marks):
            start = self._marks[-1 - batches]
            flips, symbols = last.flips - start.flips, last.symbols - start.symbols
            # Within two standard deviations of the rest, the logarithms can be spared.
            if (flips - p * symbols) ** 2 > 4 * p * (1 - p) * symbols * (1 - symbols / whole.symbols):
                recent = Evidence(flips, symbols)
                bits = whole.cost - recent.cost - whole.plus(recent, -1).cost
                most, self.rise_bits = max(most, bits), max(self.rise_bits, bits if flips > p * symbols else 0.0)
            batches *= 2
        return most
