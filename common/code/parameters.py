"""A code's parameters, and the bounds on a frame that follow from them.

Both ends derive these, so only + − × ÷, floor and frexp are used: see docs/scheme.md.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from typing import Literal, get_args

from common import limits
from common.errors import InputError

Rule = Literal["sed", "relaxed"]
Threshold = Literal["fixed", "randomized"]
Lists = Literal["levels", "ranges"]
Feedback = Literal["full", "sparse"]

DEFAULT_SLACK = 0.5
NEVER_EARLY = 1.0  # the coin of the fixed threshold

_LIST_BYTES = 128 << 20  # for all the frames in flight at one end
_HISTORY_BITS = 96 << 20  # for their received symbols, which one packet of 16 MiB must hold in a resync
_LEVEL_BYTES = 24
_MOST_RANGES_LANES = 64  # more would keep a process from its sockets for too long


@dataclass(frozen=True)
class Code:
    """Frames of k bits, for a channel that flips with probability p, wrong at most ε of the time.

    >>> Code(k=300, p=0.05, epsilon=1e-3).cap
    11784
    """

    k: int = 300
    p: float = 0.05
    epsilon: float = 1e-3
    rule: Rule = "sed"
    threshold: Threshold = "fixed"
    lists: Lists = "levels"
    feedback: Feedback = "full"
    slack: float | None = None  # sparse feedback: the symbols that a round trip may cost. Default: 0.5

    def __post_init__(self) -> None:
        # Plain Python numbers: a NumPy float32 would change the arithmetic.
        checked = {
            "k": limits.check_whole("k", self.k, 1, limits.MAX_K),
            "p": limits.check_number("the design p", self.p, limits.MIN_DESIGN_P, limits.MAX_DESIGN_P),
            "epsilon": limits.check_number("epsilon", self.epsilon, limits.MIN_EPSILON, limits.MAX_EPSILON),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        limits.check_choice("rule", self.rule, get_args(Rule))
        limits.check_choice("threshold", self.threshold, get_args(Threshold))
        limits.check_choice("lists", self.lists, get_args(Lists))
        limits.check_choice("feedback", self.feedback, get_args(Feedback))
        if self.feedback == "sparse":
            for name in ("rule", "threshold", "lists"):
                if getattr(self, name) != getattr(Code, name):
                    raise InputError(f"{name} {getattr(self, name)} means nothing under sparse feedback; leave it out")
            slack = DEFAULT_SLACK if self.slack is None else self.slack
            object.__setattr__(self, "slack", limits.check_number("slack", slack, limits.MIN_SLACK, limits.MAX_SLACK))
        elif self.slack is not None:
            raise InputError("slack means nothing under full feedback; leave it out, or ask for sparse feedback")

    @cached_property
    def r(self) -> float:
        """p/q: what one disagreement does to a message's weight."""
        return self.p / (1 - self.p)

    @cached_property
    def cap(self) -> int:
        """The most symbols in a frame, the first k included: 8 times its mean length or more."""
        return cap_of(self.k, self.p, self.epsilon)

    @cached_property
    def span(self) -> int:
        """The most levels that a `levels` list may hold."""
        return self.k + math.floor(1.25 * self._bits_to_learn / (1 - 2 * self.p)) + 64

    @cached_property
    def most_lanes(self) -> int:
        """How many frames of this code may be in flight before memory says stop."""
        if self.feedback == "sparse":
            return min(limits.MAX_LANES, _HISTORY_BITS // self.cap)
        most = _MOST_RANGES_LANES if self.lists == "ranges" else limits.MAX_LANES
        return min(most, _LIST_BYTES // (self.span * _LEVEL_BYTES), _HISTORY_BITS // self.cap)

    def coin(self, seed: int, frame: int) -> float:
        """The frame's one draw u in [0, 1) for the randomized threshold."""
        if self.threshold == "fixed":
            return NEVER_EARLY
        digest = blake2b(seed.to_bytes(8) + frame.to_bytes(8), digest_size=8).digest()
        return (int.from_bytes(digest) >> 11) / 2**53

    @property
    def _bits_to_learn(self) -> int:
        return self.k - math.frexp(self.epsilon)[1] + 33


def cap_of(k: int, p: float, epsilon: float) -> int:
    bits, bias = k - math.frexp(epsilon)[1] + 33, 1 - 2 * p  # capacity is at least 0.72 × bias²
    # The constant term leaves room for studies of a channel that is worse than p.
    return k + math.floor(bits * (11 / (bias * bias) + 20))


def is_sure(others: float, r: float, epsilon: float, coin: float) -> bool:
    """The stopping rule. `others` is the weight of all other messages, where the leader's is 1."""
    if others >= 1:
        return False
    residual = others / (1 + others)
    if residual <= epsilon:
        return True
    after_one_more = others * r / (1 + others * r)
    return after_one_more <= epsilon and coin < (epsilon - after_one_more) / (residual - after_one_more)
