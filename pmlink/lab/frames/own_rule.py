"""Run a frame on a user's own partition rule. This is the level list in plain Python, with exact counts."""

import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from numbers import Integral, Real
from typing import Any

from common.code.parameters import is_sure
from common.code.pool import Group
from common.errors import InputError
from pmlink.lab.frames.trial_rng import TrialRng
from pmlink.lab.point import Point
from pmlink.lab.user_code.failures import failure
from pmlink.lab.user_code.fingerprint import name_of
from pmlink.lab.user_code.functions import unpack

OwnRule = Callable[[list[Group]], Iterable[float]]
"""A rule is given the groups, most likely first, and says how many messages of each go to S0."""

_MOST_GROUPS_SHOWN = 8


class OwnRuleFrame:
    def __init__(self, point: Point, rng: TrialRng) -> None:
        assert point.own_rule is not None
        self._code, self._name, self._rule = point.code, name_of(point.rule), unpack(point.own_rule)
        self._level, self._rank, self._coin = rng.start()
        self._sizes = {d: math.comb(point.k, d) for d in range(point.k + 1)}  # The best level is first.
        self._in_s0: dict[int, int] = {}
        self.symbols, self.splits = point.k, 0
        self._partition()

    def encode(self) -> int:
        return int(self._rank >= self._in_s0[self._level])

    def update(self, y: int) -> None:
        """Hear a symbol. As on `levels`, S0 has a level's lowest ranks, and those that fall queue behind the rest."""
        sent, sizes = self.encode(), dict[int, int]()
        self._rank -= sent * self._in_s0[self._level]
        if sent != y:
            self._level += 1
            in_s0 = self._in_s0.get(self._level, 0)
            self._rank += self._sizes.get(self._level, 0) - in_s0 if y else in_s0
        for (level, size), in_s0 in zip(self._sizes.items(), self._in_s0.values(), strict=True):
            if staying := size - in_s0 if y else in_s0:
                sizes[level] = sizes.get(level, 0) + staying
            if staying < size:
                sizes[level + 1] = size - staying
        self._sizes = sizes
        self.symbols += 1
        self._partition()

    def sizes(self) -> tuple[int, int]:
        return len(self._sizes), len(self._sizes)

    def leader_is_true(self) -> bool:
        return self._level == next(iter(self._sizes))

    def _partition(self) -> None:
        code, (best, leaders), log_r = self._code, next(iter(self._sizes.items())), math.log(self._code.r)
        weights = [math.exp(math.log(size) + (level - best) * log_r) for level, size in self._sizes.items()]
        weights[0] = leaders
        others = leaders - 1 + sum(weights[1:])
        self.residual, self.sure = others / (1 + others), is_sure(others, code.r, code.epsilon, self._coin)
        if self.sure or self.symbols >= code.cap:
            return
        total, levels = 1 + others, zip(self._sizes.items(), weights, strict=True)
        counts = self._ask([Group(level, size, 0, weight / total) for (level, size), weight in levels])
        self._in_s0 = dict(zip(self._sizes, counts, strict=True))
        self.splits += sum([0 < count < size for count, size in zip(counts, self._sizes.values(), strict=True)])

    def _ask(self, groups: list[Group]) -> list[int]:
        try:
            answer: Any = self._rule(list(groups))  # It gets a copy, which it may sort or empty.
            if isinstance(answer, Iterable) and not isinstance(answer, str | Mapping | set):
                answer = list(islice(answer, len(groups) + 1))
        except (Exception, SystemExit) as error:
            raise self._error(f"raised {failure(error)}", groups) from None
        if not isinstance(answer, list) or len(answer) != len(groups):
            wanted = f"a count for each of the {len(groups)} groups"
            raise self._error(f"must return {wanted}, not {reprlib.repr(answer)}", groups)
        for i, (count, size) in enumerate(zip(answer, self._sizes.values(), strict=True)):
            if type(count) is not int or not 0 <= count <= size:
                if (whole := _whole(count, size)) is None:
                    wanted = f"must be a whole number from 0 to {reprlib.repr(size)}, not {reprlib.repr(count)}"
                    raise self._error(f"gave a bad answer: the count for group {i} {wanted}", groups, i)
                answer[i] = whole
        return answer

    def _error(self, what: str, groups: list[Group], culprit: int = 0) -> InputError:
        shown = sorted({*range(min(len(groups), _MOST_GROUPS_SHOWN)), culprit})
        rows = ", ".join(f"{i}: ({_brief(groups[i])})" for i in shown)
        more = f", and {len(groups) - len(shown)} more" if len(groups) > len(shown) else ""
        return InputError(
            f"the rule {self._name} {what}. After {self.symbols} symbols, the groups' "
            f"(size, posterior, disagreements) were {rows}{more}"
        )


def _whole(count: object, size: int) -> int | None:
    """A float cannot hold a large size exactly, so the nearest one stands for it."""
    if isinstance(count, float) and count == float(size):
        return size
    if isinstance(count, Integral) or (isinstance(count, Real) and float(count).is_integer()):
        whole = int(count) if isinstance(count, Integral) else int(float(count))
        return whole if 0 <= whole <= size else None
    return None


def _brief(group: Group) -> str:
    return f"{group.size:.9g}, {group.posterior:.3g}, {group.disagreements}"
