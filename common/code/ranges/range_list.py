"""This is one frame's sorted list of groups, to be read beside the paper. Section numbers are the paper's.

Weights are posteriors up to a common factor: the most likely message weighs 1.
"""

import math
from heapq import merge
from operator import attrgetter

from common.code.parameters import NEVER_EARLY, Code, is_sure
from common.code.ranges.groups import Powers, Range
from common.code.ranges.tail import Tail

# Groups move to S_tail while it stays under the first share of the mass, and back once it passes the
# second. That is under one half, so the cut never reaches it.
_RETIRE_UNDER, _RECOVER_OVER = 0.1, 0.3


class RangeList:
    """The list holds every message in some group, and splits the groups into the two halves S0 and S1.

    Args:
        code: The frame's code.
        coin: Its draw for the randomized threshold.

    Attributes:
        s0: The groups whose messages send 0 next, the likeliest first. It is empty once the frame has ended.
        s1: The groups whose messages send 1 next, likewise, without those in the tail.
        tail: The unlikely groups that the relaxed rule has set aside. They send 1 too.
        likeliest: The group of the likeliest messages, as it was before the cut.
        residual: One minus the likeliest message's posterior.
        steps: How many symbols have been heard after the first k.
        splits: How many times a cut has split a group.
        sure: Whether the frame ended because one message is sure enough.
        capped: Whether it ended at its cap instead.
    """

    def __init__(self, code: Code, coin: float = NEVER_EARLY) -> None:
        """Start as in section II-C: group d holds the C(k, d) messages at distance d from the first k symbols."""
        self.code, self.coin = code, coin
        self.powers = Powers(code.r)
        self.tail = Tail(self.powers)
        self.s0: list[Range] = []
        self.s1: list[Range] = []
        self.steps = self.splits = 0
        self.sure = self.capped = False
        self.residual = 1.0
        self._partition([Range(d, 0, math.comb(code.k, d), d) for d in range(code.k + 1)])

    @property
    def ended(self) -> bool:
        """Whether the frame has ended, in either way."""
        return self.sure or self.capped

    @property
    def leader(self) -> Range:
        """The first group of the cut list. Once the frame is sure, it holds just the winner (section III-B)."""
        return (self.s0 or self.s1)[0]

    @property
    def posterior(self) -> float:
        """The posterior of the likeliest message."""
        return 1 / (1 + self._others)

    def __len__(self) -> int:
        """Return how many groups a symbol has to update, which leaves out S_tail."""
        return len(self.s0) + len(self.s1)

    def encode(self, d: int, index: int) -> int:
        """Return the symbol that the message at this distance and index sends: 0 if it is in S0 (section II-A)."""
        return 0 if any(group.holds(d, index) for group in self.s0) else 1

    def update(self, y: int) -> None:
        """Multiply the half that disagrees with the received symbol by r, and merge the halves (section III)."""
        agreeing, disagreeing = (self.s1, self.s0) if y else (self.s0, self.s1)
        for group in disagreeing:
            group.exponent += 1
        if y == 0:
            self.tail.fall()
        # The merge is stable, so groups that fell queue behind their equals that did not.
        groups = list(merge(agreeing, disagreeing, key=attrgetter("exponent")))
        self.steps += 1
        self._partition(groups)

    def _partition(self, groups: list[Range]) -> None:
        """End the frame, or cut these sorted groups into S0 and S1."""
        # S0 may have fallen to the tail's level, or below it.
        while self.tail and self.tail.best_exponent <= groups[-1].exponent:
            groups = self._recover_level(groups)
        unit = groups[0].exponent
        others = self.tail.mass(unit)
        for group in groups[:0:-1]:
            others += self.powers.times(float(group.size), group.exponent - unit)
        others += groups[0].size - 1
        self.likeliest, self._others, self.residual = groups[0], others, others / (1 + others)
        self.sure = is_sure(others, self.code.r, self.code.epsilon, self.coin)
        self.capped = not self.sure and self.code.k + self.steps >= self.code.cap
        if self.ended:
            self.s0, self.s1 = [], groups
            return
        if self.code.rule == "relaxed":
            groups = self._balance_tail(groups, 1 + others)
        self._cut(groups, (1 + others) / 2)

    def _cut(self, groups: list[Range], need: float) -> None:
        """Move groups to S0, the likeliest first, until it has the weight that it needs (sections III-A and III-C)."""
        unit = groups[0].exponent
        self.s0, self.s1 = [], []
        for position, group in enumerate(groups):
            depth = group.exponent - unit
            mass = self.powers.times(float(group.size), depth)
            if mass < need:
                self.s0.append(group)
                need -= mass
                continue
            # Rounding to the nearer side takes the message that crosses one half exactly when that meets
            # the SED criterion. The paper's relaxed rule always rounds up, and stalls: see docs/scheme-full.md.
            wanted = self.powers.over(need, depth)
            take = min(group.size, math.floor(wanted + 0.5))
            self._share(group, take)
            if take >= wanted or self.code.rule == "relaxed":
                self.s1 += groups[position + 1 :]
                return
            need = self.powers.times(wanted - take, depth)

    def _share(self, group: Range, take: int) -> None:
        """Give a group's first `take` messages to S0, and the rest to S1."""
        if 0 < take < group.size:
            first, rest = group.split(take)
            self.s0.append(first)
            self.s1.append(rest)
            self.splits += 1
        else:
            (self.s0 if take else self.s1).append(group)

    def _balance_tail(self, groups: list[Range], total: float) -> list[Range]:
        """Move whole levels between the end of the list and S_tail (section IV-B), and return the new list."""
        unit = groups[0].exponent
        while self.tail.mass(unit) > _RECOVER_OVER * total:
            groups = self._recover_level(groups)
        while True:
            start, exponent = len(groups), groups[-1].exponent
            while start and groups[start - 1].exponent == exponent:
                start -= 1
            size = sum(group.size for group in groups[start:])
            if self.tail.mass(unit) + self.powers.times(float(size), exponent - unit) > _RETIRE_UNDER * total:
                return groups
            while len(groups) > start:
                self.tail.push(groups.pop())

    def _recover_level(self, groups: list[Range]) -> list[Range]:
        """Return the list with the tail's likeliest level merged back into it."""
        exponent, level = self.tail.best_exponent, []
        while self.tail and self.tail.best_exponent == exponent:
            level.append(self.tail.pop())
        return list(merge(level, groups, key=attrgetter("exponent")))
