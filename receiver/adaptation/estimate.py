"""An estimate of p that starts over when the channel changes.

Pilots are counted in batches. After each batch, the latest 1, 2, 4, … batches are compared with all that came
before them. If the two parts are described in far fewer bits with a p each than with one p for both, the channel has
changed, and all the evidence is dropped. That is a generalised likelihood-ratio test.
"""

import math
from collections import deque
from typing import NamedTuple

from common.information import entropy

BATCH = 16  # This many pilots come between two tests for a change.
_RECENT_BATCHES = 256  # A change is looked for within this many of the latest batches.
_ALARM_BITS = 17  # A steady channel then raises about one false alarm in 10^6 tests, which costs one probe.
_MEMORY = 1 << 18  # Evidence beyond this many symbols fades, so that a slow drift is followed too.


class Evidence(NamedTuple):
    """So many flips were seen in so many symbols. Old evidence is scaled down, so neither need be whole."""

    flips: float = 0.0
    symbols: float = 0.0

    def plus(self, other: "Evidence", weight: float = 1.0) -> "Evidence":
        """Return the sum of this evidence and a multiple of the other."""
        return Evidence(self.flips + weight * other.flips, self.symbols + weight * other.symbols)

    def faded_to(self, symbols: float) -> "Evidence":
        """Return evidence of the same flip rate that counts for at most so many symbols."""
        return Evidence().plus(self, symbols / self.symbols) if self.symbols > symbols else self

    @property
    def flip_rate(self) -> float | None:
        """The share of the symbols that were flipped, or None if there are no symbols."""
        return self.flips / self.symbols if self.symbols else None

    @property
    def p(self) -> float:
        """The Krichevsky–Trofimov estimate of the flip probability, which is never 0."""
        return (self.flips + 0.5) / (self.symbols + 1)

    @property
    def deviation(self) -> float:
        """The standard error of `p`."""
        return math.sqrt(self.p * (1 - self.p) / (self.symbols + 1))

    @property
    def inverse(self) -> "Evidence":
        """The evidence that the opposite of each symbol would have given."""
        return Evidence(self.symbols - self.flips, self.symbols)

    @property
    def cost(self) -> float:
        """The bits that it takes to describe these flips, at their own rate."""
        return self.symbols * entropy(min(max(self.flips / self.symbols, 0), 1)) if self.symbols >= 1 else 0.0


class Estimate:
    """The evidence about the channel since its last change.

    Attributes:
        rise_bits: How strongly the latest pilots hint that p has risen, short of an alarm.
    """

    def __init__(self) -> None:
        self.start_over()

    def start_over(self) -> None:
        """Drop all the evidence."""
        self.rise_bits = 0.0
        self._old = Evidence()
        self._totals = deque([Evidence()])  # These are running totals of the pilots, one for each recent batch.
        self._batch = Evidence()

    @property
    def evidence(self) -> Evidence:
        """All the evidence, but for the pilots of an unfinished batch."""
        old, last, first = self._old, self._totals[-1], self._totals[0]
        return Evidence(old.flips + last.flips - first.flips, old.symbols + last.symbols - first.symbols)

    def invert(self) -> None:
        """Make the evidence what it would be if the opposite of each symbol had arrived."""
        self._old, self._batch = self._old.inverse, self._batch.inverse
        self._totals = deque(total.inverse for total in self._totals)

    def add_known(self, evidence: Evidence) -> None:
        """Add flips that are too old to tell of a change, such as those in decoded frames."""
        self._old = self._old.plus(evidence).faded_to(_MEMORY)

    def add_pilots(self, pilots: Evidence) -> bool:
        """Add the latest pilots, and return whether they finished a batch. After a change, no evidence is left."""
        self._batch = self._batch.plus(pilots)
        if self._batch.symbols < BATCH:
            return False
        self._totals.append(self._totals[-1].plus(self._batch))
        self._batch = Evidence()
        if self._test_for_a_change() > _ALARM_BITS:
            self.start_over()
        elif len(self._totals) > _RECENT_BATCHES + 1:
            oldest = self._totals.popleft()
            self.add_known(self._totals[0].plus(oldest, -1))
        return True

    def _test_for_a_change(self) -> float:
        """Return the most bits that are saved by giving some number of the latest batches a p of their own.

        It also sets `rise_bits`, which is the same score but counts only the cases in which p has risen.
        """
        whole, last, batches = self.evidence, self._totals[-1], 1
        p, most, self.rise_bits = whole.p, 0.0, 0.0
        while batches < len(self._totals):
            start = self._totals[-1 - batches]
            flips, symbols = last.flips - start.flips, last.symbols - start.symbols
            # Costs are slow to compute, so only batches that are two standard deviations off the mean are scored.
            if (flips - p * symbols) ** 2 > 4 * p * (1 - p) * symbols * (1 - symbols / whole.symbols):
                recent = Evidence(flips, symbols)
                bits = whole.cost - recent.cost - whole.plus(recent, -1).cost
                most, self.rise_bits = max(most, bits), max(self.rise_bits, bits if flips > p * symbols else 0.0)
            batches *= 2
        return most
