"""This baseline is Horstein's scheme, as the paper's introduction describes it.

The messages lie in a fixed order on the unit interval, each as long as its posterior. The symbol says on
which side of the midpoint the true one lies. The message across the midpoint picks a side at random, in
proportion to its two parts.

Neighbours of equal posterior form a run, and each side is a stack of runs, so a symbol costs O(1) at any k.
Weights are natural logarithms, since they span far more than a double does.
"""

import math

from common.code.parameters import NEVER_EARLY, is_sure
from pmlink.lab.frames.trial_rng import TrialRng
from pmlink.lab.point import Point


def _log_sum(a: float, b: float) -> float:
    high, low = (a, b) if a > b else (b, a)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


class _Side:
    """This is a stack of the runs on one side of the midpoint, with the nearest on top."""

    def __init__(self) -> None:
        # A run is its number of messages, each one's weight, and the mass from there outwards.
        self.runs: list[tuple[int, float, float]] = []
        self.count = 0
        self.shift = 0.0  # Every weight here has gained this much since the side was empty.

    @property
    def mass(self) -> float:
        return self.runs[-1][2] + self.shift if self.runs else -math.inf

    def push(self, count: int, weight: float) -> None:
        if count:
            mass = _log_sum(self.mass, weight + math.log(count))
            self.runs.append((count, weight - self.shift, mass - self.shift))
            self.count += count

    def pop(self) -> tuple[int, float]:
        count, weight, _ = self.runs.pop()
        self.count -= count
        return count, weight + self.shift


class HorsteinFrame:
    def __init__(self, point: Point, rng: TrialRng) -> None:
        self._code, self._rng = point.code, rng
        self._true = rng.below(2**point.k)
        self._sides = (_Side(), _Side())  # These hold the messages that send 0, and those that send 1.
        self.symbols = self.splits = 0
        self._find_midpoint(2**point.k, 0.0)

    def encode(self) -> int:
        if self.leader_is_true():
            return int(self._rng.uniform() >= self._share_of_0)
        return int(self._true > self._sides[0].count)

    def update(self, y: int) -> None:
        r = self._code.r
        self._sides[1 - y].shift += math.log(r)
        agreeing = 1 - self._share_of_0 if y else self._share_of_0
        self.symbols += 1
        self._find_midpoint(1, self._weight + math.log(agreeing + (1 - agreeing) * r))

    def sizes(self) -> tuple[int, int]:
        """Return the sizes. A symbol rewrites the message across the midpoint, and one number for a side."""
        return 2, 1 + sum(len(side.runs) for side in self._sides)

    def leader_is_true(self) -> bool:
        """A message with more than half of the interval is the one across the midpoint."""
        return self._true == self._sides[0].count

    def _find_midpoint(self, count: int, weight: float) -> None:
        """Given the run between the two sides, leave there just the message across the midpoint."""
        left, right = self._sides
        for heavy, light in ((left, right), (right, left)):
            while heavy.mass > _log_sum(light.mass, weight + math.log(count)):
                light.push(count, weight)
                count, weight = heavy.pop()
        mass = weight + math.log(count)
        fraction = (1 + math.exp(right.mass - mass) - math.exp(left.mass - mass)) / 2
        numerator, denominator = min(max(fraction, 0.0), 1.0).as_integer_ratio()
        before = min(count * numerator // denominator, count - 1)
        self._share_of_0 = (count * numerator - before * denominator) / denominator
        self._weight = weight
        left.push(before, weight)
        right.push(count - 1 - before, weight)
        others = math.exp(min(_log_sum(left.mass, right.mass) - weight, 0.0))
        self.residual = others / (1 + others)
        self.sure = is_sure(others, self._code.r, self._code.epsilon, NEVER_EARLY)
        self.splits += count > 1 and not self.sure
